// The proof is by functional dependencies. Take two rows of a query that agree in some of its
// outputs. Equalities show further columns in which they must agree, and a key shows that both come
// from one row of a table. If that holds for every table, then they are the same row.

#include "pg/translate/distinct/uniqueness.h"

#include <algorithm>
#include <iterator>
#include <set>

#include "base/interrupts.h"
#include "pg/translate/layout/codec.h"
#include "pg/translate/normalize/unique_keys.h"

extern "C" {
#include <catalog/pg_proc.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

// A query and those around it, outermost first.
using Levels = std::vector<const Query*>;

// A subquery is tried again whenever more of its columns are known, which nesting can multiply.
// Giving up is safe. An ordinary statement needs one or two attempts for each subquery.
constexpr int kMaxAttempts = 1000;

bool is_unique_on(const Levels& levels, const Expressions& known, int& attempts);

// Whether two values that the operator finds equal to a third are equal by the column's own
// equality, and the other way round.
bool is_own_equality(const OpExpr* comparison, const Var* column) {
  const Oid own = equality_of(column);
  const auto is_exact = [](Oid collation) {
    return collation == InvalidOid || fenced(get_collation_isdeterministic, collation);
  };
  return fenced(equality_ops_are_compatible, comparison->opno, own) &&
         (comparison->inputcollid == column->varcollid ||
          (is_exact(comparison->inputcollid) && is_exact(column->varcollid)));
}

// What two rows of one query's FROM and WHERE must have in common.
class Agreement {
 public:
  Agreement(const Levels& levels, int& attempts)
      : levels_(levels),
        query_(levels.back()),
        attempts_(attempts),
        entries_(list_length(query_->rtable) + 1) {}

  // The rows agree in this expression, by its type's equality.
  void add(Node* expression) {
    if (equal_by_image(expression)) expression = without_relabeling(expression);
    if (const Var* column = as_column(expression)) add_column(column);
  }

  bool proves_same_row() {
    do {
      grew_ = false;
      visit(as_node(query_->jointree), true);
    } while (grew_);
    return is_same_row(as_node(query_->jointree));
  }

 private:
  struct Entry {
    std::set<int> columns;
    bool same_row = false;
  };

  // The column of this level that the expression is, seen through the names that joins give it.
  const Var* as_column(Node* expression) const {
    const Var* var = CQAP_NODE_IF(Var, expression);
    if (var == nullptr || var->varlevelsup > 0 || var->varattno <= 0) return nullptr;
    const RangeTblEntry* entry = entry_of(query_, var->varno);
    if (entry->rtekind != RTE_JOIN) return var;
    return as_column(as_node(list_nth(entry->joinaliasvars, var->varattno - 1)));
  }

  void add_column(const Var* column) {
    grew_ |= entries_[column->varno].columns.insert(column->varattno).second;
  }

  bool has_column(const Var* column) const {
    return entries_[column->varno].columns.contains(column->varattno);
  }

  // Whether an expression, or a lateral subquery, is exactly the same for both rows.
  bool is_fixed(void* tree) const {
    const auto is_fixed_column = [&](Node* node) {
      if (entries_[castNode(Var, node)->varno].same_row) return true;
      const Var* column = as_column(node);
      return column != nullptr &&
             (entries_[column->varno].same_row || (has_column(column) && equal_by_image(column)));
    };
    return std::ranges::all_of(columns_in(tree), is_fixed_column) &&
           !fenced(contain_volatile_functions, as_node(tree));
  }

  void follow_condition(Node* condition) {
    if (const auto* junction = CQAP_NODE_IF(BoolExpr, condition)) {
      if (junction->boolop != AND_EXPR) return;
      for (Node* part : items_of(junction->args)) follow_condition(part);
    }
    const OpExpr* comparison = CQAP_NODE_IF(OpExpr, condition);
    if (comparison == nullptr || fenced(get_mergejoin_opfamilies, comparison->opno) == NIL ||
        fenced(op_volatile, comparison->opno) != PROVOLATILE_IMMUTABLE) {
      return;
    }
    const Expressions sides = items_of(comparison->args);
    for (const int side : {0, 1}) {
      const Var* column = as_column(without_relabeling(sides[side]));
      if (column == nullptr || has_column(column) || !is_own_equality(comparison, column)) continue;
      const Var* other = as_column(without_relabeling(sides[1 - side]));
      if ((other != nullptr && has_column(other) && is_own_equality(comparison, other)) ||
          is_fixed(sides[1 - side])) {
        add_column(column);
      }
    }
  }

  bool is_unique_subquery(Levels levels, const Query* subquery, const Entry& known) const {
    Expressions outputs;
    for (const TargetEntry* output : outputs_of(subquery)) {
      if (known.columns.contains(output->resno)) outputs.push_back(as_node(output->expr));
    }
    levels.push_back(subquery);
    return is_unique_on(levels, outputs, attempts_);
  }

  bool is_unique_cte(const RangeTblEntry* entry, const Entry& known) const {
    const Levels around(levels_.begin(), levels_.end() - entry->ctelevelsup);
    const CommonTableExpr* cte = cte_of(around.back(), entry);
    const auto* query = castNode(Query, cte->ctequery);
    return cte->search_clause == nullptr && cte->cycle_clause == nullptr &&
           query->commandType == CMD_SELECT && is_unique_subquery(around, query, known);
  }

  // Whether the columns that are known leave room for only one row of the entry.
  bool has_one_row(const RangeTblEntry* entry, const Entry& known) const {
    switch (entry->rtekind) {
      case RTE_RELATION:
        return std::ranges::any_of(unique_keys(entry->relid, entry->inh), [&](const auto& key) {
          return std::ranges::all_of(key, [&](int each) { return known.columns.contains(each); });
        });
      case RTE_SUBQUERY:
        return (!entry->lateral || is_fixed(entry->subquery)) &&
               is_unique_subquery(levels_, entry->subquery, known);
      case RTE_CTE:
        return is_unique_cte(entry, known);
      case RTE_FUNCTION:
        return is_fixed(entry->functions) &&
               (!fenced(expression_returns_set, as_node(entry->functions)) ||
                (entry->funcordinality &&
                 known.columns.contains(list_length(entry->eref->colnames))));
      default:
        return false;
    }
  }

  // `holds` says that the conditions in this part of the join tree hold for both rows.
  void visit(Node* tree, bool holds) {
    fenced(check_stack_depth);
    check_interrupts();
    if (const auto* reference = CQAP_NODE_IF(RangeTblRef, tree)) {
      Entry& known = entries_[reference->rtindex];
      const RangeTblEntry* entry = entry_of(query_, reference->rtindex);
      // Only a table's key, which is never NULL, tells its rows from an outer join's row of NULLs.
      if (!known.same_row && (holds || entry->rtekind == RTE_RELATION) &&
          has_one_row(entry, known)) {
        known.same_row = grew_ = true;
      }
    } else if (const auto* from = CQAP_NODE_IF(FromExpr, tree)) {
      follow_condition(from->quals);
      for (Node* item : items_of(from->fromlist)) visit(item, holds);
    } else {
      const auto* join = castNode(JoinExpr, tree);
      const bool is_right = join->jointype == JOIN_RIGHT;
      Node* kept = is_right ? join->rarg : join->larg;
      visit(kept, holds);
      // One row of the kept side either meets the condition in all its joined rows, or has just
      // one.
      if (join->jointype != JOIN_INNER) holds = holds && is_same_row(kept);
      if (holds) follow_condition(join->quals);
      visit(is_right ? join->larg : join->rarg, holds);
    }
  }

  bool is_same_row(Node* tree) const {
    if (const auto* reference = CQAP_NODE_IF(RangeTblRef, tree)) {
      return entries_[reference->rtindex].same_row;
    }
    if (const auto* join = CQAP_NODE_IF(JoinExpr, tree)) {
      // In a full join, a row of NULLs may come from either side.
      return join->jointype != JOIN_FULL && is_same_row(join->larg) && is_same_row(join->rarg);
    }
    return std::ranges::all_of(items_of(castNode(FromExpr, tree)->fromlist),
                               [&](Node* item) { return is_same_row(item); });
  }

  const Levels& levels_;
  const Query* query_;
  int& attempts_;
  std::vector<Entry> entries_;  // by range table index
  bool grew_ = false;
};

Expressions expressions_of(List* clause, const Query* query) {
  return items_of(fenced(get_sortgrouplist_exprs, clause, query->targetList));
}

bool takes_one_row(const Query* query) {
  const Const* limit = CQAP_NODE_IF(Const, folded(query->limitCount));
  return limit != nullptr && !limit->constisnull && DatumGetInt64(limit->constvalue) <= 1 &&
         query->limitOffset == nullptr && query->limitOption != LIMIT_OPTION_WITH_TIES;
}

bool is_join_unique_on(const Levels& levels, const Expressions& known, int& attempts) {
  Agreement agreement(levels, attempts);
  for (Node* expression : known) agreement.add(expression);
  return agreement.proves_same_row();
}

// Whether no two rows of the innermost query agree in all the `known` expressions.
bool is_unique_on(const Levels& levels, const Expressions& known, int& attempts) {
  const Query* query = levels.back();
  if (++attempts > kMaxAttempts) return false;
  if (takes_one_row(query)) return true;
  if (query->hasTargetSRFs || query->groupingSets != NIL) return false;
  if (const auto* operation = CQAP_NODE_IF(SetOperationStmt, query->setOperations)) {
    return !operation->all && known.size() == outputs_of(query).size();
  }
  const auto is_known = [&](List* clause) {
    const auto has_default_equality = [&](SortGroupClause* key) {
      return key->eqop == equality_of(fenced(get_sortgroupclause_expr, key, query->targetList));
    };
    return std::ranges::all_of(items_of<SortGroupClause>(clause), has_default_equality) &&
           std::ranges::all_of(expressions_of(clause, query), [&](Node* key) {
             return contains(known, key) && !fenced(contain_volatile_functions, key);
           });
  };
  if (query->distinctClause != NIL && is_known(query->distinctClause)) return true;
  if (is_grouped(query)) return is_known(query->groupClause);
  return is_join_unique_on(levels, known, attempts);
}

}  // namespace

bool distinct_is_needless(const Query* query) {
  if (takes_one_row(query)) return true;
  if (query->hasTargetSRFs) return false;
  Expressions known;
  for (SortGroupClause* key : items_of<SortGroupClause>(query->distinctClause)) {
    Node* expression = fenced(get_sortgroupclause_expr, key, query->targetList);
    if (const auto* row = CQAP_NODE_IF(RowExpr, expression)) {
      std::ranges::copy(items_of(row->args), std::back_inserter(known));
    } else if (key->eqop == equality_of(expression)) {
      known.push_back(expression);
    }
  }
  int attempts = 0;
  return is_join_unique_on({query}, known, attempts);
}

}  // namespace cqap::pg::query
