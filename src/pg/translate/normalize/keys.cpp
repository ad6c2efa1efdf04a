#include "pg/translate/normalize/keys.h"

#include "pg/compat/catalogs.h"
#include "pg/translate/layout/codec.h"
#include "pg/translate/normalize/unique_keys.h"

extern "C" {
#include <access/table.h>
#include <catalog/pg_inherits.h>
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
}

namespace cqap::pg::query {

namespace {

bool is_column(Node* expression, int index, AttrNumber number) {
  const Var* var = CQAP_NODE_IF(Var, without_relabeling(expression));
  return var != nullptr && var->varlevelsup == 0 && var->varno == index && var->varattno == number;
}

// As the parser makes it, with its type modifier.
Node* level_column(int index, Oid table, AttrNumber number) {
  Var* column = castNode(Var, table_column(index, table, number));
  fenced(get_atttypetypmodcoll, table, number, &column->vartype, &column->vartypmod,
         &column->varcollid);
  return as_node(column);
}

// Whether the condition equates the column, by its own equality, with something outside its entry.
bool fixes(Node* condition, Node* column) {
  const OpExpr* comparison = CQAP_NODE_IF(OpExpr, condition);
  if (comparison == nullptr || list_length(comparison->args) != 2) return false;
  const Var* var = castNode(Var, column);
  const Expressions sides = items_of(comparison->args);
  const auto codecs =
      key_codecs(comparison->opno, type_of(sides[0]), type_of(sides[1]), comparison->inputcollid);
  return codecs && std::ranges::any_of(std::array{0, 1}, [&](int side) {
           return is_column(sides[side], var->varno, var->varattno) &&
                  !reads_any(sides[1 - side], {var->varno}) &&
                  distinct_codec(column) == (side == 0 ? codecs->first : codecs->second);
         });
}

// Outputs in which no two rows of the query agree, by its set operation, DISTINCT or GROUP BY.
std::vector<TargetEntry*> unique_outputs(const Query* query) {
  std::vector<TargetEntry*> outputs = outputs_of(query);
  if (const auto* operation = CQAP_NODE_IF(SetOperationStmt, query->setOperations)) {
    return operation->all ? std::vector<TargetEntry*>() : outputs;
  }
  if (query->hasTargetSRFs) return {};
  if (query->distinctClause != NIL && !query->hasDistinctOn &&
      list_length(query->targetList) == std::ssize(outputs)) {
    return outputs;
  }
  if (query->groupingSets != NIL) return {};
  outputs.clear();
  for (SortGroupClause* key : items_of<SortGroupClause>(query->groupClause)) {
    TargetEntry* target = fenced(get_sortgroupclause_tle, key, query->targetList);
    if (target->resjunk || key->eqop != equality_of(target->expr)) return {};
    outputs.push_back(target);
  }
  return outputs;
}

}  // namespace

bool is_never_null(Oid table, bool with_children, AttrNumber column) {
  return column > 0 && call([&] {
           ::Relation relation = table_open(table, NoLock);
           // A child that is not a partition may drop the constraint.
           const bool holds =
               compat::is_never_null(relation, column) &&
               (!with_children || relation->rd_rel->relkind == RELKIND_PARTITIONED_TABLE ||
                (relation->rd_rel->relkind == RELKIND_RELATION &&
                 find_inheritance_children(table, NoLock) == NIL)) &&
               relation->rd_rel->relkind != RELKIND_FOREIGN_TABLE;
           table_close(relation, NoLock);
           return holds;
         });
}

bool is_never_null(const Query* level, Node* expression) {
  const Var* var = CQAP_NODE_IF(Var, without_relabeling(expression));
  if (var == nullptr || var->varlevelsup != 0 || var->varattno <= 0 || level->groupingSets != NIL ||
      level->setOperations != nullptr) {
    return false;
  }
  const FromList from = read_from_list(level);
  if (std::ranges::any_of(from.conditions, [&](Node* c) { return is_strict_in(c, *var); })) {
    return true;
  }
  if (std::ranges::count(from.items, var->varno, index_of) == 0) return false;
  const RangeTblEntry* entry = entry_of(level, var->varno);
  if (entry->rtekind == RTE_SUBQUERY) {
    return is_never_null(entry->subquery,
                         as_node(outputs_of(entry->subquery)[var->varattno - 1]->expr));
  }
  return entry->rtekind == RTE_RELATION && is_never_null(entry->relid, entry->inh, var->varattno);
}

bool is_strict_in(Node* condition, const Var& column) {
  const OpExpr* comparison = CQAP_NODE_IF(OpExpr, condition);
  return comparison != nullptr && fenced(op_strict, comparison->opno) &&
         std::ranges::any_of(items_of(comparison->args), [&](Node* side) {
           return is_column(side, column.varno, column.varattno);
         });
}

std::vector<Expressions> keys_of_entry(const Query* level, int index) {
  const RangeTblEntry* entry = entry_of(level, index);
  std::vector<Expressions> keys;
  if (entry->rtekind == RTE_RELATION) {
    for (const std::vector<AttrNumber>& numbers : unique_keys(entry->relid, entry->inh)) {
      Expressions& key = keys.emplace_back();
      for (const AttrNumber n : numbers) key.push_back(level_column(index, entry->relid, n));
    }
    std::ranges::stable_sort(keys, {}, &Expressions::size);
  } else if (entry->rtekind == RTE_SUBQUERY && !entry->lateral) {
    const std::vector<TargetEntry*> outputs = unique_outputs(entry->subquery);
    if (outputs.empty()) return keys;
    Expressions& key = keys.emplace_back();
    for (TargetEntry* output : outputs) {
      key.push_back(as_node(fenced(makeVarFromTargetEntry, index, output)));
    }
  }
  return keys;
}

bool has_one_partner(const Query* level, const LeftJoin& join) {
  if (index_of(join.nullable) == 0) return false;
  const Expressions conditions = conjuncts_of(join.condition);
  const auto is_fixed = [&](Node* column) {
    return std::ranges::any_of(conditions, [&](Node* each) { return fixes(each, column); });
  };
  return std::ranges::any_of(
      keys_of_entry(level, index_of(join.nullable)),
      [&](const Expressions& key) { return std::ranges::all_of(key, is_fixed); });
}

}  // namespace cqap::pg::query
