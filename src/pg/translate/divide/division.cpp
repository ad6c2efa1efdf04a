#include "pg/translate/divide/division.h"

#include <utility>

#include "pg/translate/divide/counts.h"
#include "pg/translate/flatten/flatten.h"
#include "pg/translate/flatten/scope.h"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
}

namespace cqap::pg::query {
namespace {

// SELECT test becomes SELECT WHERE test.
void move_test_to_where(Division& division) {
  Query* select = division.select;
  Node* test = as_node(outputs_of(select)[0]->expr);
  for (; IsA(test, BoolExpr) && castNode(BoolExpr, test)->boolop == NOT_EXPR;
       test = as_node(linitial(castNode(BoolExpr, test)->args))) {
    division.negated = !division.negated;
  }
  select->jointree->quals = test;
  select->targetList = select->sortClause = select->distinctClause = NIL;
}

// Flattening forgets which conditions were the view's, and so which must come first.
void check_leakproof(const Conjunction& conjunction) {
  Expressions evaluated = conjunction.conditions;
  evaluated.insert(evaluated.end(), conjunction.set_identity.begin(),
                   conjunction.set_identity.end());
  for (const Occurrence& occurrence : conjunction.occurrences) {
    for (const Scan& scan : occurrence.scans) {
      evaluated.push_back(as_node(list_of(scan.filters)));
      if (scan.columns) evaluated.push_back(as_node(list_of(*scan.columns)));
    }
  }
  if (!fenced(contain_leaked_vars, as_node(list_of(evaluated)))) return;
  refuse("a security barrier view with conditions that are not leakproof",
         "Such a condition could see rows that the view hides.",
         "Build the index on the view's tables, or apply the condition to the index's result.");
}

// Gives each table column that an arm's shape needs a slot of its type, sharing slots among arms.
class SlotFiller {
 public:
  SlotFiller(Arm& arm, std::vector<Slot>& slots) : arm_(arm), slots_(slots) {}

  Expressions over_slots(const Expressions& expressions) {
    Expressions results;
    for (Node* expression : expressions) {
      results.push_back(replace_columns(expression, [&](const Var& var) {
        return slots_[slot_for(as_node(copy_of(&var)))].column;
      }));
    }
    return results;
  }

 private:
  std::size_t slot_for(Node* column) {
    std::vector<Term>& outputs = arm_.outputs;
    outputs.resize(slots_.size());
    const Term term = image_of(column);
    const auto known = std::ranges::find(outputs, term);
    if (known != outputs.end()) return known - outputs.begin();
    for (std::size_t i = 0;; ++i) {
      Node* wanted = column_like(1, kFirstSlotColumn + i, column);
      if (i == slots_.size()) {
        slots_.push_back({wanted, arm_.occurrences[term.occurrence.value()].name_of(column)});
        outputs.emplace_back();
      }
      if (outputs[i].expression == nullptr && same(slots_[i].column, wanted)) {
        outputs[i] = term;
        return i;
      }
    }
  }

