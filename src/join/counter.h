#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "join/count.h"
#include "join/search.h"

namespace cqap {

// How often the atoms that lie within `vars`, but not within `earlier`, have their rows.
Count duplicates(const Join& join, const Input& input, const Binding& binding, VarSet vars,
                 VarSet earlier);

// Counts solutions without listing them: independent parts multiply, and the count of a part is
// worked out once for each value of its border. On a tree that is linear in the input.
class Counter {
 public:
  Counter(Search& search, const Input& input) : search_(search), input_(input) {}

  // With the head variables bound in the search.
  Count count();

  // The rest is for GroupCounter.

  // Whether some row that touches these variables may count more than once.
  bool has_duplicates(VarSet vars) const;
  // The count of a connected subjoin. `chosen` are the variables that have been bound since
  // `forget`.
  Count of_part(const Subjoin& part, VarSet chosen) {
    return part.border.contains(chosen) ? sum(part, chosen) : remembered(part, chosen);
  }
  void forget() { memos_.clear(); }

 private:
  struct Memo {
    RowSet borders;
    Buffer<Count> counts;
  };

  Count product(const Subjoin& subjoin, VarSet chosen);
  Count remembered(const Subjoin& part, VarSet chosen);
  Count sum(const Subjoin& part, VarSet chosen);

  Search& search_;
  const Input& input_;
  std::map<VarSet, Memo> memos_;
};

}  // namespace cqap
