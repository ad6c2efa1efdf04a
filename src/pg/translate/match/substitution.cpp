#include "pg/translate/match/substitution.h"

#include <algorithm>

#include "pg/translate/divide/comparisons.h"
#include "pg/translate/divide/determined.h"
#include "pg/translate/divide/order.h"
#include "pg/translate/divide/scan_builder.h"
#include "pg/translate/match/fit.h"
#include "pg/translate/match/plain_join.h"
#include "pg/translate/normalize/keys.h"
#include "pg/translate/normalize/outer_references.h"
#include "pg/translate/normalize/unique_keys.h"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <parser/parse_clause.h>
#include <parser/parse_coerce.h>
#include <parser/parse_oper.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

// Whether decoding the term's id gives back every bit of its value.
bool is_image(const Term& term) {
  return term.codec == image_codec(type_of(term.expression)) ||
         (has_own_equality(term) && equal_by_image(term.expression));
}

bool are_interchangeable(Node* one, Node* other) {
  return type_of(one) == type_of(other) && collation_of(one) == collation_of(other);
}

// Whether a cast gives `to` from a value of `from` that is equal to it: between integers, and
// between types with one representation, as text and varchar have.
bool can_convert(Node* from, Node* to) {
  const auto is_integer = [](Oid type) {
    return type == INT2OID || type == INT4OID || type == INT8OID;
  };
  const auto is_text = [](Oid type) { return type == TEXTOID || type == VARCHAROID; };
  return are_interchangeable(from, to) || (is_integer(type_of(from)) && is_integer(type_of(to))) ||
         (is_text(type_of(from)) && is_text(type_of(to)) && collation_of(from) == collation_of(to));
}

Node* converted(Node* value, Node* like) {
  Node* result = fenced(coerce_to_target_type, nullptr, value, type_of(value), type_of(like), -1,
                        COERCION_EXPLICIT, COERCE_IMPLICIT_CAST, -1);
  if (result != value) fenced(exprSetCollation, result, collation_of(like));
  return result;
}

// SELECT DISTINCT unnest(array). Null if DISTINCT would not compare the elements by `codec`.
Query* distinct_elements(Node* array, const Codec& codec) {
  FuncExpr* element =
      fenced(makeFuncExpr, F_UNNEST_ANYARRAY, fenced(get_base_element_type, type_of(array)),
             list_of({pushed_down(array, 1)}), collation_of(array), collation_of(array),
             COERCE_EXPLICIT_CALL);
  element->funcretset = true;
  if (distinct_codec(element) != codec) return nullptr;
  Query* elements = select_from(nullptr, nullptr);
  elements->hasTargetSRFs = true;
  SortGroupClause* key = CQAP_NEW_NODE(SortGroupClause);
  key->tleSortGroupRef = fenced(
      assignSortGroupRef, add_target(elements, as_node(element), "element"), elements->targetList);
  fenced(get_sort_group_operators, element->funcresulttype, false, true, false, &key->sortop,
         &key->eqop, nullptr, &key->hashable);
  elements->distinctClause = list_of({as_node(key)});
  return elements;
}

// Whether the arm's counts are those of SQL's join: its other tables add no rows to those it
// counts.
bool counts_every_row(const Arm& join) {
  const Determined determined(join, counted_apart(join));
  for (int i = 0; i < std::ssize(join.occurrences); ++i) {
    if (join.has(i) && !join.occurrences[i].counts_duplicates && !determined.includes_row(i))
      return false;
  }
  return true;
}

// Makes the scan give each row as often as the join has it. Returns false if the core cannot.
bool keep_duplicates(const HeldJoin& held, CoreScan& scan) {
  Arm join = held.join;
  join.counted.clear();
  join.aggregated.clear();
  for (Occurrence& occurrence : join.occurrences) occurrence.counts_duplicates = false;
  if (counts_every_row(join)) return true;
  scan.repeats = true;
  const CoreQuery& core = (*held.cores)[held.core];
  if (core.kind == AnswerKind::kCounts && counts_every_row(held.join)) return true;

  Arm own = core.arms[0];
  for (std::size_t i = 0; i < own.occurrences.size(); ++i)
    own.occurrences[i].counts_duplicates = join.occurrences[i].counts_duplicates = true;
  scan.counted_atoms = {counted_atoms_of(own)};
  return counts_every_row(join);
}

