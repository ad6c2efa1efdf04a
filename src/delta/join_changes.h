#pragma once

#include <bit>
#include <cstdint>

#include "delta/delta_joins.h"
#include "delta/reach.h"
#include "delta/search_bound.h"

namespace cqap {

// The pending changes as they bear on one join: which of them can reach a request, and the account
// of what they cost it.
class JoinChanges {
 public:
  // All must outlive it.
  JoinChanges(const Join& join, const Manifest& manifest, Delta& delta, const Values& values,
              const Input& input, SetAlgebra& sets)
      : delta_(delta),
        work_(sets.work),
        joins_(join, delta, input, sets),
        reach_(join.query, delta, joins_, sets),
        search_bound_(join, manifest, delta, values) {}

  DeltaJoins& joins() { return joins_; }
  // The most work of a search for a whole answer.
  std::uint64_t search_bound() const { return search_bound_.now(); }

  // Includes every delta join that has a solution for the request. It adds to the answer's bound.
  DeltaJoinSet touching(const Binding& request, Answer& out) {
    if (delta_.empty()) return 0;
    add_to_bound(out, reach_.probe_work());
    return reach_.touching(request);
  }

  // Returns what `search` does, or false if that would pass `most_work`, which it adds to the
  // answer's bound. The work is owed to the changes, and is made up of about so many searches.
  template <typename Search>
  bool attempt(std::uint64_t most_work, int searches, Answer& out, Search&& search) {
    add_to_bound(out, most_work);
    const std::uint64_t before = work_.spent();
    bool done = false;
    try {
      const WorkLimit limit(work_, most_work);
      done = search();
    } catch (const Abandoned&) {
      done = false;
    }
    charge(work_.spent() - before, searches);
    return done;
  }

  // Notes work that a request would not have done with no changes pending.
  void charge(std::uint64_t work, int searches) {
    // Starting a search takes roughly as long as this much work, even if it then finds nothing.
    constexpr std::uint64_t kWorkPerSearch = 32;
    work += kWorkPerSearch * searches;
    reach_.charge(work);
    delta_.charge(work);
  }

 private:
  Delta& delta_;
  Work& work_;
  DeltaJoins joins_;
  Reach reach_;
  SearchBound search_bound_;
};

}  // namespace cqap
