#include "answer/branch_executor.h"

#include <algorithm>
#include <vector>

#include "join/groups.h"
#include "join/summarizer.h"
#include "join/tally.h"

namespace cqap {
namespace {

// These choose between ways to the same rows, and matter only where those cost about the same.

// Up to this many requests are probed one by one, to see what is stored for them. That takes a few
// microseconds, as does the cheapest search over so many values.
constexpr Count kMostProbed = 64;
// Reading this many stored rows, with their late columns, takes about as long as starting a search.
constexpr std::size_t kFewStoredRows = 32;

}  // namespace

BranchExecutor::BranchExecutor(Generation& generation, const IdBranch& branch)
    : generation_(generation),
      branch_(branch),
      plain_(branch.planned && branch.single == branch.join.query.access && !branch.join.summary &&
             !branch.has_conditions() && Reducer::is_needless(branch, branch.join)),
      rows_(generation.context, branch),
      search_(generation.context, branch, rows_),
      conditions_(generation.context, branch, {}, {}, {}) {
  request_.sets.variables = branch.join.query.access - branch.single;
  if (!branch.planned) return;
  planned_ = std::make_unique<JoinExecutor>(generation, *branch.planned);
  work_bound_ = cqap::work_bound(branch.join, planned_->manifest());
  if (plain_) keys_ = find_keys();
}

// Empty unless each access variable has one.
std::vector<BranchExecutor::Key> BranchExecutor::find_keys() const {
  std::vector<Key> keys;
  for (const Var v : branch_.single) {
    const std::vector<std::vector<int>>& parts = branch_.join.variables[number(v)].arguments;
    if (parts.size() != 1 || parts.front().size() != 1) return {};
    const Argument& argument = generation_.definition.arguments[parts.front().front()];
    if (argument.core) return {};
    keys.push_back({v, parts.front().front(), argument.domain});
  }
  return keys;
}

// The id that all these arguments have, one of which is single, or kNoId.
Id BranchExecutor::single_id(const std::vector<int>& positions) const {
  const ArgumentSets arguments = request_.arguments;
  const int least = positions.size() == 1 ? positions.front()
                                          : std::ranges::min(positions, {}, [&](int position) {
                                              return arguments[position].ids.count;
                                            });
  if (arguments[least].ids.empty()) return kNoId;
  Id id = kNoId;
  arguments[least].ids.for_each([&](Id only) { id = only; });
  const auto has_it = [&](int position) {
    return position == least || arguments[position].ids.contains(id);
  };
  return std::ranges::all_of(positions, has_it) ? id : kNoId;
}

bool BranchExecutor::bind_tuple(Var v) {
  const JoinVariable& variable = branch_.join.variables[number(v)];
  std::vector<Id> parts;
  parts.reserve(variable.arguments.size());
  for (const std::vector<int>& positions : variable.arguments)
    parts.push_back(single_id(positions));
  request_.values[number(v)] = generation_.values.find(variable.domain, tuple_value(parts));
  return request_.values[number(v)] != kNoId;
}

bool BranchExecutor::bind_set(Var v) {
  const std::span<const int> positions = branch_.join.variables[number(v)].arguments.front();
  IdSet& set = request_.sets.sets[number(v)];
  set = request_.arguments[positions.front()].ids;
  for (const int position : positions.subspan(1)) {
    SetAlgebra& sets = generation_.sets;
    sets.work.reset();
    set = sets.as_id_set(
        sets.both(Frontier::of(set), Frontier::of(request_.arguments[position].ids)));
  }
  return !set.empty();
}

bool BranchExecutor::bind(ArgumentSets arguments) {
  request_.arguments = arguments;
  for (const Var v : branch_.single) {
    const JoinVariable& variable = branch_.join.variables[number(v)];
    if (variable.arguments.size() > 1) {
      if (!bind_tuple(v)) return false;
    } else {
      request_.values[number(v)] = single_id(variable.arguments.front());
      if (request_.values[number(v)] == kNoId) return false;
    }
  }
  for (const Var v : request_.sets.variables) {
    if (!bind_set(v)) return false;
  }
  return true;
}

Count BranchExecutor::count_requests() const {
  Count requests = 1;
  for (const Var v : request_.sets.variables)
    requests = times(requests, request_.sets.sets[number(v)].count);
  return requests;
}

// Makes each member of the product of the sets the planned join's request, until `visit` returns
// true.
template <typename Visit>
bool BranchExecutor::any_request(VarSet sets, Visit&& visit) {
  if (sets.empty()) {
    planned_->request() = request_.values;
    return visit();
  }
  const Var v = sets.front();
  bool found = false;
  const CacheScope cache;
  request_.sets.sets[number(v)].for_each([&](Id id) {
    if (found) return;
    check_interrupts();
    request_.values[number(v)] = id;
    found = any_request(sets - v, visit);
    cache.relieve();
  });
  return found;
}

// What to ask of the planned join, if that alone is as quick as a search could be. Its lists are in
// the order of ids, so it can cut a page short only where that is the order that is wanted.
[[gnu::always_inline]] inline std::optional<Listing> BranchExecutor::plain_listing(
    const RowsWanted& wanted, Answer& out) {
  if (!plain_ || wanted.as_set != nullptr || !wanted.having.is_everything()) return {};
  if (branch_.groups.empty()) return Listing{};
  const SortKey* const key = rows_.leading_key(wanted.order);
  if (key != nullptr && !key->output) return Listing{};
  const Var v = branch_.groups.front();
  const bool by_id =
      branch_.groups.size() == 1 && key != nullptr && branch_.output(*key->output).is(v);
  if (wanted.first_rows > kMaxIds) return Listing{.ordered = by_id};
  if (wanted.total || branch_.groups.size() > 1) return {};
  if (key == nullptr) return Listing{wanted.first_rows, true};
  // NULL has the last id. After it come the values that changes have added, wherever they belong.
  if (!by_id || key->nulls_first != key->descending) return {};
  const bool correctable =
      !key->descending && generation_.values.keeps_order(branch_.join.domain(v));
  if (!correctable && planned_->is_touched(out)) return {};
  return Listing{wanted.first_rows, true, key->descending};
}

// Returns false if the summary has to be searched for anew.
bool BranchExecutor::correct_summary(bool cut, Answer& out) {
  if (generation_.delta.empty()) return true;
  if (summary_correction_ == nullptr) {
    summary_correction_ = std::make_unique<SummaryCorrection>(
        generation_.context, branch_, generation_.manifest, generation_.delta);
  }
  return summary_correction_->apply(request_.values, cut, out);
}

// Returns false if the request has no summary. One that has is too heavy for the plan, so if its
// summary will not do, it is searched for with no bound.
bool BranchExecutor::answer_by_summary(const RowsWanted& wanted, Answer& out) {
  if (!planned_->probe_summary(out)) return false;
  const bool cut = Summarizer::remove_cut(out);
  bool enough = correct_summary(cut, out);
  if (enough && branch_.has_conditions()) {
    if (!conditions_.prepare(request_.arguments, request_.values)) clear(out);
    Binding row = request_.values;
    keep_rows(out, [&](std::size_t position) {
      scatter(out.ids.data() + position * branch_.groups.size(), branch_.groups, row);
      return conditions_.admits_row(row);
    });
  }
  if (cut) {
    const SortKey* const key = rows_.leading_key(wanted.order);
    enough = enough && key != nullptr && !key->output && key->descending && !wanted.total &&
             out.rows >= wanted.first_rows;
  }
  if (enough) {
    ++(cut ? search_tally.stored_rankings : search_tally.stored_summaries);
    rows_.select(wanted, request_.values, out);
  } else {
    clear(out);
    search_unbounded(wanted, out);
    if (!generation_.delta.empty()) summary_correction_->charge(generation_.sets.work.spent());
  }
  return true;
}

// The limit grows by what reading `rows` stored rows is taken to need.
bool BranchExecutor::search_within(std::uint64_t most_work, std::uint64_t rows,
                                   const RowsWanted& wanted, Answer& out) {
  Work& work = generation_.sets.work;
  work.reset();
  const WorkLimit limit(work, most_work);
  work.credit_rows(rows);
  bool done = true;
  try {
    search_.answer(request_, wanted, out);
    out.path = std::max(out.path, Path::kDirect);
  } catch (const Abandoned&) {
    ++search_tally.searches_abandoned;
    clear(out);
    done = false;
  }
  out.work += work.net();
  return done;
}

void BranchExecutor::search_unbounded(const RowsWanted& wanted, Answer& out) {
  out.work_bound.reset();
  Work& work = generation_.sets.work;
  work.reset();
  search_.answer(request_, wanted, out);
  out.path = std::max(out.path, Path::kDirect);
  out.work += work.net();
}

void BranchExecutor::answer_by_requests(std::optional<Strategy> strategy, const RowsWanted& wanted,
                                        Answer& out) {
  if (!conditions_.prepare(request_.arguments, request_.values)) return;
  add_to_bound(out, product_of_work(count_requests() - 1, *work_bound_));
  Reducer reducer(generation_.context, branch_, branch_.join, &conditions_);
  // Without groups or counts, one row is all that there can be.
  const bool one_will_do = branch_.kind != AnswerKind::kCounts && branch_.groups.empty();
  any_request(request_.sets.variables, [&] {
    clear(out);
    if (strategy) {
      planned_->answer(*strategy, {}, out);
    } else {
      planned_->answer_by_fallback(out);
    }
    reducer.add(request_.values, out);
    return one_will_do && !reducer.empty();
  });
  reducer.finish(out);
  rows_.select(wanted, request_.values, out);
}

void BranchExecutor::race(const RowsWanted& wanted, Answer& out) {
  const Join& join = branch_.join;
  const Count requests = count_requests();
  // A search has nothing to share between requests that each give one count.
  const bool apart =
      join.listed().empty() &&
      (requests == 1 || (join.kind == AnswerKind::kCounts && requests <= kMostProbed &&
                         join.query.access != join.query.all()));
  if (apart) {
    answer_by_requests(Strategy::kAuto, wanted, out);
    return;
  }
  Work probes;
  std::size_t stored_rows = 0;
  bool all_stored = requests <= kMostProbed && !join.listed().empty();
  if (all_stored) {
    any_request(request_.sets.variables, [&] {
      const std::optional<std::size_t> rows = planned_->stored_rows(probes);
      stored_rows += rows.value_or(0);
      all_stored = all_stored && rows.has_value();
      return false;
    });
  }
  // Where these probes find the answer they are made again, and counted then.
  if (all_stored && stored_rows <= kFewStoredRows) {
    answer_by_requests(Strategy::kAuto, wanted, out);
    return;
  }
  const std::uint64_t allowance = product_of_work(requests, planned_->manifest().fallback_work());
  if (!all_stored) out.work += probes.spent();
  if (requests > 1) add_to_bound(out, sum_of_work(allowance, probes.spent()));
  if (search_within(allowance, stored_rows, wanted, out)) return;
  // A single request has had its search.
  answer_by_requests(requests == 1 && !all_stored ? std::nullopt : std::optional(Strategy::kAuto),
                     wanted, out);
}

void BranchExecutor::answer(Strategy strategy, const RowsWanted& wanted, Answer& out) {
  for (const Var v : planned_ != nullptr ? branch_.single : VarSet())
    planned_->request()[number(v)] = request_.values[number(v)];
  if (const std::optional<Listing> listing = plain_listing(wanted, out)) {
    planned_->answer(strategy, *listing, out);
    rows_.select(wanted, request_.values, out);
  } else if (planned_ == nullptr || strategy == Strategy::kDirect) {
    search_unbounded(wanted, out);
  } else if (branch_.join.summary && answer_by_summary(wanted, out)) {
    // It has been answered.
  } else if (strategy == Strategy::kPanda) {
    answer_by_requests(strategy, wanted, out);
  } else {
    race(wanted, out);
  }
  rows_.to_outputs(request_.values, out);
}

std::unique_ptr<Batch> BranchExecutor::begin_batch(
    const std::function<ArgumentSets(std::size_t)>& resolve, std::size_t requests,
    Strategy strategy) {
  const BindRequest bind_request = [&](std::size_t request) {
    return bind(resolve(request)) ? &request_.values : nullptr;
  };
  return std::make_unique<Batch>(generation_, *planned_, bind_request, requests, strategy);
}

bool BranchExecutor::answer(Batch& batch, std::size_t request, Answer& out) {
  if (!batch.answer(request, out)) return false;
  rows_.to_outputs(planned_->request(), out);
  return true;
}

}  // namespace cqap
