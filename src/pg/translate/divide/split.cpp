#include "pg/translate/divide/split.h"

#include <utility>

#include "pg/translate/context.h"
#include "pg/translate/divide/closure.h"
#include "pg/translate/divide/division.h"
#include "pg/translate/flatten/flatten.h"
#include "pg/translate/normalize/from_list.h"
#include "pg/translate/normalize/outer_references.h"
#include "pg/translate/normalize/subqueries.h"

extern "C" {
#include <miscadmin.h>
#include <utils/memutils.h>
}

namespace cqap::pg::query {
namespace {

bool removes_all_duplicates(Node* tree) {
  fenced(check_stack_depth);
  const auto* operation = CQAP_NODE_IF(SetOperationStmt, tree);
  return operation == nullptr || (!operation->all && removes_all_duplicates(operation->larg) &&
                                  removes_all_duplicates(operation->rarg));
}

Need need_of_subqueries(const Query* level, Need need) {
  const bool matter = level->setOperations != nullptr
                          ? !removes_all_duplicates(level->setOperations)
                          : duplicates_matter(level, need);
  return matter ? Need::kBag : Need::kSet;
}

Need need_of(const SubLink* link) {
  if (link->subLinkType == EXISTS_SUBLINK) return Need::kExists;
  return link->subLinkType == ANY_SUBLINK || link->subLinkType == ALL_SUBLINK ? Need::kSet
                                                                              : Need::kBag;
}

// The one column of a recursion whose values are all that the level can tell, or 0.
int only_column_read(Query* level, int index, Need need) {
  const CommonTableExpr* cte = isolated_recursion(entry_of(level, index)->subquery);
  if (cte == nullptr) return 0;
  const bool is_set = removes_all_duplicates(castNode(Query, cte->ctequery)->setOperations);
  if (list_length(cte->ctecoltypes) == 1) return is_set || need == Need::kSet ? 1 : 0;
  Query* bare = copy_of(level);
  if (need == Need::kBag || refusal_of([&] { remove_join_aliases(bare); })) return 0;
  std::vector<int> read;
  for (Node* column : columns_of_level(bare)) {
    if (castNode(Var, column)->varno == index) intern(read, int{castNode(Var, column)->varattno});
  }
  return read.size() == 1 ? read[0] : 0;
}

class Splitter {
 public:
  explicit Splitter(ExistingCores* existing = nullptr) : existing_(existing) {}

  Split run(Query* statement) {
    isolate_recursion(statement);
    split(statement, {Need::kBag, true}, 0);
    if (existing_ != nullptr) return {{}, std::move(scans_), statement};
    if (scans_.empty()) {
      for (const auto [node, depth] : nodes_of(statement)) {
        const auto* entry = CQAP_NODE_IF(RangeTblEntry, node);
        if (entry != nullptr && entry->rtekind == RTE_RELATION && entry->inFromCl)
          check_table(entry);
      }
      if (too_large_) throw Error(*too_large_);
    }
    std::vector<CoreQuery> cores = used_cores();
    return {std::move(cores), std::move(scans_), statement};
  }

 private:
  // `column` is not 0 if the level is a recursion of which only that column's values matter.
  void split(Query* level, const LevelUse& use, int column) {
    fenced(check_stack_depth);
    const OuterReferences outer(level, references_);
    const std::size_t earlier_scans = scans_.size();
    if (!reads_outer_cte(level)) {
      note(refusal_of([&] {
        rewrite_tests_in_select_list(level);
        try_to_divide(level, use, column);
      }));
    }
    if (existing_ != nullptr && scans_.size() == earlier_scans) embed(level, use.need);
    split_inner_levels(level, use);
    outer.restore(level);
  }

  void embed(Query* level, Need need) {
    refusal_of([&] {
      Query* served = copy_of(level);
      if (!reads_outer_cte(level) && normalize_level(served, need) &&
          existing_->embed(served, need, scans_))
        *level = *served;
    });
  }

