#include "pg/translate/divide/shapes.h"

#include <set>
#include <utility>

#include "pg/translate/distinct/distinct_keys.h"
#include "pg/translate/divide/groups.h"

extern "C" {
#include <catalog/pg_operator.h>
#include <catalog/pg_type.h>
#include <utils/typcache.h>
}

namespace cqap::pg::query {
namespace {

// Its expressions are inner ones.
struct Shape {
  Expressions conditions;
  Expressions columns;
  Expressions identity;  // a record to compare by image, and one to compare by value
};

// Two rows of a table that differ only in columns which no arm reads are duplicates of each other.
void drop_unread_from_identities(LevelJoin& join, const Expressions& read) {
  std::set<std::pair<Oid, AttrNumber>> used;
  const auto place_of = [](const Arm& arm, Node* column) {
    const Var* var = castNode(Var, column);
    return std::pair(arm.occurrences[var->varno - 1].scans[0].table, var->varattno);
  };
  for (const Arm& arm : join.arms) {
    Expressions all = {join.in_arm(arm, as_node(list_of(read))), as_node(list_of(arm.conditions)),
                       as_node(list_of(arm.set_identity))};
    for (const Term& term : arm.tested_terms()) all.push_back(term.expression);
    for (Node* column : columns_in(list_of(all))) used.insert(place_of(arm, column));
    for (const Occurrence& occurrence : arm.occurrences) {
      for (const Scan& scan : occurrence.scans) {
        for (Node* column : columns_in(list_of(scan.filters))) {
          used.emplace(scan.table, castNode(Var, column)->varattno);
        }
      }
    }
  }
  for (Arm& arm : join.arms) {
    std::erase_if(arm.bag_identity, [&](Node* part) {
      return IsA(part, Var) && !arm.occurrences[storable_in(part).value()].scans[0].columns &&
             !used.contains(place_of(arm, part));
    });
  }
}

void check_can_sort(const Expressions& values) {
  for (Node* value : values) {
    if (fenced(lookup_type_cache, type_of(value), TYPECACHE_CMP_PROC)->cmp_proc != InvalidOid)
      continue;
    refuse("counting a union of values that cannot be sorted", "Its arms may overlap.");
  }
}

class Shaper {
 public:
  Shaper(LevelJoin& join, const Expressions& read, bool by_identity, ScanBuilder& scan)
      : join_(join), read_(read), by_identity_(by_identity), scan_(scan), plain_(read.size()) {}

  ScanView run() {
    if (by_identity_) drop_unread_from_identities(join_, read_);
    for (std::size_t i = 0; i < read_.size(); ++i) {
      if (is_plain_in_arms(join_, read_[i])) plain_[i] = add_plain_output(read_[i]);
    }
    assign();
    ScanView view;
    for (std::size_t i = 0; i < read_.size(); ++i) {
      view.columns.push_back(
          scan_.exported(by_shape([&](const Shape& each) { return each.columns[i]; })));
    }
    view.conditions = conditions();
    Query* wrapper = scan_.wrapper();
    if (wrapper != nullptr && !view.conditions.empty()) {
      wrapper->jointree->quals = conjunction_of(std::exchange(view.conditions, {}));
    }
    if (by_identity_) keep_one_for_each_identity(wrapper);
    return view;
  }

 private:
  Node* add_output(Node* like, const std::string& name) {
    const ScanColumn column{.source = static_cast<int>(outputs_.size()), .type = type_of(like)};
    outputs_.push_back(scan_.inner_column(column, collation_of(like), name));
    return outputs_.back();
  }

  Node* add_plain_output(Node* column) {
    for (Arm& arm : join_.arms) {
      arm.outputs.push_back(image_of(without_relabeling(join_.in_arm(arm, column))));
    }
    const Term& first = join_.arms[0].outputs.back();
    return add_output(
        column, join_.arms[0].occurrences[first.occurrence.value()].name_of(first.expression));
  }

  // The output in which an arm gives one of its table columns. Arms share the outputs of one type.
  Node* output_for(Arm& arm, Node* column) {
    const Term term = image_of(column);
    arm.outputs.resize(outputs_.size());
    const auto fits = [&](std::size_t i) {
      return type_of(outputs_[i]) == type_of(column) &&
             collation_of(outputs_[i]) == collation_of(column);
    };
    for (const Term& wanted : {term, Term()}) {
      for (std::size_t i = 0; i < outputs_.size(); ++i) {
        if (arm.outputs[i] != wanted || !fits(i)) continue;
        arm.outputs[i] = term;
        return outputs_[i];
      }
    }
    arm.outputs.push_back(term);
    return add_output(column, arm.occurrences[term.occurrence.value()].name_of(column));
  }

  Shape shape_of(Arm& arm) {
    const auto over_outputs = [&](Node* expression) {
      return replace_columns(
          expression, [&](const Var& var) { return output_for(arm, as_node(copy_of(&var))); });
    };
    Shape shape;
    for (std::size_t i = 0; i < read_.size(); ++i) {
      shape.columns.push_back(plain_[i] != nullptr ? plain_[i]
                                                   : over_outputs(join_.in_arm(arm, read_[i])));
    }
    for (Node* condition : arm.conditions) shape.conditions.push_back(over_outputs(condition));
    if (by_identity_) {
      check_can_sort(arm.set_identity);
      shape.identity = {over_outputs(row_of(arm.bag_identity)),
                        over_outputs(row_of(arm.set_identity))};
    }
    return shape;
  }

