#include "answer/join_executor.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "panda/stored_plan.h"

namespace cqap {
namespace {

// Starting a search takes roughly as long as this much work, even if it then finds nothing.
constexpr std::uint64_t kWorkPerDeltaJoin = 32;

}  // namespace

JoinExecutor::JoinExecutor(Generation& generation, int join)
    : generation_(generation),
      join_(generation.shape.joins[join]),
      manifest_(generation.manifest.branches[join]),
      stored_(join_, generation.manifest, manifest_, generation.input_pages,
              generation.stored_pages),
      direct_(join_.kind, join_, generation.input, generation.sets),
      delta_joins_(join_.kind, join_, generation.delta, generation.input, generation.sets),
      reach_(join_.query, generation.delta, delta_joins_, generation.sets),
      correction_(join_.kind, join_, delta_joins_, generation.input, generation.sets),
      search_bound_(join_.kind, join_, generation.manifest, generation.delta, generation.values) {}

std::optional<std::size_t> JoinExecutor::stored_rows(Work& work) {
  return join_.summary ? std::nullopt : stored_.size(request(), work);
}

bool JoinExecutor::probe_summary(Answer& out) {
  Work& work = generation_.sets.work;
  work.reset();
  const bool stored = stored_.answer(request(), {}, work, out);
  out.work += work.net();
  return stored;
}

bool JoinExecutor::is_touched(Answer& out) {
  if (generation_.delta.empty()) return false;
  Work& work = generation_.sets.work;
  work.reset();
  const DeltaJoinSet touching = touching_joins(out);
  out.work += work.net();
  reach_.charge(kWorkPerDeltaJoin * std::popcount(touching));
  return touching != 0;
}

void JoinExecutor::answer(Strategy strategy, Wish wish, Answer& out) {
  Work& work = generation_.sets.work;
  work.reset();
  out.path = std::max(out.path, settle(strategy, wish, out));
  out.work += work.net();
}

bool JoinExecutor::answer_within(std::uint64_t most_work, Answer& out) {
  Work& work = generation_.sets.work;
  work.reset();
  const std::optional<Path> path = probe_or_search(most_work, {}, out);
  out.path = std::max(out.path, path.value_or(Path::kDirect));
  out.work += work.net();
  return path.has_value();
}

std::optional<Path> JoinExecutor::probe_or_search(std::uint64_t most_work, Wish wish, Answer& out) {
  if (probe_built(wish, out)) return bring_up_to_date(wish, out) ? Path::kStored : Path::kDirect;
  return search_within(most_work, wish, out) ? std::optional(Path::kDirect) : std::nullopt;
}

Path JoinExecutor::settle(Strategy strategy, Wish wish, Answer& out) {
  if (strategy == Strategy::kDirect) {
    direct_.answer(wish, out);
    return Path::kDirect;
  }
  if (strategy == Strategy::kPanda) {
    const bool stored = join_.kind == AnswerKind::kCounts && probe_built(wish, out);
    if (!stored) answer_by_panda(out);
    bring_up_to_date(stored ? wish : Wish{}, out);
    return Path::kPanda;
  }
  if (const std::optional<Path> path = probe_or_search(manifest_.panda_work, wish, out))
    return *path;
  try {
    answer_by_panda(out);
  } catch (const Error& error) {
    // PANDA's tables can outgrow a request's memory. Direct search needs little, so it answers
    // instead, though it may then pass the bound.
    if (error.code() != ErrorCode::kOutOfMemory) throw;
    clear(out);
    direct_.answer(wish, out);
    return Path::kDirect;
  }
  bring_up_to_date({}, out);
  return Path::kPanda;
}

// Direct search, which leaves the answer empty and returns false rather than do more work than
// this.
bool JoinExecutor::search_within(std::uint64_t most_work, Wish wish, Answer& out) {
  const WorkLimit limit(generation_.sets.work, most_work);
  try {
    direct_.answer(wish, out);
    return true;
  } catch (const Abandoned&) {
    clear(out);
    return false;
  }
}

bool JoinExecutor::probe_built(Wish wish, Answer& out) {
  if (join_.summary) return false;
  if (!generation_.delta.empty() && !wish.from_end) {
    wish.first_rows = Correction::rows_to_read(wish.first_rows);
  }
  return stored_.answer(request(), wish, generation_.sets.work, out);
}

// Returns false, and leaves the answer empty, if it has to be searched for anew.
bool JoinExecutor::correct(Wish wish, Answer& out) {
  if (generation_.delta.empty()) return true;
  const DeltaJoinSet touching = touching_joins(out);
  if (touching == 0) return true;
  Work& work = generation_.sets.work;
  const std::uint64_t allowance = search_bound_.now();
  add_to_bound(out, allowance);
  const std::uint64_t before = work.spent();
  bool corrected = false;
  try {
    const WorkLimit limit(work, allowance);
    corrected = !wish.from_end && correction_.apply(request(), touching, wish, out);
  } catch (const Abandoned&) {
    corrected = false;
  }
  reach_.charge(work.spent() - before + kWorkPerDeltaJoin * std::popcount(touching));
  if (!corrected) clear(out);
  return corrected;
}

DeltaJoinSet JoinExecutor::touching_joins(Answer& out) {
  add_to_bound(out, reach_.probe_work());
  return reach_.touching(request());
}

bool JoinExecutor::bring_up_to_date(Wish wish, Answer& out) {
  if (correct(wish, out)) return true;
  add_to_bound(out, search_bound_.now());
  direct_.answer(wish, out);
  return false;
}

HeadRows JoinExecutor::run_panda(const Rows& requests) {
  if (panda_ == nullptr) {
    built_input_ =
        std::make_unique<Input>(generation_.shape, generation_.manifest, generation_.input_pages);
    panda_ = std::make_unique<Panda>(read_plan(generation_.input_pages, manifest_, join_.query),
                                     join_.kind, join_, *built_input_, generation_, stored_);
  }
  // In a plan for single requests, each of n requests has weight 1 / n, and so needs n times T.
  const std::size_t scale = manifest_.batch_size == 1 ? requests.size() : 1;
  return panda_->answer(requests, manifest_.limit * static_cast<double>(scale),
                        generation_.sets.work);
}

void JoinExecutor::take(const HeadRows& found, std::span<const Word> rows, Answer& out) const {
  Binding binding{};
  for (const Word row : rows) {
    scatter(found.rows.rows()[row], join_.query.head, binding);
    for (const Var v : join_.listed()) out.ids.push_back(binding[number(v)]);
    if (!found.counts.empty()) out.counts.push_back(static_cast<std::int64_t>(found.counts[row]));
  }
  out.rows = rows.size();
}

void JoinExecutor::answer_by_panda(Answer& out) {
  Rows one(join_.query.access.size());
  one.resize(1);
  gather(request(), join_.query.access, one[0]);
  const HeadRows found = run_panda(one);
  Buffer<Word> all(found.rows.size());
  std::iota(all.begin(), all.end(), Word{0});
  take(found, all, out);
}

}  // namespace cqap