  // The translation is kept by each connection, so an attempt that fails leaves nothing in it.
  void try_to_divide(Query* level, const LevelUse& use, int column) {
    const Cores::Mark before = cores_.mark();
    const std::size_t scans = scans_.size();
    MemoryContext context = new_child_context();
    bool divided = false;
    note(refusal_of([&] {
      const ContextSwitch for_attempt(context);
      Query* copy = copy_of(level);
      divided = column != 0
                    ? list_closure(copy, column, cores_, scans_)
                    : normalize_level(copy, use.need) && divide_level(copy, use, cores_, scans_);
      divided = divided && (existing_ == nullptr || existing_->adopt(copy, cores_.all(), scans_));
      if (divided) *level = *copy;
    }));
    if (divided) return;
    scans_.resize(scans);
    if (existing_ != nullptr) return;  // it may refer to what it has been shown
    cores_.forget_since(before);
    fenced(MemoryContextDelete, context);
  }

  void note(const std::optional<Error>& refusal) {
    if (refusal && refusal->code() == ErrorCode::kLimitExceeded && !too_large_)
      too_large_ = refusal;
  }

  void split_inner_levels(Query* level, const LevelUse& use) {
    // PostgreSQL may push a level's conditions and joins down into its subqueries.
    const FromList from = read_from_list(level);
    const bool has_join =
        from.items.size() > 1 || (!from.items.empty() && index_of(from.items[0]) == 0);
    const bool only_lists = use.may_be_listed && !has_join && from.conditions.empty() &&
                            from.left_joins.empty() && level->havingQual == nullptr;
    std::vector<std::pair<Query*, LevelUse>> others;
    for (const auto [node, depth] : nodes_of(level)) {
      if (const auto* link = CQAP_NODE_IF(SubLink, node);
          link != nullptr && depth == 1 && !is_left_to_sql(link)) {
        others.push_back(
            {castNode(Query, link->subselect), {need_of(link), only_lists && from.items.empty()}});
      } else if (const auto* cte = CQAP_NODE_IF(CommonTableExpr, node);
                 cte != nullptr && depth == 1) {
        others.push_back({castNode(Query, cte->ctequery), {}});
      }
    }
    const Need need = need_of_subqueries(level, use.need);
    for (int index = 1; index <= list_length(level->rtable); ++index) {
      const RangeTblEntry* entry = entry_of(level, index);
      if (entry->rtekind != RTE_SUBQUERY) continue;
      split(entry->subquery, {need, only_lists}, only_column_read(level, index, need));
    }
    for (const auto& [query, its_use] : others) split(query, its_use, 0);
  }

  // Leaves out the cores that no scan reaches, and numbers the others anew.
  std::vector<CoreQuery> used_cores() {
    std::vector<CoreQuery> all = cores_.all();
    std::vector<bool> used(all.size());
    for (const CoreScan& scan : scans_) used[scan.core] = true;
    for (std::size_t core = all.size(); core-- > 0;) {
      for (const Operand* operand : all[core].operands()) {
        if (used[core] && operand->kind == Operand::Kind::kCore) used[operand->core] = true;
      }
    }
    std::vector<CoreQuery> kept;
    std::vector<int> numbers(all.size());
    for (std::size_t core = 0; core < all.size(); ++core) {
      if (!used[core]) continue;
      numbers[core] = static_cast<int>(kept.size());
      for (Operand* operand : all[core].operands()) {
        if (operand->kind == Operand::Kind::kCore) operand->core = numbers[operand->core];
      }
      kept.push_back(std::move(all[core]));
    }
    for (CoreScan& scan : scans_) scan.core = numbers[scan.core];
    return kept;
  }

  ExistingCores* existing_;
  Cores cores_;
  std::vector<CoreScan> scans_;
  int references_ = 0;
  std::optional<Error> too_large_;
};

}  // namespace

Split split_statement(Query* statement) { return Splitter().run(statement); }

Split split_around(Query* statement, ExistingCores& existing) {
  return Splitter(&existing).run(statement);
}

}  // namespace cqap::pg::query
