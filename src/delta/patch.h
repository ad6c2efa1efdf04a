#pragma once

#include <span>

#include "base/memory.h"
#include "store/id_set.h"

namespace cqap {

// A set of ids in private memory, which stands in for a built set that changes have altered. It
// is an array or a bitmap like any stored set, so the kernels run on it at full speed.
class Patch {
 public:
  // `base`, with `added` and without `dropped`. No id is in both, but either may repeat one.
  Patch(const IdSet& base, std::span<const Id> added, std::span<const Id> dropped);
  Patch(Patch&&) = default;
  Patch& operator=(Patch&&) = default;

  const IdSet& set() const { return set_; }
  void set_member(Id id, bool member);

 private:
  void assign(Buffer<Id> ids);
  void flip_bit(Id id);

  Buffer<Word> words_;
  IdSet set_;  // over `words_`
};

}  // namespace cqap
