#pragma once

#include <cstddef>
#include <limits>
#include <span>

#include "join/scratch.h"
#include "join/work.h"
#include "store/kernels.h"

namespace cqap {

inline constexpr std::size_t kAll = std::numeric_limits<std::size_t>::max();

// Operations on sets: each picks a kernel for the forms and sizes at hand, and counts its work.
// Results live in the scratch stack's current frame.
class SetAlgebra {
 public:
  Work work;
  Scratch scratch;

  // Counts the common ids, in rising order, until it has `sink.enough` or a few more.
  std::size_t intersect(const IdSet& a, const IdSet& b, Sink sink);
  // The same of one set or more, which it reorders. The result is testable.
  Frontier intersect_all(std::span<IdSet> sets, std::size_t enough = kAll);
  std::size_t count_common(std::span<IdSet> sets);

  // `b` is testable.
  bool meets(const IdSet& a, const Frontier& b);
  Frontier both(Frontier a, Frontier b);

  void make_walkable(Frontier& set);
  void make_bitmap(Frontier& set);
  void make_sorted(Frontier& set);

 private:
  std::span<const Id> decode(const IdSet& bitmap);
  std::size_t filter(std::span<const Id> ids, const IdSet& bitmap, Sink sink);
  std::size_t intersect_arrays(std::span<const Id> a, std::span<const Id> b, Sink sink);
  IdSet narrow(IdSet set, std::span<const IdSet> others, std::size_t enough);

  const Kernels& kernels_ = vector_kernels();
};

}  // namespace cqap
