#pragma once

#include <cstdint>
#include <vector>

#include "pg/translate/divide/level_join.h"

// The aggregates of a level. The core computes those that it can for each of its rows. If those
// rows are not yet the level's groups, the rim combines the results.

namespace cqap::pg::query {

class ScanBuilder;

class Aggregates {
 public:
  // Without `in_core`, the core only counts. The arguments must outlive this object.
  Aggregates(const Query* level, LevelJoin& join, Cores& cores, bool in_core);

  // Whether one of them must see each duplicate as a row of its own.
  bool need_duplicates() const;
  // Whether the rim needs no column for any of them.
  bool all_in_core() const;
  bool any_in_core() const;
  // The level's target list and HAVING, without those that the core computes.
  Node* clauses_of_rim() const;

  // If the level's only aggregate is count(*) or count(DISTINCT x), its arguments.
  std::optional<Expressions> lone_count() const;
  // Makes the core's count that of count(DISTINCT x), if no other aggregate needs a count. The
  // core's rows, over `read`, must be the level's groups.
  bool count_distinct_values(const Expressions& read);
  // The level's other columns, had that been done.
  Node* clauses_without_distinct_count() const;
  // Says that each of them is the core's count, or its total.
  void take_as_count();

  // Whether the expression's value is the count of one of the core's rows.
  bool is_count(Node* expression) const;
  // Gives the core the parts of a HAVING that compare that count, and returns the others.
  Expressions take_count_tests(Node* having, CoreQuery& core) const;

  // Gives the core and the arms the functions and their arguments.
  void add_to(CoreQuery& core) const;

  // A clause of the level over the scan's columns. With `complete`, the scan's rows are the groups
  // and no aggregate is left. `count` is the column that stands for count(*).
  Node* over_scan(Node* clause, ScanBuilder& scan, Node* count, bool complete) const;

 private:
  enum class Way : std::uint8_t {
    kCount,      // it is the count of the core's row
    kPartial,    // the core computes it, as function `first`
    kAverage,    // from the sum `first`, and the count after it
    kWeighted,   // a count that the rim makes by adding up the core's
    kAsWritten,  // it ignores duplicates
    kEveryRow,   // it needs them
  };
  struct Part {
    Aggref* call;
    Way way;
    int first = 0;
  };
  struct Partial {
    Aggregate::Function function;
    std::vector<OrderedTerm> arguments;  // one for each arm
  };

  Part part_for(Aggref* call, Cores& cores, bool in_core);
  std::optional<std::vector<OrderedTerm>> arguments_of(const Aggref* call, Oid sort_operator) const;
  const Part* find(Node* expression) const;
  const Part* distinct_count() const;
  Node* without(const std::function<bool(const Part&)>& is_dropped) const;
  Node* value_of(const Part& part, ScanBuilder& scan, Node* count, bool complete) const;

  const Query* level_;
  LevelJoin& join_;
  std::vector<Part> parts_;
  std::vector<Partial> partials_;
};

}  // namespace cqap::pg::query
