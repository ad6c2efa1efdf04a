#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "join/answer.h"
#include "join/direct.h"
#include "join/input.h"
#include "join/work.h"
#include "store/manifest.h"
#include "store/rows.h"

namespace cqap {

// How a PMTD reads one of its S-views.
struct ViewUse {
  VarSet view;
  VarSet key;
  int pmtd = ListedView::kShared;  // as in ListedView

  bool operator==(const ViewUse&) const = default;
};

// The most work that one probe of a part of an S-view takes, given its variables.
inline std::uint64_t grid_probe_work(VarSet view) { return view.size() + 2; }
inline std::uint64_t answers_probe_work(VarSet access) { return access.size() + 1; }
inline constexpr std::uint64_t kListedProbeWork = 1;

// The S-views of one branch. They are probed, and never scanned.
class StoredViews {
 public:
  // All must outlive it.
  StoredViews(AnswerKind kind, const Join& join, const Manifest& manifest,
              const BranchManifest& branch, Pages& input, Pages& stored)
      : kind_(kind),
        join_(join),
        manifest_(manifest),
        branch_(branch),
        input_(input),
        stored_(stored) {}

  // If the whole answer to the request is stored and no pending change can have altered it,
  // puts it in `out`, which is empty.
  bool answer(const Binding& request, const Input& input, Wish wish, Work& work, Answer& out) const;

  // Whether the view has a row with the binding's key.
  bool has(const ViewUse& use, const Binding& binding, Work& work) const;
  // Appends those rows, without their key. Some may come twice.
  void list(const ViewUse& use, const Binding& binding, Rows& out) const;

 private:
  bool find_ranks(std::span<const Axis> axes, VarSet vars, const Binding& binding,
                  Binding& ranks) const;
  std::optional<bool> test(const Grid& grid, const Binding& binding) const;
  Entry find(const StoredAnswers& stored, const Binding& binding) const;
  Entry find(const ListedView& listed, const Binding& binding) const;
  void read(Entry entry, Wish wish, Answer& out) const;
  bool is_head(const ViewUse& use) const;

  AnswerKind kind_;
  const Join& join_;
  const Manifest& manifest_;
  const BranchManifest& branch_;
  Pages& input_;
  Pages& stored_;
};

}  // namespace cqap