  int add_shape(Shape shape) {
    // The core adds up the counts of equal rows, which is wrong if they are one row of the join.
    for (int i = 0; i < std::ssize(shapes_) && !by_identity_; ++i) {
      if (same(shapes_[i].columns, shape.columns) && same(shapes_[i].conditions, shape.conditions))
        return i;
    }
    shapes_.push_back(std::move(shape));
    return static_cast<int>(shapes_.size()) - 1;
  }

  // The core outputs only variables. So constants come from one more atom, over a table that has a
  // row whenever the arm has.
  void output_shape(Arm& arm, int shape) {
    const int number = static_cast<int>(arm.occurrences.size());
    int first = 0;
    while (!arm.has(first)) ++first;
    Occurrence constants;
    for (const Scan& scan : arm.occurrences[first].scans) {
      constants.scans.push_back({scan.table, scan.with_children, {}, std::nullopt});
    }
    constants.name = "shape";
    constants.counts_duplicates = false;
    arm.occurrences.push_back(std::move(constants));
    const auto constant = [&](Node* value) {
      return Term{value, image_codec(type_of(value)), number};
    };
    arm.outputs.resize(outputs_.size());
    for (std::size_t i = 0; i < outputs_.size(); ++i) {
      if (arm.outputs[i].expression == nullptr) arm.outputs[i] = constant(null_like(outputs_[i]));
    }
    arm.outputs.push_back(constant(integer_constant(shape)));
  }

  // The arms that read no table are taken out, and the scan gives one row for each.
  void assign() {
    std::vector<Shape> tableless;
    std::vector<int> shape_of_arm;
    for (Arm& arm : join_.arms) {
      Shape shape = shape_of(arm);
      if (arm.tables() == 0) {
        tableless.push_back(std::move(shape));
      } else {
        shape_of_arm.push_back(add_shape(std::move(shape)));
      }
    }
    std::erase_if(join_.arms, [](const Arm& arm) { return arm.tables() == 0; });
    if (shapes_.empty()) {  // the join is always empty, but its columns need types
      Shape& shape = shapes_.emplace_back();
      for (Node* column : read_) shape.columns.push_back(null_like(column));
    }
    if (shapes_.size() > 1) {
      shape_output_ = static_cast<int>(outputs_.size());
      for (std::size_t i = 0; i < join_.arms.size(); ++i)
        output_shape(join_.arms[i], shape_of_arm[i]);
    }
    for (Shape& shape : tableless) {
      scan_.scan().tableless_shapes.push_back(static_cast<int>(shapes_.size()));
      shapes_.push_back(std::move(shape));
    }
  }

  // The expression that `choose` gives for each row's shape.
  template <typename Choose>
  Node* by_shape(Choose choose) {
    Node* usual = choose(shapes_[0]);
    std::vector<std::pair<Node*, Node*>> others;
    for (int i = 1; i < std::ssize(shapes_); ++i) {
      Node* choice = choose(shapes_[i]);
      if (same(choice, usual)) continue;
      Node* shape = scan_.inner_column({ScanColumn::Kind::kShape, shape_output_, INT4OID},
                                       InvalidOid, "shape");
      others.emplace_back(comparison_of(Int4EqualOperator, shape, integer_constant(i)), choice);
    }
    return case_of(others, usual);
  }

  // What all shapes ask for stays outside the CASE, where the planner can make a join of it.
  Expressions conditions() {
    Expressions shared = shapes_[0].conditions;
    std::erase_if(shared, [&](Node* condition) {
      return !std::ranges::all_of(
          shapes_, [&](const Shape& each) { return contains(each.conditions, condition); });
    });
    Node* own = by_shape([&](const Shape& shape) {
      Expressions rest = shape.conditions;
      std::erase_if(rest, [&](Node* condition) { return contains(shared, condition); });
      return conjunction_of(rest);
    });
    if (!IsA(own, Const)) shared.push_back(own);
    return shared;
  }

  void keep_one_for_each_identity(Query* wrapper) {
    Node* bag = by_shape([](const Shape& shape) { return shape.identity[0]; });
    Node* set = by_shape([](const Shape& shape) { return shape.identity[1]; });
    Node* copy = scan_.inner_number(ScanColumn::Kind::kCopy, "copy");
    append(wrapper->distinctClause, by_image(wrapper, bag));
    append(wrapper->distinctClause, by_equality(wrapper, add_target(wrapper, set, nullptr)));
    append(wrapper->distinctClause, by_equality(wrapper, add_target(wrapper, copy, nullptr)));
    wrapper->hasDistinctOn = true;
  }

  LevelJoin& join_;
  const Expressions& read_;
  bool by_identity_;
  ScanBuilder& scan_;
  Expressions plain_;    // for each of `read_`, the output that all arms give it in, or null
  Expressions outputs_;  // the scan's column for each
  std::vector<Shape> shapes_;
  int shape_output_ = -1;
};

}  // namespace

ScanView assign_shapes(LevelJoin& join, const Expressions& read, bool by_identity,
                       ScanBuilder& scan) {
  return Shaper(join, read, by_identity, scan).run();
}

}  // namespace cqap::pg::query
