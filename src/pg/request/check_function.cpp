// cqap_check: verifies the blocks, and compares sampled requests with the user's own statement.

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "base/interrupts.h"
#include "pg/catalog/privileges.h"
#include "pg/catalog/typed_function.h"
#include "pg/request/conversion.h"
#include "pg/request/request_sampler.h"
#include "pg/request/requester.h"
#include "pg/sql_function.h"
#include "pg/transaction.h"
#include "pg/translate/analyse/expand.h"
#include "pg/translate/distinct/without_duplicates.h"

extern "C" {
#include <catalog/pg_type.h>
#include <parser/parse_clause.h>
#include <utils/datum.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
#include <utils/typcache.h>
}

namespace cqap::pg {
namespace {

using namespace query;

// Whether an aggregate's result can depend on the order in which the plan finds its rows.
bool depends_on_order(const Aggref* aggregate) {
  const std::string name = fenced(get_func_name, aggregate->aggfnoid);
  const bool adds_exactly = (name == "sum" || name == "avg") && aggregate->aggtype != FLOAT4OID &&
                            aggregate->aggtype != FLOAT8OID;
  return !adds_exactly && name != "count" && name != "min" && name != "max" && name != "bool_or" &&
         name != "bool_and";
}

// Whether SQL leaves open which rows the statement returns, so that two right answers can differ.
bool may_choose_rows(Query* statement) {
  return std::ranges::any_of(nodes_of(statement), [](Nested nested) {
    if (const auto* aggregate = CQAP_NODE_IF(Aggref, nested.node))
      return depends_on_order(aggregate);
    const Query* query = CQAP_NODE_IF(Query, nested.node);
    if (query == nullptr) return false;
    const bool cuts =
        query->limitCount != nullptr || query->limitOffset != nullptr || query->hasDistinctOn;
    const auto is_sorted = [&](TargetEntry* output) {
      return fenced(targetIsInSortList, output, InvalidOid, query->sortClause);
    };
    return query->hasWindowFuncs || (cuts && !std::ranges::all_of(outputs_of(query), is_sorted));
  });
}

// Equal values may be spelled differently, as are 1.0 and 1.00, so use the type's own hash.
std::uint64_t hash_of(const FormData_pg_attribute& column, NullableDatum value) {
  if (value.isnull) return 0;
  return 1 + call([&] {
           TypeCacheEntry* type = lookup_type_cache(column.atttypid, TYPECACHE_HASH_PROC_FINFO);
           if (type->hash_proc == InvalidOid)
             return datum_image_hash(value.value, column.attbyval, column.attlen);
           return DatumGetUInt32(
               FunctionCall1Coll(&type->hash_proc_finfo, column.attcollation, value.value));
         });
}

// An answer, as far as comparing needs it.
struct Digest {
  std::uint64_t rows = 0;
  std::uint64_t sum = 0;
};

struct Finding {
  const char* kind;
  std::string detail;
};

class Checker {
 public:
  Checker(std::vector<Finding>& findings, Route route)
      : findings_(findings), route_(std::move(route)) {}

  // Returns whether they are sound.
  bool check_blocks(const StateRow& row, const BlockTables& tables) {
    BlockReader blocks(tables);
    for (const Area area : {Area::kInput, Area::kStored}) {
      const std::int64_t count = area == Area::kInput ? row.input_blocks : row.stored_blocks;
      for (BlockKey key = 0; key < count; ++key) {
        check_interrupts();
        if (blocks.is_indexed(area, key)) continue;
        add("block", "Block " + std::to_string(key) + " of table " +
                         in_quotes(relation_name(tables[static_cast<int>(area)])) +
                         " is missing, has the wrong size or is not in the hash index.");
      }
    }
    // A generation of our own has nothing cached.
    Generation fresh(route_.catalog, row, tables);
    for (const std::string& line : fresh.index().verify()) add("block", line);
    return findings_.empty();
  }

  void check_answers(int samples) {
    if (samples == 0) return;
    const AnalysedQuery& analysed = route_.catalog->definition().analysed;
    const std::size_t arity = analysed.parameter_types.size();
    may_choose_rows_ = may_choose_rows(expand(analysed.query).query);
    PlainSql oracle(without_duplicates_despite_keys(analysed.query), types(),
                    route_.catalog->definition().options.query.c_str());
    // Bounds the memory of a check with very many samples.
    constexpr int kMaxSampledRows = 10'000;
    RequestSampler sampler(analysed, std::min(samples, kMaxSampledRows));
    std::vector<bool> had_value(arity);
    bool compared = false;
    ScratchContext scratch;
    for (int sample = 0; sample < (arity == 0 ? 1 : samples); ++sample) {
      check_interrupts();
      Request request = sampler.draw();
      if (sample % 2 == 0) follow_join(sample, request);
      if (compare(request, oracle)) {
        compared = true;
        for (std::size_t i = 0; i < arity; ++i) had_value[i] = had_value[i] || request[i];
      }
      scratch.reset();
    }
    if (!compared) add("unchecked", "Plain SQL raised an error for every request that was drawn.");
    for (std::size_t i = 0; compared && i < arity; ++i) {
      if (had_value[i]) continue;
      add("unchecked", "Parameter $" + std::to_string(i + 1) + " was NULL in every request.");
    }
  }

