#include "pg/translate/layout/fingerprint.h"

#include <string_view>

extern "C" {
#include <access/htup_details.h>
#include <catalog/pg_collation.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <common/hashfn.h>
#include <miscadmin.h>
#include <nodes/nodeFuncs.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
#include <utils/typcache.h>
}

namespace cqap::pg::query {
namespace {

// Runs inside the fence. A column of pg_proc of variable length, or null.
varlena* function_column(Oid function, AttrNumber column) {
  HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (tuple == nullptr) elog(ERROR, "cache lookup failed for function %u", function);
  bool null = false;
  const Datum value = SysCacheGetAttr(PROCOID, tuple, column, &null);
  varlena* copy = null ? nullptr : PG_DETOAST_DATUM_COPY(value);
  ReleaseSysCache(tuple);
  return copy;
}

// Runs inside the fence. Invalid if the function has been dropped.
TransactionId writer_of(Oid function) {
  HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (tuple == nullptr) return InvalidTransactionId;
  const TransactionId writer = HeapTupleHeaderGetRawXmin(tuple->t_data);
  ReleaseSysCache(tuple);
  return writer;
}

// Runs inside the fence. What the collation's library says now, whatever the catalog recorded.
const char* version_of(Oid collation) {
  const bool is_default = collation == DEFAULT_COLLATION_OID;
  LOCAL_FCINFO(info, 1);
  InitFunctionCallInfoData(*info, nullptr, 1, InvalidOid, nullptr, nullptr);
  info->args[0] = {ObjectIdGetDatum(is_default ? MyDatabaseId : collation), false};
  const Datum version =
      is_default ? pg_database_collation_actual_version(info) : pg_collation_actual_version(info);
  return info->isnull ? "" : TextDatumGetCString(version);
}

class Hasher {
 public:
  Fingerprint result() const { return {hash_, row_types_, functions_}; }

  template <typename... Numbers>
  void numbers(Numbers... values) {
    for (const std::int64_t value : {static_cast<std::int64_t>(values)...}) {
      bytes({reinterpret_cast<const char*>(&value), sizeof value});
    }
  }

  void list(const std::vector<int>& values) {
    numbers(values.size());
    for (const int value : values) numbers(value);
  }

  void codec(const Codec& codec) {
    numbers(codec.format, codec.length, codec.collation);
    collation(codec.collation);
    function(codec.equal_function);
    function(codec.hash_function);
  }

  // Leaves out where in the text each node was written.
  void tree(Node* node) {
    for (const Nested& nested : nodes_of(node)) types_and_collations(nested.node);
    if (const Var* var = CQAP_NODE_IF(Var, node)) return numbers(var->varattno, var->vartype);
    constexpr std::string_view kLocation = " :location ";
    std::string_view text = fenced(nodeToString, node);
    for (std::size_t at = 0; (at = text.find(kLocation)) != std::string_view::npos;) {
      bytes(text.substr(0, at));
      text.remove_prefix(
          std::min(text.size(), text.find_first_not_of("-0123456789", at + kLocation.size())));
    }
    bytes(text);
    for (const Oid called : functions_in(node)) function(called);
  }

  // Follows calls as far as PostgreSQL knows of them, which is through SQL-standard bodies.
  void function(Oid id) {
    numbers(id);
    if (id < FirstNormalObjectId ||
        std::ranges::count(functions_, id, &FunctionVersion::function) > 0)
      return;
    functions_.push_back({id, fenced(writer_of, id)});
    numbers(fenced(func_strict, id));
    for (const AttrNumber column : {Anum_pg_proc_prosrc, Anum_pg_proc_proconfig}) {
      if (const varlena* value = fenced(function_column, id, column)) {
        bytes({VARDATA(value), VARSIZE(value) - VARHDRSZ});
      }
    }
    if (const varlena* body = fenced(function_column, id, Anum_pg_proc_prosqlbody)) {
      tree(as_node(fenced(stringToNode, fenced(text_to_cstring, body))));
    }
  }

  // A new release of its library may order strings differently, or find others equal.
  void collation(Oid id) {
    if (id == InvalidOid || std::ranges::count(collations_, id) > 0) return;
    collations_.push_back(id);
    bytes(fenced(version_of, id));
  }

 private:
  void types_and_collations(Node* node) {
    if (IsA(node, Var) || IsA(node, Const) || IsA(node, RowExpr) || IsA(node, FuncExpr))
      type(type_of(node));
    collation(fenced(exprInputCollation, node));
    if (const auto* comparison = CQAP_NODE_IF(RowCompareExpr, node)) {
      for (int i = 0; i < list_length(comparison->inputcollids); ++i)
        collation(list_nth_oid(comparison->inputcollids, i));
    }
  }

