#pragma once

#include <optional>
#include <vector>

#include "pg/translate/divide/cores.h"
#include "pg/translate/normalize/from_list.h"

namespace cqap::pg::query {

// The part of a level's FROM and WHERE that a core can take, and the part that stays.
struct LevelJoin {
  std::vector<int> entries;  // the range table indexes of the items taken
  std::vector<Arm> arms;
  FromList rest;

  // The Vars of `entries` for which each arm has an expression in its own `columns`. The rest of
  // the level reads the first `needed`. The others are keys, and an arm may have null for them.
  Expressions columns;
  std::size_t needed = 0;
  // The whole rows and system columns of `entries` that the level reads. Only a table has those.
  Expressions table_only;

  // Whether all arms have all the columns of an expression of the level.
  bool covers(Node* expression) const;
  // Such an expression, over an arm's occurrences.
  Node* in_arm(const Arm& arm, Node* expression) const;

  // The shortest key of one of `entries` that all arms have.
  std::optional<Expressions> key_of(const Query* level, int index) const;

  bool is_whole_level() const;
  // Whether every arm reads a table and leaves no condition to the rim.
  bool core_decides() const;

  // The columns of `entries` that `clauses` or `rest` read.
  Expressions columns_read(const Query* level, Node* clauses) const;
};

struct JoinWanted {
  bool duplicates_matter = true;
  // The level is run once and read whole, so a join that no argument narrows is as good as any.
  bool may_be_listed = false;
  bool may_read_whole_rows = false;
  // The caller will add an argument to each arm, as the step of a recursion does.
  bool gets_an_argument = false;
};

// Takes all that it can of a normalized level. None if that would make a core that lists what
// SQL need not, or one with no table. Throws kUnsupported or kLimitExceeded if flattening fails.
std::optional<LevelJoin> take_join(const Query* level, const JoinWanted& wanted, Cores& cores);

}  // namespace cqap::pg::query
