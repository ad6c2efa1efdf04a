#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "join/answer.h"
#include "join/work.h"
#include "panda/answer_layout.h"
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

// The work of one probe of each kind of part of an S-view. Finding a variable's rank counts 1, and
// so does finding a key in a directory, and finding a rank in a grid's row.
inline std::uint64_t grid_probe_work(VarSet view) { return view.size() + 2; }
inline std::uint64_t answers_probe_work(VarSet access) { return access.size() + 1; }
inline constexpr std::uint64_t kListedProbeWork = 1;

// The S-views of one branch. They are probed, and never scanned.
class StoredViews {
 public:
  // All must outlive it.
  StoredViews(const Join& join, const Manifest& manifest, const BranchManifest& branch,
              Pages& input, Pages& stored)
      : layout_(join),
        join_(join),
        manifest_(manifest),
        branch_(branch),
        input_(input),
        stored_(stored) {}

  // If the request's whole answer is stored, puts the rows that `listing` asks for in `out`, which
  // is empty. That is the answer as of the build. With one listed variable it comes in rising
  // order.
  bool answer(const Binding& request, Listing listing, Work& work, Answer& out) const;
  // How many rows that answer has, without reading them.
  std::optional<std::size_t> size(const Binding& request, Work& work) const;

  // Whether the view has a row with the binding's key.
  bool has(const ViewUse& use, const Binding& binding, Work& work) const;
  // Appends those rows, without their key. Some may come twice.
  void list(const ViewUse& use, const Binding& binding, Rows& out) const;

 private:
  bool find_ranks(std::span<const Axis> axes, VarSet vars, const Binding& binding,
                  Binding& ranks) const;
  std::optional<bool> test(const Grid& grid, const Binding& binding) const;
  std::optional<bool> test_head(const Binding& request, Work& work) const;
  Entry find_head(const Binding& request, Work& work) const;
  Entry find(const StoredAnswers& stored, const Binding& binding) const;
  Entry find(const ListedView& listed, const Binding& binding) const;
  bool is_head(const ViewUse& use) const;

  AnswerLayout layout_;
  const Join& join_;
  const Manifest& manifest_;
  const BranchManifest& branch_;
  Pages& input_;
  Pages& stored_;
};

}  // namespace cqap