  // A composite type can gain and lose attributes while tables hold its values, which changes how
  // those compare. It may lie at any depth of another type.
  void type(Oid id) {
    if (id < FirstNormalObjectId) return;
    switch (fenced(get_typtype, id)) {
      case TYPTYPE_COMPOSITE:
        return attributes(id);
      case TYPTYPE_DOMAIN:
        return type(fenced(getBaseType, id));
      case TYPTYPE_RANGE:
        collation(fenced(get_range_collation, id));
        return type(fenced(get_range_subtype, id));
      case TYPTYPE_MULTIRANGE:
        return type(fenced(get_multirange_range, id));
      default:
        return type(fenced(get_element_type, id));
    }
  }

  void attributes(Oid row_type) {
    const Oid relation = fenced(get_typ_typrelid, row_type);
    if (std::ranges::count(row_types_, relation) > 0) return;
    row_types_.push_back(relation);
    TupleDesc columns = fenced(lookup_rowtype_tupdesc_copy, row_type, -1);
    for (int i = 0; i < columns->natts; ++i) {
      const FormData_pg_attribute* column = TupleDescAttr(columns, i);
      if (column->attisdropped) continue;
      numbers(i, column->atttypid, column->attcollation);
      type(column->atttypid);
      collation(column->attcollation);
    }
  }

  void bytes(std::string_view data) {
    hash_ = hash_bytes_extended(reinterpret_cast<const unsigned char*>(data.data()),
                                static_cast<int>(data.size()), hash_);
  }

  std::uint64_t hash_ = 1;
  std::vector<FunctionVersion> functions_;
  std::vector<Oid> collations_;
  std::vector<Oid> row_types_;
};

void hash_projection(Hasher& hasher, const Projection& projection) {
  hasher.numbers(projection.scans.size(), projection.fields.size());
  for (const Scan& scan : projection.scans) {
    hasher.numbers(scan.table, scan.with_children, scan.filters.size());
    for (Node* filter : scan.filters) hasher.tree(filter);
  }
  for (const Field& field : projection.fields) {
    hasher.numbers(field.column, static_cast<bool>(projection.drops_null[field.column]));
    hasher.codec(field.codec);
    for (Node* expression : field.by_scan) hasher.tree(expression);
  }
}

void hash_branch(Hasher& hasher, const Branch& branch) {
  hasher.numbers(branch.variables.size(), branch.atoms.size());
  for (const Variable& variable : branch.variables) hasher.numbers(variable.counted);
  for (const Atom& atom : branch.atoms) {
    hasher.numbers(atom.relation, atom.counts_duplicates);
    hasher.list(atom.variables);
    hasher.list(atom.key);
  }
  for (const std::optional<int> argument : branch.arguments) hasher.numbers(argument.value_or(-1));
  hasher.numbers(branch.exclusions.size(), branch.ranges.size());
  for (const Exclusion& each : branch.exclusions)
    hasher.numbers(each.variable, each.argument, each.null_rejects);
  for (const Range& range : branch.ranges) {
    hasher.numbers(range.bounds.size());
    for (const Range::Bound& each : range.bounds)
      hasher.numbers(each.variable, each.comparison, each.argument);
  }
  hasher.list(branch.outputs);
  hasher.list(branch.aggregated);
}

void hash_core(Hasher& hasher, const Core& core) {
  hasher.numbers(core.kind, core.branches.size(), core.aggregates.size(), core.having.size(),
                 core.order.size(), core.page_rows.value_or(-1), core.max_rounds.value_or(-1));
  for (const Branch& branch : core.branches) hash_branch(hasher, branch);
  for (const Aggregate& aggregate : core.aggregates) hasher.numbers(aggregate.function);
  for (const CountTest& test : core.having) hasher.numbers(test.comparison, test.argument);
  for (const SortKey& key : core.order)
    hasher.numbers(key.output.value_or(-1), key.descending, key.nulls_first);
}

}  // namespace

bool FunctionVersion::is_current() const { return fenced(writer_of, function) == writer; }

Fingerprint fingerprint_of(const Layout& layout) {
  Hasher hasher;
  const Definition& definition = layout.definition;
  hasher.numbers(definition.cores.size(), layout.projections.size(), layout.arguments.size());
  for (std::size_t i = 0; i < definition.domains.size(); ++i) {
    const Ordering& ordering = layout.domains[i].ordering;
    hasher.numbers(definition.domains[i].kind, definition.domains[i].ordered, ordering.collation);
    hasher.function(ordering.less);
    hasher.collation(ordering.collation);
  }
  for (const Argument& each : definition.arguments)
    hasher.numbers(each.domain, each.core.value_or(-1), each.single);
  for (const Projection& projection : layout.projections) hash_projection(hasher, projection);
  for (const Core& core : definition.cores) hash_core(hasher, core);
  return hasher.result();
}

}  // namespace cqap::pg::query
