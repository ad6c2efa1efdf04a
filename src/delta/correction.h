#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "delta/delta_joins.h"

namespace cqap {

// Turns the answer that a request had at the build into its answer now, by searching only through
// the changed rows.
//
// A row of the answer that no delta join yields is as it was. One that only gains yield is in the
// answer. One that a loss yields is in doubt, since it may have another witness, and is searched
// for on its own. Counts are added and subtracted where a delta join is additive, and are in doubt
// too where it is not.
class Correction {
 public:
  // All must outlive it.
  Correction(const Join& join, DeltaJoins& joins, const Input& input, SetAlgebra& sets)
      : join_(join), joins_(joins), input_(input), sets_(sets) {}

  // How many rows of the built answer to pass for a page of `first_rows`: some may have gone.
  static std::size_t rows_to_read(std::size_t first_rows);

  // `touching` includes every delta join that has a solution for the request. If the listing is
  // ordered the answer may be only its first rows_to_read(first_rows) rows, and the result is then
  // good for the first `first_rows`. Returns false, and leaves the answer in any state, where it is
  // better to search for the whole answer anew. May throw Abandoned.
  bool apply(const Binding& request, DeltaJoinSet touching, Listing listing, Answer& answer);

 private:
  // What is known of one row of the answer that a delta join has yielded.
  struct Tally {
    Count gained = 0;  // with what it had at the build
    Count lost = 0;
    bool in_doubt = false;

    void note(const DeltaJoins& joins, int number, Count count);
    // Its count now, or for a query that does not count, whether it is there. Nothing if in doubt.
    std::optional<Count> result() const;
  };
  // The rows that the delta joins have yielded.
  struct Touched {
    RowSet rows;
    Buffer<Tally> tallies{};
    Id horizon = kNoId;  // of an ordered answer: rows after this may have been missed

    void see_only(const Answer& first, std::size_t asked);
  };

  const Answer& search(Direct& direct, const Binding& binding, Listing listing);
  bool correct_yes_or_no(const Binding& request, DeltaJoinSet touching, Answer& answer);
  bool correct_count(const Binding& request, DeltaJoinSet touching, Answer& answer);
  bool correct_rows(const Binding& request, DeltaJoinSet touching, Listing listing, Answer& answer);
  void take_out(Touched& touched, Answer& answer) const;
  bool put_back(const Binding& request, const Touched& touched, bool ordered, Answer& answer);
  Count recheck(Binding request, const Id* row);

  const Join& join_;
  DeltaJoins& joins_;
  const Input& input_;
  SetAlgebra& sets_;
  Answer found_;                          // by the latest search
  std::unique_ptr<DerivedJoin> recheck_;  // the branch, with its listed variables given too
};

}  // namespace cqap
