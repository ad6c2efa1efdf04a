#include "preprocess/listed_views.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "panda/yannakakis.h"

namespace cqap {
namespace {

// A rough estimate of the time to make, merge, test and sort one row.
constexpr double kEffortPerRow = 600;
// A generous estimate of the memory that a unit of a proof program's work holds on to.
constexpr double kBytesPerWork = 128;
// Fitting T runs the programs many times, so one run may do a unit of work for each kEffortPerWork
// of the room. It always gets kLeastWork, which is enough for small tables and takes no time.
constexpr double kEffortPerWork = 2000;
constexpr double kLeastWork = 1 << 16;
// The rows of a view that are tested to estimate the time for all. A few will do, as time is not
// what the budget promises.
constexpr std::size_t kSamples = 16;

Rows with_key_first(const Rows& rows, const ViewUse& use) {
  Rows result(rows.width());
  result.resize(rows.size());
  Binding binding{};
  for (std::size_t row = 0; row < rows.size(); ++row) {
    check_interrupts_at(row);
    scatter(rows[row], use.view, binding);
    gather(binding, use.key, result[row]);
    gather(binding, use.view - use.key, result[row] + use.key.size());
  }
  return result;
}

ListMap write_lists(const Rows& rows, const ViewUse& use, AreaWriter& writer) {
  Rows sorted = with_key_first(rows, use);
  sorted.sort();
  const std::size_t key_width = use.key.size();
  ListMapWriter lists(writer, key_width, true);
  Buffer<Word> group;
  for (std::size_t first = 0, end = 0; first < sorted.size(); first = end) {
    end = sorted.run_end(first, key_width);
    group.clear();
    for (std::size_t row = first; row < end; ++row) {
      group.insert(group.end(), sorted[row] + key_width, sorted[row] + sorted.width());
    }
    lists.add_rows(sorted[first], group, end - first);
  }
  return lists.finish();
}

}  // namespace

ListedViews::Views ListedViews::candidates(double log_limit, Work& work) const {
  const Rows no_requests;
  std::map<double, StepRunner> runners;  // by the proof's S
  Views views;
  for (const ListedDemand& demand : demands_) {
    const Proof& proof = *demand.proof;
    const double space =
        std::exp2((proof.log_cost - proof.online_targets * log_limit) / proof.stored_targets);
    StepRunner& runner = runners
                             .try_emplace(space, plan_, context_.join, context_.build.measures(),
                                          no_requests, space, work)
                             .first->second;
    const Rows& rows = runner.run(demand.step).rows;
    RowSet& view = views.try_emplace(demand.view, demand.view.size()).first->second;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      work.spend(1);
      view.add(rows[row]);
    }
  }
  std::erase_if(views, [](const auto& view) { return view.second.size() == 0; });
  return views;
}

bool ListedViews::joins(VarSet view, const Id* row) const {
  Search& search = context_.direct.search();
  scatter(row, view, search.binding);
  return search.exists(context_.join.query.all() - view);
}

double ListedViews::test_effort(VarSet view, const Rows& rows, double most) {
  const std::size_t samples = std::min(kSamples, rows.size());
  const double scale = static_cast<double>(rows.size()) / static_cast<double>(samples);
  Work& work = context_.build.sets().work;
  work.reset(static_cast<std::uint64_t>(std::min(most / scale, 1e18)));
  for (std::size_t i = 0; i < samples; ++i) joins(view, rows[i * rows.size() / samples]);
  return static_cast<double>(work.spent()) * scale;
}

