#pragma once

#include <boost/rational.hpp>
#include <cstdint>
#include <optional>
#include <vector>

#include "planner/pmtds.h"

namespace cqap {

// A certificate's counts have some 20 bits, and no number here is a product of more than five.
// Compare one for equality only with another: in C++20, Boost 1.74 recurses without end on `== 0`.
__extension__ using Rational = boost::rational<__int128>;

// The bound of one proof: log T = intercept - slope * log S.
struct Line {
  Rational intercept;
  Rational slope;
  Rational batch_power;  // how often the intercept counts log Q
  ViewMask views = 0;

  Rational at(const Rational& log_space) const { return intercept - slope * log_space; }
  bool same_bound(const Line& other) const {
    return intercept == other.intercept && slope == other.slope;
  }
};

// Where two lines meet, unless they are parallel.
std::optional<Rational> crossing(const Line& a, const Line& b);

// A function of log S >= 0 that is linear in pieces. It may jump where a piece starts.
class Envelope {
 public:
  struct Piece {
    Rational from;
    Line line;
  };

  explicit Envelope(const Line& line) : pieces_{{0, line}} {}

  // The first starts at 0, and the last has no end.
  const std::vector<Piece>& pieces() const { return pieces_; }
  const Line& line_at(const Rational& log_space) const;
  // Where the piece that has `log_space` ends.
  std::optional<Rational> end_after(const Rational& log_space) const;

  // Follows `line` from `from` on, which is not before the start of the last piece.
  void append(const Rational& from, const Line& line);
  // Becomes the higher, or the lower, of the two at each point.
  void raise_to(const Envelope& other) { combine(other, true); }
  void lower_to(const Envelope& other) { combine(other, false); }

 private:
  void combine(const Envelope& other, bool take_higher);

  std::vector<Piece> pieces_;
};

}  // namespace cqap