  Arm& arm_;
  std::vector<Slot>& slots_;
};

Shape shape_of(Arm& arm, Division& division) {
  SlotFiller filler(arm, division.slots);
  Shape shape;
  shape.columns = filler.over_slots(arm.columns);
  shape.conditions = filler.over_slots(arm.conditions);
  if (division.counts_by_identity) {
    shape.identity = filler.over_slots({row_of(arm.bag_identity), row_of(arm.set_identity)});
  }
  return shape;
}

int add_shape(Division& division, Shape shape) {
  // The core adds up the counts of equal rows, which is wrong if they are one row of the join.
  for (int i = 0; i < std::ssize(division.shapes) && !division.counts_by_identity; ++i) {
    const Shape& known = division.shapes[i];
    if (same(known.columns, shape.columns) && same(known.conditions, shape.conditions)) return i;
  }
  division.shapes.push_back(std::move(shape));
  return static_cast<int>(division.shapes.size()) - 1;
}

// The core outputs only variables. So constants come from one more atom, over a table that has a
// row whenever the arm has.
void output_shape(Arm& arm, int shape, const std::vector<Slot>& slots) {
  const int number = static_cast<int>(arm.occurrences.size());
  Occurrence constants;
  for (const Scan& scan : arm.occurrences[0].scans) {
    constants.scans.push_back({scan.table, scan.with_children, {}, std::nullopt});
  }
  constants.name = "shape";
  constants.counts_duplicates = false;
  arm.occurrences.push_back(std::move(constants));
  const auto constant = [&](Node* value) {
    return Term{value, image_codec(type_of(value)), number};
  };
  arm.outputs.resize(slots.size());
  for (std::size_t i = 0; i < slots.size(); ++i) {
    if (arm.outputs[i].expression == nullptr) arm.outputs[i] = constant(null_like(slots[i].column));
  }
  arm.outputs.push_back(constant(integer_constant(shape)));
}

void assign_shapes(Division& division, std::vector<Arm> arms) {
  std::vector<int> shape_of_arm;
  std::vector<Shape> tableless;
  for (Arm& arm : arms) {
    Shape shape = shape_of(arm, division);
    if (arm.occurrences.empty()) {
      tableless.push_back(std::move(shape));
    } else {
      shape_of_arm.push_back(add_shape(division, std::move(shape)));
      division.arms.push_back(std::move(arm));
    }
  }
  if (division.shapes.empty()) {  // the join is always empty, but its columns need types
    Shape& shape = division.shapes.emplace_back();
    for (Node* column : division.columns) shape.columns.push_back(null_like(column));
  }
  division.indexed_shapes = static_cast<int>(division.shapes.size());
  division.shapes.insert(division.shapes.end(), tableless.begin(), tableless.end());
  for (std::size_t i = 0; i < division.arms.size() && division.outputs_shape(); ++i) {
    output_shape(division.arms[i], shape_of_arm[i], division.slots);
  }
}

}  // namespace

std::optional<int> Division::slot_of(Node* expression) const {
  expression = without_relabeling(expression);
  if (shapes.size() > 1 || !IsA(expression, Var)) return std::nullopt;
  Node* value = without_relabeling(shapes[0].columns[position_of(columns, expression)]);
  if (!IsA(value, Var)) return std::nullopt;
  return castNode(Var, value)->varattno - kFirstSlotColumn;
}

bool Division::separates_rows(List* clause) const {
  std::vector<bool> covered(slots.size());
  for (SortGroupClause* key : items_of<SortGroupClause>(clause)) {
    Node* expression = fenced(get_sortgroupclause_expr, key, select->targetList);
    const std::optional<int> slot = slot_of(expression);
    if (slot && compares_by_image(key->eqop, expression)) covered[*slot] = true;
  }
  return shapes.size() == 1 && std::ranges::count(covered, false) == 0;
}

Division divide(const Contract& contract, bool guarded) {
  Division division;
  division.form = contract.form;
  division.select = copy_of(contract.select);
  if (contract.form == Form::kExists) move_test_to_where(division);
  for (Node* clause : {as_node(upper_expressions(division.select)), division.select->limitCount,
                       division.select->limitOffset}) {
    check_needs_no_cte(clause);
  }
  division.columns = columns_in(upper_expressions(division.select));

  std::vector<Arm> arms;
  for (Conjunction& conjunction : flatten(division.select, division.columns)) {
    if (guarded) check_leakproof(conjunction);
    arms.emplace_back(std::move(conjunction));
  }
  if (!arms.empty() && std::ranges::all_of(arms, [](Arm& a) { return a.occurrences.empty(); })) {
    refuse("a query that joins no table", "No table is read in FROM, or by EXISTS or IN in WHERE.",
           "Build the index on the subquery, and use its function in the expression.");
  }
  const bool counts = prepare_counts(division, arms);
  assign_shapes(division, std::move(arms));
  if (counts) {
    division.kind = AnswerKind::kCounts;
  } else if (!division.slots.empty() || division.outputs_shape()) {
    division.kind = AnswerKind::kRows;
  }
  return division;
}

}  // namespace cqap::pg::query
