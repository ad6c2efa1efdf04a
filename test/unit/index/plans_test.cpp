// Builder stores only the plan that does best, which on small tables is seldom an intricate one.
// These tests store the others too, and add nothing to the head view that could hide a lost row.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <limits>

#include "index/examination.h"
#include "index/random_example.h"
#include "index/seeds.h"
#include "panda/bound.h"
#include "panda/stored_plan.h"
#include "preprocess/branch_builder.h"

namespace cqap {
namespace {

struct DoesNotFit {};

std::vector<Plan> candidates_for(const Example& example, const BuildOptions& options) {
  Speller speller(example);
  const Shape shape = simplify(example.definition);
  Loader loader(example.definition, shape, speller.key_types());
  add_rows(example, speller, loader);
  BuildState build(shape, loader, nullptr, {});
  const Join& join = shape.joins.front();
  const PlanRequest request{.query = join.query,
                            .names = placeholder_names(join),
                            .max_degree = measured_degrees(join, build.statistics()),
                            .log_space = std::log2(options.budget.rows),
                            .batch_size = options.batch_size,
                            .batch_degree = options.batch_degree,
                            .whole_requests = join.kind == AnswerKind::kCounts};
  return plan_candidates(request, *cqap_linear_solver()).plans;
}

// What Builder::build does for one branch, but with the given plan. Throws DoesNotFit.
BuiltIndex build_with(const Plan& plan, const Example& example, const BuildOptions& options) {
  const auto make = [&](Speller& speller, BlockSink& sink) {
    const Shape shape = simplify(example.definition);
    const Join& join = shape.joins.front();
    Loader loader(example.definition, shape, speller.key_types());
    add_rows(example, speller, loader);
    BuildState build(shape, loader, &sink, {});
    const Cost room{1e7, static_cast<double>(options.budget.rows), 1e9};
    BranchBuilder builder(build, join, options, {}, *cqap_linear_solver());
    CandidatePlan candidate(builder.context(), plan, options.batch_size);
    const auto fit = candidate.least_limit(room, std::numeric_limits<double>::infinity());
    if (!fit) throw DoesNotFit();

    AreaWriter stored(Area::kStored, &sink, nullptr);
    BranchManifest& branch = build.manifest().branches.emplace_back();
    builder.store({&candidate, *fit}, room, false, {stored, branch});
    stored.flush();
    BuildResult result;
    result.root.manifest = write_manifest(build.manifest(), build.writer());
    result.root.input_blocks = static_cast<std::uint32_t>(build.writer().blocks());
    result.root.stored_blocks = static_cast<std::uint32_t>(stored.blocks());
    result.work_bound = work_bound(join, branch);
    for (const ViewSize& size : branch.sizes) result.stored_rows += size.rows;
    return result;
  };
  return {example, make};
}

void note_plan(const Plan& plan, const BranchManifest& branch, Sightings& seen) {
  for (const Step& step : plan.steps) {
    seen["joins with a computed table"] += step.op == Step::Op::kJoinGiven ? 1 : 0;
    seen["marginals"] += step.op == Step::Op::kMarginal ? 1 : 0;
  }
  for (const Rule& rule : plan.rules) seen["rules of several proofs"] += rule.proofs.size() > 1;
  for (const ListedView& listed : branch.listed) {
    ++seen[listed.pmtd == ListedView::kShared ? "listed views" : "listed views with children"];
  }
  seen["plans that store several views"] += branch.sizes.size() > 1 ? 1 : 0;
}

void examine(const Plan& plan, const Example& example, const BuildOptions& options, Dice& dice,
             Sightings& seen) {
  BuiltIndex index = build_with(plan, example, options);
  note_plan(plan, index.manifest().branches.front(), seen);
  Examination examination(example, index, 30, dice, seen);
  examination.check_budget(options);
  examination.check_requests();
  examination.check_batches();
  EXPECT_THAT(examination.faults(), testing::IsEmpty())
      << testing::PrintToString(index.index().describe());
}

void examine_all(const std::vector<Plan>& plans, const Example& example,
                 const BuildOptions& options, Dice& dice, Sightings& seen) {
  SCOPED_TRACE(to_string(example));
  for (const Plan& plan : plans) {
    try {
      examine(plan, example, options, dice, seen);
    } catch (const DoesNotFit&) {
      ++seen["plans that do not fit"];
    }
  }
}

TEST(Plans, EveryCandidateAgreesWithAPlainJoin) {
  Sightings seen = for_seeds(30, [](Dice& dice, Sightings& sightings) {
    const Example example = intricate_example(dice);
    BuildOptions options = random_options(example, dice);
    options.budget = in_rows(example.relations.front().size() * dice.pick({1, 3, 10, 30})).budget;
    examine_all(candidates_for(example, options), example, options, dice, sightings);
  });
  for (const char* const sighting :
       {"marginals", "rules of several proofs", "listed views", "plans that store several views"}) {
    EXPECT_GT(seen[sighting], 0) << sighting;
  }
}

// Small tables seldom call for such steps, but a plan for larger tables holds for these too.
TEST(Plans, ThoseOfTheHierarchicalQueryJoinComputedTables) {
  Sightings seen = for_seeds(1, [](Dice& dice, Sightings& sightings) {
    constexpr std::uint64_t kRows = 256;
    Example example = make_example(AnswerKind::kExists,
                                   {{4, 5, 0}, {4, 5, 1}, {4, 6, 2}, {4, 6, 3}}, {0, 1, 2, 3});
    fill_skewed(example, kRows, 25, 3, dice);
    const Join join = simplify(example.definition).joins.front();
    const PlanRequest request{.query = join.query,
                              .names = placeholder_names(join),
                              .max_degree = [](int, VarSet, VarSet) { return kRows; },
                              .log_space = 10,
                              .batch_degree = {}};
    examine_all(plan_candidates(request, *cqap_linear_solver()).plans, example,
                in_rows(dice.pick({1000, 5000})), dice, sightings);
  });
  EXPECT_GT(seen["joins with a computed table"], 0);
}

// The paper's figure in appendix A. Its x6 and x9 are in one atom each, so the shape drops them.
// Each view is then an atom, and has a rule of its own.
TEST(Plans, ThePapersPmtdForOnlineYannakakisIsAnswered) {
  Example example =
      make_example(AnswerKind::kRows, {{0, 1}, {0, 2}, {2, 3, 4}, {3, 4, 5}, {2, 6}, {6, 7, 8}},
                   {0, 1}, {2, 3, 6, 7});
  Dice dice(1);
  fill_skewed(example, 50, 16, 3, dice);
  const Cqap query = simplify(example.definition).joins.front().query;
  const std::vector<int> parents{-1, 0, 1, 2, 1, 4};
  Plan plan{{{}}, {}, {}};
  for (int a = 0; a < 6; ++a) {
    const VarSet view = query.atoms[a];
    const bool stored = a >= 3;
    plan.pmtds[0].nodes.push_back({view, stored, parents[a]});
    Step& step = plan.steps.emplace_back();
    step.vars = view;
    step.measure = {Measure::Kind::kFanout, a, {}, view};
    const double log_rows = std::log2(50);
    plan.rules.push_back(
        {{stored ? Proof{1, 0, log_rows, {a}, {}} : Proof{0, 1, log_rows, {}, {a}}},
         "the view holds the atom"});
  }
  Sightings seen;
  examine(plan, example, in_rows(200), dice, seen);
  EXPECT_EQ(seen["listed views"], 2);
  EXPECT_EQ(seen["listed views with children"], 1);
  EXPECT_GT(seen["answers with rows"], 5);
}

}  // namespace
}  // namespace cqap