std::optional<Cost> ListedViews::cost(double log_limit, const Cost& room) {
  Work work;
  const double by_memory = static_cast<double>(MemoryLimit::headroom()) / kBytesPerWork;
  const double by_room = std::min({room.effort / kEffortPerWork, 4 * room.words, 16 * room.rows});
  work.reset(static_cast<std::uint64_t>(std::min({by_memory, kLeastWork + by_room, 1e15})));
  Cost total;
  try {
    for (const auto& [view, set] : candidates(log_limit, work)) {
      const auto rows = static_cast<double>(set.size());
      for (const ViewUse& use : uses_of(plan_, context_.join.query, view)) {
        const double directory = ListMapWriter::directory_words(rows, use.key.size());
        total += {rows * (view - use.key).size() + directory, rows, rows * kEffortPerRow};
      }
      if (!total.within(room)) return {};
      total.effort += test_effort(view, set.rows(), room.effort);
    }
  } catch (const Abandoned&) {
    return {};
  } catch (const Error& error) {
    // A step reads some grouping that does not fit in memory. Another plan will do without it.
    if (error.code() != ErrorCode::kOutOfMemory) throw;
    return {};
  }
  return total;
}

// The rows of a node that find a row in each of its children: the semijoins that Online Yannakakis
// leaves to preprocessing (section 3.1). A child adds variables, so it is always a listed view.
Rows ListedViews::rows_of(const Views& views, int pmtd, int node) const {
  const std::vector<PmtdNode>& nodes = plan_.pmtds[pmtd].nodes;
  const VarSet view = nodes[node].view;
  if (!views.contains(view)) return Rows(view.size());
  Rows rows = views.at(view).rows();
  Binding binding{};
  Binding key;
  for (int child = node + 1; std::cmp_less(child, nodes.size()); ++child) {
    if (nodes[child].parent != node) continue;
    const VarSet shared = view & nodes[child].view;
    const auto key_of = [&](const Id* row, VarSet vars) {
      scatter(row, vars, binding);
      gather(binding, shared, key.data());
      return key.data();
    };
    const Rows below = rows_of(views, pmtd, child);
    RowSet keys(shared.size());
    for (std::size_t i = 0; i < below.size(); ++i) keys.add(key_of(below[i], nodes[child].view));
    Rows kept(view.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      check_interrupts_at(i);
      if (keys.find(key_of(rows[i], view)) != RowSet::kAbsent) kept.add(rows[i]);
    }
    rows = std::move(kept);
  }
  return rows;
}

Rows ListedViews::rows_for(const Views& views, const ViewUse& use) const {
  if (use.pmtd == ListedView::kShared) return views.at(use.view).rows();
  const std::vector<PmtdNode>& nodes = plan_.pmtds[use.pmtd].nodes;
  const auto node = std::ranges::find_if(
      nodes, [&](const PmtdNode& n) { return n.stored && n.view == use.view; });
  return rows_of(views, use.pmtd, static_cast<int>(node - nodes.begin()));
}

Cost ListedViews::fill(double log_limit, const ViewOutput& output) {
  Work work;
  Views views = candidates(log_limit, work);
  Work& searching = context_.build.sets().work;
  searching.reset();
  for (auto& [view, set] : views) {
    RowSet joining(view.size());
    for (std::size_t row = 0; row < set.size(); ++row) {
      if (row % 1024 == 0) {
        check_interrupts();
        context_.build.report("reducing stored views",
                              static_cast<double>(row) / static_cast<double>(set.size()));
      }
      if (joins(view, set.rows()[row])) joining.add(set.rows()[row]);
    }
    set = std::move(joining);
  }
  Cost spent{0, 0, static_cast<double>(searching.spent())};
  for (const auto& entry : views) {
    for (const ViewUse& use : uses_of(plan_, context_.join.query, entry.first)) {
      const Rows rows = rows_for(views, use);
      if (rows.empty()) continue;
      const std::uint64_t words_before = output.writer.words();
      output.branch.listed.push_back(
          {use.pmtd, use.view, use.key, write_lists(rows, use, output.writer)});
      const std::uint64_t words = output.writer.words() - words_before;
      output.note(use.view, rows.size(), words);
      const auto count = static_cast<double>(rows.size());
      spent += {static_cast<double>(words), count, count * kEffortPerRow};
    }
  }
  return spent;
}

}  // namespace cqap
