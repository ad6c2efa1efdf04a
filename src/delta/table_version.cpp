#include "delta/table_version.h"

#include <utility>

#include "base/assert.h"

namespace cqap {
namespace {

constexpr Word kNoWord = 0;
constexpr IdSet kEmptySet{&kNoWord, 0};

Binding key_of(const Lookup& lookup, const Id* row) {
  Binding key{};
  Id* part = key.data();
  for (const Var column : lookup.grouping().key) *part++ = row[number(column)];
  return key;
}

}  // namespace

const IdSet* TableVersion::find(int position, const Id* key) {
  folded_.load(built_[position].grouping().key, key);
  Patches& patches = patches_[position];
  if (patches.changed == nullptr) [[unlikely]] {
    const ColumnSet columns = built_[position].grouping().key;
    patches.keys = RowSet(columns.size());
    patches.changed = &changed_.by(columns);
  }
  if (patches.changed->may_have(key)) {
    const Word known = patches.keys.find(key);
    if (known != RowSet::kAbsent) return &patches.sets[known].set();
    if (const IdSet* made = make_patch(position, key)) return made;
  }
  return is_delta(version_) ? &kEmptySet : nullptr;
}

// Returns null if no changed row has the key.
const IdSet* TableVersion::make_patch(int position, const Id* key) {
  Patches& patches = patches_[position];
  const Lookup& lookup = built_[position];
  Buffer<Id> added;
  Buffer<Id> dropped;
  bool touched = false;
  patches.changed->for_each(key, [&](Word changed) {
    touched = true;
    const Id* const row = changed_.rows()[changed];
    const Copies& copies = changed_.copies(changed);
    const bool in_base = !is_delta(version_) && copies.built > 0;
    const bool present = copies.in(version_) > 0;
    if (present && !in_base) added.push_back(row[number(lookup.column())]);
    if (!present && in_base && leaves_projection(position, row)) {
      dropped.push_back(row[number(lookup.column())]);
    }
  });
  if (!touched) return nullptr;
  Patch patch(is_delta(version_) ? kEmptySet : lookup.find(key), added, dropped);
  // A request may run out of memory or be cancelled here, and the index must stay fit for use.
  try {
    has_patches_ = true;
    patches.keys.add(key);
    return &patches.sets.emplace_back(std::move(patch)).set();
  } catch (...) {
    forget();
    throw;
  }
}

// Whether the lookup loses the member that a row gave it, now that the row is gone. A lookup that
// leaves out columns may have the member from other rows too. It is known to have none if a lookup
// with a wider key finds nothing, and otherwise the member stays. The wider key includes this
// one, so it has no further rows to load.
bool TableVersion::leaves_projection(int position, const Id* row) {
  const ColumnSet projection = built_[position].grouping().of;
  if (projection == built_.front().grouping().of) return true;
  for (int wider = 0; wider < position; ++wider) {
    if (built_[wider].grouping().key != projection) continue;
    const Binding key = key_of(built_[wider], row);
    const IdSet* const rest = find(wider, key.data());
    CQAP_ASSERT(rest != nullptr);
    if (rest->empty()) return true;
  }
  return false;
}

std::optional<std::int64_t> TableVersion::copies(const Id* row) const {
  folded_.load(built_.front().grouping().of, row);
  const Word changed = changed_.find(row);
  if (changed == RowSet::kAbsent) return {};
  return changed_.copies(changed).in(version_);
}

// Two layers may each add a copy of one row, which only reading both can tell.
bool TableVersion::has_duplicates(bool built) const {
  if (built && !is_delta(version_)) return true;
  folded_.load({}, nullptr);
  return changed_.repeated(version_) > 0;
}

// The widest lookups come first, so each is up to date before a narrower one consults it.
void TableVersion::follow(const Id* row, const Copies& before, const Copies& after) {
  const bool present = after.in(version_) > 0;
  if (present == (before.in(version_) > 0)) return;
  for (int position = 0; std::cmp_less(position, patches_.size()); ++position) {
    Patches& patches = patches_[position];
    if (patches.sets.empty()) continue;
    const Word known = patches.keys.find(key_of(built_[position], row).data());
    if (known == RowSet::kAbsent || (!present && !leaves_projection(position, row))) continue;
    patches.sets[known].set_member(row[number(built_[position].column())], present);
  }
}

void TableVersion::forget() {
  for (Patches& patches : patches_) patches = Patches();
  has_patches_ = false;
}

}  // namespace cqap