class Substitution {
 public:
  Substitution(Query* level, const HeldJoin& held, const Embedding& embedding)
      : level_(level),
        held_(held),
        embedding_(embedding),
        from_(read_from_list(level)),
        scan_(level, false) {
    for (const auto& [left, right] : held.join.equalities)
      ensured_.add(in_level(left), in_level(right));
  }

  bool run(bool duplicates_matter, std::vector<CoreScan>& scans) {
    for (std::size_t i = 0; i < embedding_.bindings.size(); ++i) {
      if (!bind(held_.join.accesses[i], embedding_.bindings[i])) return false;
    }
    if (duplicates_matter && !keep_duplicates(held_, scan_.scan())) return false;
    const bool is_page = take_order() && level_->limitCount != nullptr;
    std::erase_if(from_.conditions, [&](Node* condition) { return is_ensured(condition); });
    Expressions conditions;
    for (Node* condition : from_.conditions) add_conjunct(conditions, with_equal_sides(condition));
    from_.conditions = conditions;
    write_from_list(level_, with_scan(from_));
    replace_columns_of_level(level_, [&](const Var& var) { return image_of_column(var); });
    from_ = read_from_list(level_);
    if (!std::ranges::all_of(embedding_.entries, [&](int index) { return drop_or_rejoin(index); }))
      return false;
    for (const auto& [index, looked_up_by] : lookups_) drop_lookup(index, looked_up_by);
    write_from_list(level_, from_);
    level_->hasSubLinks = true;

    if (is_page) scan_.scan().page_rows = page_rows_of(level_);
    scan_.finish(level_, *held_.cores, held_.core, is_page ? level_->limitCount : nullptr,
                 is_page ? level_->limitOffset : nullptr, scans);
    give_operands(level_, operands_, scans);
    entry_of(level_, scan_.index())->lateral = is_lateral_;
    scans.back().is_correlated |= is_lateral_;
    return true;
  }

 private:
  Term in_level(const Term& term) const { return renumbered(term, embedding_.numbers); }

  // It comes last if it reads other items, and else first, since they may read it.
  FromList with_scan(FromList from) const {
    from.items.insert(is_lateral_ ? from.items.end() : from.items.begin(), item_for(scan_.index()));
    return from;
  }

  bool bind(const Access& access, const AccessValues& binding) {
    const auto given =
        std::ranges::find(operands_, access.operand, &std::pair<Operand, Operand>::first);
    if (given != operands_.end()) {
      const auto first = std::ranges::find(held_.join.accesses, access.operand, &Access::operand);
      if (access.operand.single) ensured_.add(in_level(access.column), in_level(first->column));
      return true;
    }
    Term value = binding.value;
    if (binding.is_array) {
      std::erase_if(from_.conditions, [&](Node* each) { return same(each, binding.condition); });
      if (!access.operand.single) {
        operands_.push_back(
            {access.operand, {Operand::Kind::kArray, value.expression, value.codec, 0, false}});
        return true;
      }
      value.expression = add_item(distinct_elements(value.expression, value.codec));
      if (value.expression == nullptr) return false;
    }
    ensured_.add(in_level(access.column), value);
    operands_.push_back(
        {access.operand, {.expression = as_operand(value.expression), .codec = value.codec}});
    values_.push_back(value);
    // The items that are lateral themselves could no longer come both before the scan and after it.
    return !is_lateral_ ||
           std::ranges::none_of(items_of<RangeTblEntry>(level_->rtable), &RangeTblEntry::lateral);
  }

  // Returns the subquery's one column, or null if the subquery is.
  Node* add_item(Query* subquery) {
    if (subquery == nullptr) return nullptr;
    append(level_->rtable, subquery_entry(subquery));
    from_.items.push_back(item_for(list_length(level_->rtable)));
    return column_like(list_length(level_->rtable), 1, outputs_of(subquery)[0]->expr);
  }

  Expressions conditions_on(int index) const {
    Expressions own = from_.conditions;
    std::erase_if(own, [&](Node* each) { return entries_read_by(each) != std::vector{index}; });
    return own;
  }

