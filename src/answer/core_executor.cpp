#include "answer/core_executor.h"

#include <algorithm>
#include <utility>

#include "join/groups.h"

namespace cqap {
namespace {

RowsWanted rows_wanted(const Core& core, const AnswerOptions& options) {
  return {{}, options.order.value_or(core.order), options.first_rows, options.total};
}

IdSet members(const Frontier& set) { return set.walkable() ? IdSet::of(set.ids) : set.test; }

}  // namespace

CoreExecutor::CoreExecutor(Generation& generation, int core,
                           std::span<const std::uint32_t> counted_atoms)
    : generation_(generation),
      core_(generation.definition.cores[core]),
      kind_(counted_atoms.empty() ? core_.kind : AnswerKind::kCounts),
      counted_atoms_(counted_atoms.begin(), counted_atoms.end()),
      sorter_(generation.orders, core_.output_domains) {
  const std::vector<IdBranch>& built = generation.shape.cores[core];
  for (int i = 0; std::cmp_less(i, generation.definition.arguments.size()); ++i) {
    const auto reads_it = [i](const Branch& branch) { return branch.arguments[i].has_value(); };
    if (generation.definition.arguments[i].core == core &&
        std::ranges::any_of(core_.branches, reads_it)) {
      own_answer_.push_back(i);
    }
  }
  if (!counted_atoms.empty() && !own_answer_.empty()) {
    throw Error(ErrorCode::kUnsupported, "cqap cannot count the rows of a recursive query");
  }
  for (std::size_t b = 0; b < counted_atoms.size(); ++b) {
    recounted_.push_back(built[b].counting(counted_atoms[b]));
  }
  for (const IdBranch& branch : counted_atoms.empty() ? built : recounted_) {
    branches_.push_back(std::make_unique<BranchExecutor>(generation, branch));
    const std::optional<std::uint64_t> bound = branches_.back()->work_bound();
    work_bound_ =
        bound && work_bound_ ? std::optional(sum_of_work(*bound, *work_bound_)) : std::nullopt;
  }
  takes_values_ =
      branches_.size() == 1 && branches_.front()->takes_values() && core_.having.empty();
}

void CoreExecutor::open_account(Strategy strategy, Answer& out) const {
  if (work_bound_ && strategy != Strategy::kDirect) {
    add_to_bound(out, *work_bound_);
  } else {
    out.work_bound.reset();
    out.path = std::max(out.path, Path::kDirect);
  }
}

// Nothing if no count can pass.
std::optional<CountInterval> CoreExecutor::having(ArgumentSets arguments) const {
  Int128 least = 1;
  Int128 most = kTooMany;
  for (const CountTest& test : core_.having) {
    const Value& value = arguments[test.argument].value;
    if (value.null) return {};
    const Int128 n = value.integer;
    if (test.comparison >= Comparison::kEqual) {
      least = std::max(least, test.comparison == Comparison::kGreater ? n + 1 : n);
    }
    if (test.comparison <= Comparison::kEqual) {
      most = std::min(most, test.comparison == Comparison::kLess ? n - 1 : n);
    }
  }
  if (least > most) return {};
  return CountInterval{static_cast<Count>(least), static_cast<Count>(most)};
}

// `answer_branch(b, wanted)` puts a branch's rows in `out`, or returns false if an argument empties
// it.
template <typename AnswerBranch>
void CoreExecutor::unite(const RowsWanted& wanted, Answer& out, AnswerBranch&& answer_branch) {
  const auto run = [&](std::size_t b, const RowsWanted& of_branch) {
    clear(out);
    if (!answer_branch(b, of_branch)) out.path = std::max(out.path, Path::kDirect);
  };
  if (branches_.empty()) out.path = std::max(out.path, Path::kDirect);
  if (branches_.size() == 1 || kind_ == AnswerKind::kExists) {
    clear(out);
    for (std::size_t b = 0; b < branches_.size() && out.rows == 0 && out.total == 0; ++b)
      run(b, wanted);
    return;
  }
  // One of the union's first rows is one of the first in each branch that has it, provided that the
  // branches agree on the order. They do not if it depends on the counts, which have yet to be
  // summed.
  const bool by_outputs =
      !wanted.order.empty() &&
      std::ranges::all_of(wanted.order, [](const SortKey& key) { return key.output.has_value(); });
  const bool pages = wanted.having.is_everything() && !wanted.total &&
                     (by_outputs || kind_ != AnswerKind::kCounts);
  Groups groups(generation_.context, kind_, core_.aggregates, core_.output_domains.size());
  for (std::size_t b = 0; b < branches_.size(); ++b) {
    run(b, {{}, wanted.order, pages ? wanted.first_rows : kAll});
    groups.merge(out);
  }
  groups.finish(out);
  apply_having(wanted.having, out);
  if (wanted.total) out.total = total_of(out);
}

void CoreExecutor::rows(ArgumentSets arguments, Strategy strategy, const RowsWanted& wanted,
                        Answer& out) {
  unite(wanted, out, [&](std::size_t b, const RowsWanted& of_branch) {
    const Scratch::Frame frame(generation_.sets.scratch);
    if (!branches_[b]->bind(arguments)) return false;
    branches_[b]->answer(strategy, of_branch, out);
    return true;
  });
}

Frontier CoreExecutor::branch_values(BranchExecutor& branch, ArgumentSets arguments,
                                     Strategy strategy, CountInterval having, Answer& account) {
  if (!branch.bind(arguments)) return {};
  Frontier set;
  clear(account);
  branch.answer(strategy, {.having = having, .order = {}, .as_set = &set}, account);
  generation_.sets.work.reset();
  return account.rows == 0 ? set : Frontier::unordered(generation_.sets.copy(account.ids));
}

// Semi-naive evaluation: each round starts from just the values that the one before it has found.
Frontier CoreExecutor::fixed_point(std::span<ArgumentSet> arguments, Strategy strategy,
                                   Answer& account) {
  SetAlgebra& sets = generation_.sets;
  Slab& visited = sets.scratch.take_for_marks();
  const Id null = generation_.values.null_id(core_.output_domains.front());
  std::size_t expanded = 0;
  const CacheScope cache;
  for (std::uint64_t round = 0; round <= core_.max_rounds.value_or(round); ++round) {
    check_interrupts();
    const Scratch::Frame frame(sets.scratch);
    const std::span<Id> fresh = sets.copy(visited.marked().ids.subspan(expanded));
    if (round > 0 && fresh.empty()) break;
    expanded += fresh.size();
    const IdSet frontier =
        SetAlgebra::sort_distinct({fresh.begin(), std::remove(fresh.begin(), fresh.end(), null)});
    for (const int position : own_answer_) arguments[position].ids = frontier;
    for (const std::unique_ptr<BranchExecutor>& branch : branches_) {
      // The branches that have a plan are those that do not read the answer.
      if (branch->work_bound().has_value() != (round == 0)) continue;
      const Frontier found = branch_values(*branch, arguments, strategy, {}, account);
      if (found.size > 0) visited.mark(members(found));
    }
    cache.relieve();
  }
  return visited.marked();
}

Frontier CoreExecutor::values(std::span<ArgumentSet> arguments, Strategy strategy,
                              Answer& account) {
  open_account(strategy, account);
  if (!own_answer_.empty()) return fixed_point(arguments, strategy, account);
  const std::optional<CountInterval> counts = having(arguments);
  if (!counts) return {};
  if (branches_.size() == 1)
    return branch_values(*branches_.front(), arguments, strategy, *counts, account);
  if (!counts->is_everything()) {
    rows(arguments, strategy, {.having = *counts, .order = {}}, account);
    return Frontier::unordered(generation_.sets.copy(account.ids));
  }
  Union all(generation_.sets);
  for (const std::unique_ptr<BranchExecutor>& branch : branches_) {
    const Scratch::Frame frame(generation_.sets.scratch);
    const Frontier found = branch_values(*branch, arguments, strategy, {}, account);
    if (found.size > 0) all.add(members(found));
  }
  return all.finish();
}

void CoreExecutor::finish(const RowsWanted& wanted, Answer& out) {
  const auto has_overflowed = [](std::int64_t count) { return count < 0; };
  if (has_overflowed(out.total) || std::ranges::any_of(out.counts, has_overflowed)) {
    throw Error(ErrorCode::kOverflow, "count is out of range for type bigint");
  }
  out.truncated = out.rows >= wanted.first_rows;
  if (out.rows > std::min<std::size_t>(1, wanted.first_rows))
    sorter_.sort(wanted.order, wanted.first_rows, out);
}

void CoreExecutor::answer(std::span<ArgumentSet> arguments, const AnswerOptions& options,
                          Answer& out) {
  RowsWanted wanted = rows_wanted(core_, options);
  const bool only_size =
      wanted.first_rows == 0 && kind_ == AnswerKind::kRows && core_.output_domains.size() == 1;
  if (only_size || !own_answer_.empty()) {
    Frontier set = values(arguments, options.strategy, out);
    clear(out);
    out.total = wanted.total ? static_cast<std::int64_t>(set.size) : 0;
    if (!only_size) {
      generation_.sets.make_walkable(set);
      out.ids.assign(set.ids.begin(), set.ids.end());
      out.rows = out.ids.size();
    }
  } else {
    open_account(options.strategy, out);
    clear(out);
    if (const std::optional<CountInterval> counts = having(arguments)) {
      wanted.having = *counts;
      rows(arguments, options.strategy, wanted, out);
    }
  }
  finish(wanted, out);
}

[[gnu::flatten]] void CoreExecutor::answer_values(std::span<const ArgumentValues> arguments,
                                                  const AnswerOptions& options, Answer& out) {
  const RowsWanted wanted = rows_wanted(core_, options);
  open_account(options.strategy, out);
  clear(out);
  if (branches_.front()->bind(arguments)) {
    branches_.front()->answer_values(options.strategy, wanted, out);
  } else {
    out.path = Path::kDirect;
  }
  finish(wanted, out);
}

void CoreExecutor::release_memory() {
  sorter_.release_memory();
  for (const std::unique_ptr<BranchExecutor>& branch : branches_) branch->release_memory();
}

std::optional<CoreExecutor::Batches> CoreExecutor::begin_batch(
    const std::function<ArgumentSets(std::size_t)>& resolve, std::size_t requests,
    Strategy strategy) {
  if (!core_.having.empty() || !std::ranges::all_of(branches_, &BranchExecutor::is_plain))
    return {};
  Batches batches;
  for (const std::unique_ptr<BranchExecutor>& branch : branches_) {
    batches.push_back(branch->begin_batch(resolve, requests, strategy));
  }
  return batches;
}

void CoreExecutor::answer(Batches& batches, std::size_t request, const AnswerOptions& options,
                          Answer& out) {
  open_account(options.strategy, out);
  const RowsWanted wanted = rows_wanted(core_, options);
  unite(wanted, out, [&](std::size_t b, const RowsWanted& /*of_branch*/) {
    return branches_[b]->answer(*batches[b], request, out);
  });
  if (wanted.total) out.total = total_of(out);
  finish(wanted, out);
}

}  // namespace cqap
