#pragma once

#include <cstdint>
#include <optional>

#include "store/manifest.h"

namespace cqap {

// Says where a table differs from the one that was built, so that a search need not know about
// pending changes. src/delta implements it.
class Overlay {
 public:
  virtual ~Overlay() = default;

  // The set that the table's lookup at `position` has for the key, or null if that is the built
  // one. The members stay where they are until the table next changes.
  virtual const IdSet* find(int position, const Id* key) = 0;
  // How often the table has the row, or nothing if that is as built.
  virtual std::optional<std::int64_t> copies(const Id* row) const = 0;
  // Whether some row may occur twice, given whether one does in the built table.
  virtual bool has_duplicates(bool built) const = 0;
};

// One index of a table: it gives the values of one column that go with the values of some others.
class Lookup {
 public:
  Lookup(Pages& pages, const InputIndex& index, int position)
      : pages_(&pages), lists_(index.lists), grouping_(index.grouping), position_(position) {}

  const Grouping& grouping() const { return grouping_; }
  // The column whose values it gives.
  Var column() const { return (grouping_.of - grouping_.key).front(); }

  IdSet find(const Id* key) const {
    if (const IdSet* changed = overlaid(key)) return *changed;
    return lists_.find(*pages_, key).set(*pages_);
  }
  // The size of that set. A built set is not fetched for it.
  Word degree(const Id* key) const {
    if (const IdSet* changed = overlaid(key)) return changed->count;
    return lists_.find(*pages_, key).count();
  }

  // Hints for a key of one id: that its degree will be asked for, or its set. The second has to
  // wait for what the first fetches.
  void prefetch_degree(Id key) const { lists_.prefetch(*pages_, key); }
  void prefetch_set(Id key) const {
    if (!lists_.hashed()) lists_.at(*pages_, key).prefetch(*pages_);
  }

 private:
  friend class Input;

  const IdSet* overlaid(const Id* key) const {
    return overlay_ == nullptr ? nullptr : overlay_->find(position_, key);
  }

  Pages* pages_;
  ListMap lists_;
  Grouping grouping_;
  int position_;  // among its table's lookups
  Overlay* overlay_ = nullptr;
};

}  // namespace cqap
