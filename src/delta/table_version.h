#pragma once

#include <span>
#include <vector>

#include "delta/changed_rows.h"
#include "delta/folded_rows.h"
#include "delta/patch.h"
#include "join/lookup.h"

namespace cqap {

// Presents one version of a table to searches. A set that differs from the built one becomes a
// Patch when a search first asks for it, and follows later changes from then on. So a change costs
// almost nothing until a request comes near it.
class TableVersion final : public Overlay {
 public:
  // `built` are the lookups of the table with no overlay. All must outlive it.
  TableVersion(Version version, ChangedRows& changed, FoldedRows& folded,
               std::span<const Lookup> built)
      : version_(version),
        changed_(changed),
        folded_(folded),
        built_(built),
        patches_(built.size()) {}

  const IdSet* find(int position, const Id* key) override;
  std::optional<std::int64_t> copies(const Id* row) const override;
  bool has_duplicates(bool built) const override;

  bool has_patches() const { return has_patches_; }
  // Call it after the copies of a changed row have gone from `before` to `after`.
  void follow(const Id* row, const Copies& before, const Copies& after);
  // Drops all patches. Call it when the changed rows are cleared.
  void forget();

 private:
  // The patches of one lookup.
  struct Patches {
    const RowChains* changed = nullptr;  // by the lookup's key; null until the first `find`
    RowSet keys;
    Buffer<Patch> sets;  // in the order of `keys`
  };

  const IdSet* make_patch(int position, const Id* key);
  bool leaves_projection(int position, const Id* row);

  Version version_;
  ChangedRows& changed_;
  FoldedRows& folded_;
  std::span<const Lookup> built_;
  std::vector<Patches> patches_;
  bool has_patches_ = false;
};

}  // namespace cqap
