#include "pg/translate/match/matching.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "pg/translate/match/fit.h"
#include "pg/translate/match/plain_join.h"
#include "pg/translate/match/substitution.h"
#include "pg/translate/work_limit.h"

extern "C" {
#include <catalog/pg_type.h>
}

namespace cqap::pg::query {
namespace {

// How far the search for an embedding got, from least to most.
enum class Progress : std::uint8_t {
  kNoPlainJoin,
  kTablesMissing,
  kNotEmbedded,
  kNotSubstituted,
  kFoundByKey
};

const char* reason_for(Progress progress) {
  switch (progress) {
    case Progress::kNoPlainJoin:
      return "the index's query has a union, negation, range, HAVING or recursion that the "
             "statement does not repeat";
    case Progress::kTablesMissing:
      return "no part of the statement has inner joins of all the index's tables";
    case Progress::kNotEmbedded:
      return "the statement lacks an equality or a filter of the index's query, or a value for one "
             "of its parameters";
    case Progress::kFoundByKey:
      return "the statement picks one row of each of the index's tables by its key";
    default:
      return "the statement needs columns or duplicates that the index does not give";
  }
}

// Points a scan of the statement's core at the core of the index that it fits.
bool redirect(CoreScan& scan, const CoreQuery& wanted, const CoreQuery& held, const Fit& fit) {
  // A total is of the counts if there are any, and else of the rows.
  if (scan.wants_total && wanted.kind != AnswerKind::kCounts && held.kind == AnswerKind::kCounts)
    return false;
  CoreScan result = scan;
  for (ScanColumn& column : result.columns) {
    using Kind = ScanColumn::Kind;
    if (column.kind == Kind::kOutput || (column.kind == Kind::kShape && column.source >= 0)) {
      column.source = fit.outputs[column.source];
    } else if (column.kind == Kind::kAggregate || column.kind == Kind::kAverage) {
      const int first = fit.aggregates[column.source];
      if (column.kind == Kind::kAverage && fit.aggregates[column.source + 1] != first + 1)
        return false;
      column.source = first;
    }
  }
  std::vector<SortKey> order = wanted.order;
  for (SortKey& key : order) {
    if (key.output) key.output = fit.outputs[*key.output];
  }
  result.order = order_to_ask_for(held, std::move(order));
  result.core = fit.core;
  result.counted_atoms = fit.counted_atoms;
  result.only_first_row = wanted.kind == AnswerKind::kExists;
  scan = std::move(result);
  return true;
}

bool has_tables_of(const Arm& join, const Query* level) {
  std::vector<Oid> tables;
  for (Node* item : read_from_list(level).items) {
    if (index_of(item) != 0) tables.push_back(entry_of(level, index_of(item))->relid);
  }
  return std::ranges::all_of(join.occurrences, [&](const Occurrence& each) {
    if (each.scans.empty()) return true;
    const auto found = std::ranges::find(tables, each.scans[0].table);
    if (found == tables.end()) return false;
    tables.erase(found);
    return true;
  });
}

// B-trees are then as quick, where the index would list all the rows that its operands allow.
bool is_found_by_key(const Query* level, const Embedding& embedding) {
  const TermClasses classes = classes_of_level(level);
  Expressions items;
  std::vector<Term> fixed;
  for (const int index : embedding.entries) items.push_back(item_for(index));
  for (Node* condition : read_from_list(level).conditions) {
    const std::optional<Equality> sides = sides_of_equality(condition);
    if (sides &&
        (columns_in(sides->left.expression).empty() || columns_in(sides->right.expression).empty()))
      std::ranges::copy(classes.equal_to(sides->left), std::back_inserter(fixed));
  }
  return gives_one_row(level, items, {}, fixed);
}

// A core's columns have no type modifiers, and would otherwise not compare equal to the level's.
void forget_type_modifiers(Query* level) {
  for (const auto [node, depth] : nodes_of(level)) {
    Var* var = CQAP_NODE_IF(Var, node);
    if (var != nullptr && var->vartype != RECORDOID) var->vartypmod = -1;
  }
}

class Matcher final : public ExistingCores {
 public:
  explicit Matcher(const std::vector<CoreQuery>& held) : held_(held) {
    for (int core = 0; core < std::ssize(held); ++core) {
      const std::optional<Arm> join = as_plain_join(held, core);
      // A core of one table is no faster than a B-tree when PostgreSQL does all else.
      if (join && join->tables() > 1) joins_.push_back({&held, core, *join});
    }
    std::ranges::stable_sort(joins_, std::greater(),
                             [](const auto& each) { return each.join.tables(); });
  }

  bool adopt(Query* level, const std::vector<CoreQuery>& cores,
             std::vector<CoreScan>& scans) override {
    CoreScan& scan = scans.back();
    std::vector<Fit> fits;
    for (int core = 0; core < std::ssize(held_); ++core) {
      if (std::optional<Fit> fit = fit_core(cores, scan.core, held_, core))
        fits.push_back(std::move(*fit));
    }
    // A core of the same kind has stored views that settle the request.
    std::ranges::stable_sort(fits, {}, [&](const Fit& fit) {
      return std::pair(!fit.counted_atoms.empty(), held_[fit.core].kind != cores[scan.core].kind);
    });
    for (const Fit& fit : fits) {
      if (!redirect(scan, cores[scan.core], held_[fit.core], fit)) continue;
      give_operands(level, fit.operands, scans);
      for (const Arm& arm : held_[fit.core].arms) result.tables += arm.tables();
      return true;
    }
    result.is_complete = false;
    return false;
  }

  bool embed(Query* level, Need need, std::vector<CoreScan>& scans) override {
    if (joins_.empty() || level->groupingSets != NIL) return false;
    const bool matter = duplicates_matter(level, need);
    forget_type_modifiers(level);
    join_subqueries(level, matter);
    for (const HeldJoin& held : joins_) {
      reach(Progress::kTablesMissing);
      if (!has_tables_of(held.join, level)) continue;
      reach(Progress::kNotEmbedded);
      for (const Embedding& embedding : embeddings_of(held.join, level)) {
        reach(Progress::kNotSubstituted);
        if (is_found_by_key(level, embedding)) {
          reach(Progress::kFoundByKey);
          continue;
        }
        Query* served = copy_of(level);
        if (!substitute(served, held, embedding, matter, scans)) continue;
        *level = *served;
        result.is_complete = false;
        result.tables += held.join.tables();
        return true;
      }
    }
    return false;
  }

  Matching result{nullptr, {}, true, 0, reason_for(Progress::kNoPlainJoin)};

 private:
  void reach(Progress progress) {
    if (progress <= progress_) return;
    progress_ = progress;
    result.reason = reason_for(progress);
  }

  const std::vector<CoreQuery>& held_;
  std::vector<HeldJoin> joins_;  // largest first
  Progress progress_ = Progress::kNoPlainJoin;
};

}  // namespace

Matching match_statement(Query* statement, const std::vector<CoreQuery>& held) {
  Matcher matcher(held);
  Split split;
  const WorkLimit limit(size_of(statement));
  if (refusal_of([&] { split = split_around(statement, matcher); }))
    return {nullptr, {}, false, 0, "the statement is too large for cqap"};
  matcher.result.rim = split.rim;
  matcher.result.scans = std::move(split.scans);
  return matcher.result;
}

}  // namespace cqap::pg::query
