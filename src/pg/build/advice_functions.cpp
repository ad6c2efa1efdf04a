// cqap_tradeoff and cqap_advise, which build nothing.

#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "pg/build/load.h"
#include "pg/build/solver_module.h"
#include "pg/build/with_builder.h"
#include "pg/catalog/privileges.h"
#include "pg/settings.h"
#include "pg/sql_function.h"
#include "pg/storage/block_table.h"

extern "C" {
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

void load_for_advice(Translation& translation, Builder& builder) {
  check_may_load(translation);
  const SourceTree tree = read_source_tree(translation.sources(), AccessShareLock);
  refuse_obstacle(tree);
  Progress progress("measuring the query");
  load_sources(translation, tree, GetActiveSnapshot(), builder, progress);
}

const char* lack_of_bound(const Translation& translation) {
  return translation.has_core() ? "A search through a recursion has no bound."
                                : "No join in it is worth indexing, so plain SQL would answer.";
}

double exponent_argument(FunctionCallInfo fcinfo, int position, const char* name) {
  constexpr double kLargest = 16;  // no join of 16 atoms is larger than this power of its input
  const double value = DatumGetFloat8(required_argument(fcinfo, position, name));
  if (std::isnan(value) || value < 0 || value > kLargest) {
    raise(ERRCODE_INVALID_PARAMETER_VALUE, std::string(name) + " must be between 0 and 16",
          "It is a power of the input size.");
  }
  return value;
}

Datum sql_tradeoff(FunctionCallInfo fcinfo) {
  const std::string query = text_argument(fcinfo, 0, "query");
  CurveRequest request;
  request.log_batch = exponent_argument(fcinfo, 1, "log_batch");
  if (!PG_ARGISNULL(2)) request.log_batch_degree = exponent_argument(fcinfo, 2, "log_batch_degree");
  const bool measured = DatumGetBool(required_argument(fcinfo, 3, "measured"));

  Translation translation(analyse_query(query.c_str()));
  Curve curve;
  with_builder(translation, [&](Builder& builder) {
    if (measured) load_for_advice(translation, builder);
    curve = builder.tradeoff(std::move(request), measured, linear_solver());
  });
  if (!translation.has_bound()) {
    report(NOTICE, "this curve does not bound the work of the query's requests",
           lack_of_bound(translation));
  }
  if (curve.settled_for_less) {
    report(NOTICE, "the planner may have missed a better tradeoff",
           "The query is too large to plan in full, so the true curve may lie below this one.");
  }
  RowStore store(fcinfo);
  for (const Corner& corner : curve.corners) {
    store.add({Float8GetDatum(corner.log_space), Float8GetDatum(corner.log_time),
               text_datum(corner.formula)});
  }
  return 0;
}

// The budgets that cqap_advise tries. The steps widen past what most servers would spend.
struct TriedBudget {
  const char* budget;
  std::uint64_t bytes;
};
constexpr std::array<TriedBudget, 11> kTriedBudgets{{
    {"0", 0},
    {"256kB", 1ULL << 18},
    {"1MB", 1ULL << 20},
    {"4MB", 1ULL << 22},
    {"16MB", 1ULL << 24},
    {"64MB", 1ULL << 26},
    {"256MB", 1ULL << 28},
    {"1GB", 1ULL << 30},
    {"8GB", 1ULL << 33},
    {"64GB", 1ULL << 36},
    {"8TB", 1ULL << 43},
}};

std::optional<Datum> note_on(const Advice& advice, const Translation& translation) {
  if (!translation.has_core())
    return text_datum("plain SQL would answer: no join is worth indexing");
  if (!translation.has_bound()) return text_datum("a search through a recursion has no bound");
  // About what a few B-tree descents touch, and less than it takes to start a query.
  constexpr std::uint64_t kSmallWork = 200;
  constexpr double kSmallMeanWork = 20;
  if (advice.budget_blocks == 0 && advice.work_bound <= kSmallWork) {
    return text_datum("a plain B-tree is as good: no request has much to search");
  }
  if (advice.budget_blocks == 0 && advice.mean_work <= kSmallMeanWork) {
    return text_datum(
        "a plain B-tree is as good for typical requests; only the worst gain from a budget");
  }
  if (advice.complete) return text_datum("a larger budget would store no more");
  if (advice.budget_blocks == 0) return text_datum("searches the input copy alone");
  return std::nullopt;
}

Datum sql_advise(FunctionCallInfo fcinfo) {
  Translation translation(analyse_query(text_argument(fcinfo, 0, "query").c_str()));
  const bool bounded = translation.has_bound();
  std::vector<std::uint64_t> budgets;
  budgets.reserve(kTriedBudgets.size());
  for (const TriedBudget& tried : kTriedBudgets) budgets.push_back(blocks_within(tried.bytes));
  std::vector<Advice> table;
  with_builder(translation, [&](Builder& builder) {
    load_for_advice(translation, builder);
    table = builder.advise(budgets, linear_solver());
  });
  RowStore store(fcinfo);
  std::size_t row = 0;
  for (const Advice& advice : table) {
    store.add({text_datum(kTriedBudgets.at(row++).budget),
               Int64GetDatum(bytes_of_blocks(advice.stored_blocks)),
               bounded ? std::optional(Int64GetDatum(advice.work_bound)) : std::nullopt,
               Float8GetDatum(bounded ? advice.probe_share : 0), note_on(advice, translation)});
  }
  return 0;
}

}  // namespace
}  // namespace cqap::pg

CQAP_SQL_FUNCTION(tradeoff)
CQAP_SQL_FUNCTION(advise)