  // A value from a table of which the request picks one row becomes a scalar subquery. The scan
  // then runs once, and its order is of use.
  Node* as_operand(Node* value) {
    const std::vector<int> read = entries_read_by(value);
    if (read.empty()) return value;
    if (read.size() > 1 ||
        !gives_one_row(level_, {item_for(read[0])}, conditions_on(read[0]), {})) {
      is_lateral_ = true;
      return value;
    }
    Query* lookup = subquery_over(level_, {item_for(read[0])}, conditions_on(read[0]));
    add_target(lookup, value, "value");
    // A snapshot can show two rows with one key, if its own transaction has replaced one.
    lookup->limitCount = as_node(fenced(makeConst, INT8OID, -1, InvalidOid, sizeof(int64),
                                        Int64GetDatum(1), false, FLOAT8PASSBYVAL));
    lookups_.emplace_back(read[0], conditions_on(read[0]));
    return sublink_of(EXPR_SUBLINK, lookup);
  }

  // Asks for the rows in the level's order, if its sort keys are all among the core's outputs.
  bool take_order() {
    if (is_lateral_ || is_grouped(level_) || level_->sortClause == NIL ||
        level_->distinctClause != NIL || level_->hasWindowFuncs || level_->hasTargetSRFs ||
        level_->limitOption == LIMIT_OPTION_WITH_TIES)
      return false;
    const TermClasses classes = classes_of_level(level_);
    const std::vector<Term>& outputs = held_.join.outputs;
    std::vector<SortKey> order;
    for (SortGroupClause* key : items_of<SortGroupClause>(level_->sortClause)) {
      Node* sorted = fenced(get_sortgroupclause_expr, key, level_->targetList);
      const std::optional<SortTerm> term =
          IsA(without_collation(sorted), Var) ? as_sort_term(sorted, key->sortop) : std::nullopt;
      if (!term) return false;
      const auto found = std::ranges::find_if(outputs, [&](const Term& output) {
        return classes.are_equal(in_level(output), term->term);
      });
      const int output = static_cast<int>(found - outputs.begin());
      if (found == outputs.end() ||
          !is_kept_in_order((*held_.cores)[held_.core], output, term->ordering))
        return false;
      order.push_back({output, term->descending, key->nulls_first});
    }
    scan_.scan().order = order_to_ask_for((*held_.cores)[held_.core], std::move(order));
    sort_by(level_, scan_.inner_number(ScanColumn::Kind::kPosition, "position"));
    scan_.scan().sorted_by = sorted_columns(level_, 1, scan_.index());
    return true;
  }

  // Whether every row of the scan passes the condition.
  bool is_ensured(Node* condition) const {
    const std::optional<Equality> sides = sides_of_equality(condition);
    if (sides && ensured_.has(sides->left) && ensured_.are_equal(sides->left, sides->right))
      return true;
    const std::vector<int> read = entries_read_by(condition);
    for (int i = 0; i < std::ssize(embedding_.numbers) && read.size() == 1; ++i) {
      if (held_.join.has(i) && embedding_.numbers[i] + 1 == read[0])
        return is_implied(condition, filters_of(held_.join, i, read[0]));
    }
    return false;
  }

  Node* output_column(int output) {
    const Term& term = held_.join.outputs[output];
    return scan_.column({.source = output, .type = type_of(term.expression)},
                        collation_of(term.expression),
                        held_.join.occurrences[term.occurrence.value()].name_of(term.expression));
  }

  // Something of the term's type that is equal to it and reads no embedded table. Null if none is.
  Node* equal_value(const Term& term) {
    for (const Term& member : ensured_.equal_to(term)) {
      if (!can_convert(member.expression, term.expression)) continue;
      for (int i = 0; i < std::ssize(held_.join.outputs); ++i) {
        const Term output = in_level(held_.join.outputs[i]);
        if (same(output.expression, member.expression) &&
            (output.codec == member.codec || is_image(output)))
          return converted(output_column(i), term.expression);
      }
    }
    const auto value = std::ranges::find_if(values_, [&](const Term& each) {
      return ensured_.are_equal(term, each) &&
             are_interchangeable(each.expression, term.expression) &&
             !has_node(each.expression, T_SubLink);
    });
    return value != values_.end() ? value->expression : nullptr;
  }