  void add(const char* kind, const std::string& detail) { findings_.push_back({kind, detail}); }

 private:
  using Request = std::vector<std::optional<std::string>>;

  const std::vector<Oid>& types() const {
    return route_.catalog->definition().analysed.parameter_types;
  }

  // Values drawn from different tables seldom join, so the index proposes some that do.
  void follow_join(int seed, Request& request) {
    std::vector<NullableDatum> parameters(request.size());
    route_.generation->index().sample_request(seed, [&](std::span<const Value> arguments) {
      route_.catalog->translation()->decode_arguments(arguments, parameters.data());
      for (std::size_t i = 0; i < request.size(); ++i) {
        if (!parameters[i].isnull) request[i] = text_of(types()[i], parameters[i].value);
      }
    });
  }

  // A sink that adds each row to the digest.
  AnswerSink adding_to(Digest& digest) const {
    TupleDesc columns = route_.catalog->result_columns();
    return [&digest, columns](Datum* values, bool* nulls) {
      std::uint64_t hash = 0;
      for (int i = 0; i < columns->natts; ++i) {
        hash = (hash + hash_of(*TupleDescAttr(columns, i), {values[i], nulls[i]})) *
               0x9e3779b97f4a7c15;
        hash ^= hash >> 32;
      }
      ++digest.rows;
      digest.sum += hash;
    };
  }

  // Returns false if the request is one that the parameters' types or plain SQL reject.
  bool compare(const Request& request, PlainSql& oracle) {
    std::vector<NullableDatum> parameters;
    Digest plain;
    const ErrorData* rejection = try_in_subtransaction([&] {
      for (std::size_t i = 0; i < request.size(); ++i) {
        const NullableDatum text{request[i] ? CStringGetDatum(request[i]->c_str()) : 0,
                                 !request[i]};
        parameters.push_back(Conversion(UNKNOWNOID, types()[i], i + 1)(text));
      }
      for_each_row(*oracle.open(parameters, true, false), row_context_, adding_to(plain));
    });
    if (rejection != nullptr) return false;
    Digest ours;
    Route route = route_;  // a request that the index gives up changes it
    ErrorData* error =
        try_in_subtransaction([&] { requester_.run(route, parameters, adding_to(ours)); });
    if (error != nullptr && error->sqlerrcode == ERRCODE_DATA_CORRUPTED) throw PgError(error);
    if (error == nullptr && ours.rows == plain.rows &&
        (ours.sum == plain.sum || may_choose_rows_)) {
      return true;
    }
    std::string shown;
    for (std::size_t i = 0; i < request.size(); ++i) {
      shown += (i > 0 ? ", " : "") + request[i].value_or("NULL");
    }
    add("answer",
        error == nullptr
            ? "The index and plain SQL disagree on the request (" + shown + ")."
            : "Only the index fails on the request (" + shown + "): " + error->message + ".");
    return true;
  }

  std::vector<Finding>& findings_;
  Route route_;
  Requester requester_;
  OwnedContext row_context_;
  bool may_choose_rows_ = false;
};

void check_index(OpenIndex& index, int samples, std::vector<Finding>& findings) {
  const Route route = index.route_ignoring_strategy();
  Checker checker(findings, route);
  if (route.generation == nullptr) {
    checker.add("state", "Plain SQL answers: " + std::string(route.reason) + ".");
  } else if (checker.check_blocks(route.generation->row(), route.generation->tables())) {
    checker.check_answers(samples);
  }
}

Datum sql_check(FunctionCallInfo fcinfo) {
  const IndexDefinition definition =
      read_definition(lookup_index(text_argument(fcinfo, 0, "name")));
  const int samples = DatumGetInt32(required_argument(fcinfo, 1, "samples"));
  if (samples < 0) raise(ERRCODE_INVALID_PARAMETER_VALUE, "samples must not be negative");
  check_owner(definition);
  RowStore problems(fcinfo);
  // Opening an index with a damaged manifest fails, and that too is a finding.
  std::vector<Finding> findings;
  ErrorData* error = try_in_subtransaction([&] {
    run_as(definition.owner, [&] { check_index(*open_index(definition.oid), samples, findings); });
  });
  if (error != nullptr) {
    if (error->sqlerrcode != ERRCODE_DATA_CORRUPTED) throw PgError(error);
    findings.push_back({"block", error->detail != nullptr ? error->detail : error->message});
  }
  for (const Finding& finding : findings)
    problems.add({text_datum(finding.kind), text_datum(finding.detail)});
  return 0;
}

}  // namespace
}  // namespace cqap::pg

CQAP_SQL_FUNCTION(check)
