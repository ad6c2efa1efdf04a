#include "preprocess/builder.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <string>

#include "panda/bound.h"
#include "preprocess/advisor.h"
#include "preprocess/branch_builder.h"
#include "preprocess/budget_shares.h"
#include "preprocess/traffic.h"

namespace cqap {
namespace {

std::uint64_t sum_of_bounds(std::uint64_t a, std::uint64_t b) {
  return std::min(a + b, Work::kUnlimited);
}

[[noreturn]] void throw_out_of_reach(std::uint64_t max_work) {
  throw Error(ErrorCode::kInvalidArgument,
              "the budget is too small for a work bound of " + std::to_string(max_work), {},
              "Raise the budget or max_work. cqap_advise shows the bound that each budget buys.");
}

}  // namespace

class Builder::State {
 public:
  State(const Definition& definition, KeyTypes key_types, const Resources& resources)
      : shape(simplify(definition)), loader(definition, shape, key_types, resources) {}

  Shape shape;
  Loader loader;
};

Builder::Builder(const Definition& definition, KeyTypes key_types, const Resources& resources)
    : state_(std::make_unique<State>(definition, key_types, resources)) {}

Builder::~Builder() = default;

void Builder::add_row(int relation, std::span<const Value> row) {
  state_->loader.add_row(relation, row);
}

BuildResult Builder::build(const BuildOptions& options, LinearSolver& solver, BlockSink& sink) {
  const Shape& shape = state_->shape;
  BuildState build(shape, state_->loader, &sink, options.progress);
  AreaWriter stored(Area::kStored, &sink, nullptr, build.resources());
  BuildResult result;
  result.input_rows = build.tables().total_size();
  std::vector<BranchManifest> branches(shape.joins.size());
  for (BudgetShares shares(shape, options.budget, result.input_rows); shares.waiting() > 0;) {
    const std::size_t b = shares.branch();
    const Cost room = shares.room();
    build.report("planning", 0);
    BranchBuilder builder(build, shape.joins[b], options, room, solver);
    build.report("fitting the budget", 0);
    const std::optional<BranchBuilder::Choice> choice =
        options.max_work
            ? builder.smallest((*options.max_work - result.work_bound) / shares.waiting(), room)
            : builder.quickest(room);
    if (!choice) throw_out_of_reach(options.max_work.value_or(0));
    build.report("filling stored views", 0);
    shares.end_turn(builder.store(*choice, room, !options.max_work, {stored, branches[b]}));
    result.work_bound = sum_of_bounds(result.work_bound, work_bound(shape.joins[b], branches[b]));
    if (options.max_work && result.work_bound > *options.max_work) {
      throw_out_of_reach(*options.max_work);
    }
    result.settled_for_less = result.settled_for_less || builder.settled_for_less();
    for (const ViewSize& size : branches[b].sizes) result.stored_rows += size.rows;
  }
  stored.flush();
  for (const std::vector<IdBranch>& core : shape.cores) {
    for (const IdBranch& branch : core) {
      if (branch.planned) branches[*branch.planned].mean_rows = mean_rows(build, branch);
    }
  }
  // Each view kept within its room, so this cannot fail. It is checked in the extension too, since
  // the budget is a promise.
  if (stored.blocks() > options.budget.blocks || result.stored_rows > options.budget.rows) {
    throw Error(ErrorCode::kInternal, "cqap build went over its budget");
  }
  build.manifest().branches = std::move(branches);
  result.root.manifest = write_manifest(build.manifest(), build.writer());
  result.root.input_blocks = static_cast<std::uint32_t>(build.writer().blocks());
  result.root.stored_blocks = static_cast<std::uint32_t>(stored.blocks());
  return result;
}

std::vector<Advice> Builder::advise(std::span<const std::uint64_t> budgets, LinearSolver& solver) {
  const Shape& shape = state_->shape;
  BuildState build(shape, state_->loader, nullptr, {});
  std::deque<Advisor> advisors;
  for (const Join& join : shape.joins) advisors.emplace_back(build, join);
  std::vector<Advice> table;
  for (const std::uint64_t blocks : budgets) {
    Advice& advice = table.emplace_back(Advice{blocks, 0, 0, 1, 0, true});
    BudgetShares shares(shape, {.blocks = blocks}, build.tables().total_size());
    double words = 0;
    while (shares.waiting() > 0) {
      const Advisor::Forecast forecast = advisors[shares.branch()].forecast(shares.room(), solver);
      shares.end_turn(forecast.cost);
      words += forecast.cost.words;
      advice.work_bound = sum_of_bounds(advice.work_bound, forecast.work_bound);
      advice.probe_share = std::min(advice.probe_share, forecast.probe_share);
      advice.mean_work += forecast.mean_work;
      advice.complete = advice.complete && forecast.complete;
    }
    advice.stored_blocks = static_cast<std::uint64_t>(std::ceil(words / kBlockWords));
    if (advice.complete) break;
  }
  return table;
}

Curve Builder::tradeoff(CurveRequest request, bool measured, LinearSolver& solver) {
  const Shape& shape = state_->shape;
  BuildState build(shape, state_->loader, nullptr, {});
  request.whole_requests = std::ranges::count(shape.joins, AnswerKind::kCounts, &Join::kind) > 0;
  for (const Join& join : shape.joins) {
    request.branches.push_back(
        {join.query, measured ? measured_degrees(join, build.statistics()) : MaxDegree()});
  }
  for (int t = 0; measured && std::cmp_less(t, shape.tables.size()); ++t) {
    const auto rows = static_cast<double>(build.tables().size(t));
    request.input_rows = std::max(request.input_rows, rows);
  }
  return tradeoff_curve(request, solver);
}

}  // namespace cqap