  // What has the very bits of an embedded table's column. Null if nothing has, or for another
  // column.
  Node* image_of_column(const Var& var) {
    Node* column = as_node(copy_of(&var));
    if (!reads_any(column, embedding_.entries) || var.varattno <= 0) return nullptr;
    for (int i = 0; i < std::ssize(held_.join.outputs); ++i) {
      const Term output = in_level(held_.join.outputs[i]);
      if (same(output.expression, column) && is_image(output)) return output_column(i);
    }
    const std::optional<Codec> codec = distinct_codec(column);
    return codec && equal_by_image(column) ? equal_value({column, *codec, std::nullopt}) : nullptr;
  }

  // An equality needs only equal values for its sides, and not their very bits.
  Node* with_equal_sides(Node* condition) {
    const std::optional<Equality> sides = sides_of_equality(condition);
    if (!sides) return condition;
    return replace_nodes(condition, [&](Node* node, int /*depth*/) -> Node* {
      if (node == condition || without_collation(node) != node) return nullptr;
      for (const Term& side : {sides->left, sides->right}) {
        if (node != side.expression || !reads_any(node, embedding_.entries)) continue;
        if (Node* value = equal_value(side)) return value;
      }
      return node;
    });
  }

  bool is_read(const FromList& from, int index) const {
    Query rest = *level_;
    write_from_list(&rest, from);
    return reads_any(list_of(columns_of_level(&rest)), {index});
  }

  bool drop_or_rejoin(int index) {
    if (!is_read(from_, index))
      return std::erase_if(from_.items, [&](Node* item) { return index_of(item) == index; }) > 0;
    const RangeTblEntry* entry = entry_of(level_, index);
    for (const std::vector<AttrNumber>& key : unique_keys(entry->relid, entry->inh, true)) {
      Expressions ties;
      for (const AttrNumber number : key) {
        Node* column = table_column(index, entry->relid, number);
        const std::optional<Codec> codec = distinct_codec(column);
        const Term term{column, codec.value_or(Codec{}), std::nullopt};
        Node* value =
            codec && (ensured_.has(term) || is_never_null(entry->relid, entry->inh, number))
                ? equal_value(term)
                : nullptr;
        if (value != nullptr)
          ties.push_back(comparison_of(equality_of(column), column, value, collation_of(column)));
      }
      if (ties.size() != key.size()) continue;
      from_.conditions.insert(from_.conditions.end(), ties.begin(), ties.end());
      return true;
    }
    return false;
  }

  // If its row is missing, the scan's operand is NULL and the scan is empty.
  void drop_lookup(int index, const Expressions& looked_up_by) {
    FromList without = from_;
    std::erase_if(without.items, [&](Node* item) { return index_of(item) == index; });
    std::erase_if(without.conditions, [&](Node* each) { return contains(looked_up_by, each); });
    if (!is_read(without, index)) from_ = without;
  }

  Query* level_;
  const HeldJoin& held_;
  const Embedding& embedding_;
  FromList from_;
  ScanBuilder scan_;
  TermClasses ensured_;       // what is equal in every row of the scan
  std::vector<Term> values_;  // those among them that the scan is given
  std::vector<std::pair<Operand, Operand>> operands_;
  // The entries that have become scalar subqueries, each with the conditions that went there too.
  std::vector<std::pair<int, Expressions>> lookups_;
  bool is_lateral_ = false;
};

}  // namespace

bool substitute(Query* level, const HeldJoin& held, const Embedding& embedding,
                bool duplicates_matter, std::vector<CoreScan>& scans) {
  return Substitution(level, held, embedding).run(duplicates_matter, scans);
}

void give_operands(Query* level, const std::vector<std::pair<Operand, Operand>>& operands,
                   std::vector<CoreScan>& scans) {
  CoreScan& scan = scans.back();
  scan.operands.clear();
  scan.own_operands.clear();
  Expressions values;
  for (const auto& [own, given] : operands) {
    scan.own_operands.push_back(own);
    scan.operands.push_back(given);
    values.push_back(given.expression);
  }
  scan.is_correlated |= is_correlated(list_of(values));
  for (const auto [node, depth] : nodes_of(level)) {
    auto* entry = CQAP_NODE_IF(RangeTblEntry, node);
    const std::optional<ScanCall> call = entry != nullptr ? scan_call_of(entry) : std::nullopt;
    if (call && call->number == std::ssize(scans) - 1) set_scan_operands(entry, values);
  }
}

}  // namespace cqap::pg::query
