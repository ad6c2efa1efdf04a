#include "answer/join_executor.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "join/sweep.h"
#include "panda/stored_plan.h"

namespace cqap {
namespace {

// A search that can stop early gets this much before the stored answer is corrected instead. It
// covers the first dive for a witness, and takes about as long as two or three delta joins.
constexpr std::uint64_t kBriefWork = 1024;

}  // namespace

JoinExecutor::JoinExecutor(Generation& generation, int join)
    : generation_(generation),
      join_(generation.shape.joins[join]),
      manifest_(generation.manifest.branches[join]),
      stored_(join_, generation.manifest, manifest_, generation.input_pages,
              generation.stored_pages),
      direct_(join_, generation.input, generation.sets),
      changes_(join_, generation.manifest, generation.delta, generation.values, generation.input,
               generation.sets),
      correction_(join_, changes_.joins(), generation.input, generation.sets) {}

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
  const DeltaJoinSet joins = changes_.touching(request(), out);
  out.work += work.net();
  changes_.charge(0, std::popcount(joins));
  return joins != 0;
}

void JoinExecutor::answer(Strategy strategy, Listing listing, Answer& out) {
  Work& work = generation_.sets.work;
  work.reset();
  out.path = std::max(out.path, settle(strategy, listing, out));
  out.work += work.net();
}

void JoinExecutor::answer_by_fallback(Answer& out) {
  Work& work = generation_.sets.work;
  work.reset();
  out.path = std::max(out.path, fall_back({}, out));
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

[[gnu::always_inline]] inline std::optional<Path> JoinExecutor::probe_or_search(
    std::uint64_t most_work, Listing listing, Answer& out) {
  direct_.prefetch();
  if (!probe_built(listing, out))
    return search_within(most_work, listing, out) ? std::optional(Path::kDirect) : std::nullopt;
  const DeltaJoinSet joins = generation_.delta.empty() ? 0 : touching(out);
  if (joins == 0) return Path::kStored;
  if (search_briefly(listing, out)) return Path::kDirect;
  return bring_up_to_date(joins, listing, out) ? Path::kStored : Path::kDirect;
}

[[gnu::always_inline]] inline Path JoinExecutor::settle(Strategy strategy, Listing listing,
                                                        Answer& out) {
  if (strategy == Strategy::kDirect) {
    direct_.answer(listing, out);
    return Path::kDirect;
  }
  if (strategy == Strategy::kPanda) {
    add_to_bound(out, manifest_.panda_work - manifest_.fallback_work());
    const bool stored = join_.kind == AnswerKind::kCounts && probe_built(listing, out);
    if (!stored) answer_by_panda(out);
    bring_up_to_date(stored ? listing : Listing{}, out);
    return Path::kPanda;
  }
  if (const std::optional<Path> path = probe_or_search(manifest_.fallback_work(), listing, out))
    return *path;
  return fall_back(listing, out);
}

Path JoinExecutor::fall_back(Listing listing, Answer& out) {
  if (manifest_.sweep_work < manifest_.panda_work && answer_by_sweep(out)) {
    bring_up_to_date({}, out);
    return Path::kDirect;
  }
  try {
    answer_by_panda(out);
  } catch (const Error& error) {
    // PANDA's tables can outgrow a request's memory. Direct search needs little, so it answers
    // instead, with no bound.
    if (error.code() != ErrorCode::kOutOfMemory) throw;
    clear(out);
    out.work_bound.reset();
    direct_.answer(listing, out);
    return Path::kDirect;
  }
  bring_up_to_date({}, out);
  return Path::kPanda;
}

// Direct search, which leaves the answer empty and returns false rather than do more work than
// this.
bool JoinExecutor::search_within(std::uint64_t most_work, Listing listing, Answer& out) {
  const WorkLimit limit(generation_.sets.work, most_work);
  try {
    direct_.answer(listing, out);
    return true;
  } catch (const Abandoned&) {
    clear(out);
    return false;
  }
}

bool JoinExecutor::probe_built(Listing listing, Answer& out) {
  if (join_.summary) return false;
  if (!generation_.delta.empty() && !listing.from_end) {
    listing.first_rows = Correction::rows_to_read(listing.first_rows);
  }
  return stored_.answer(request(), listing, generation_.sets.work, out);
}

// The delta joins that may alter the answer. Only a gain can alter a no, and only a loss a yes.
DeltaJoinSet JoinExecutor::touching(Answer& built) {
  const DeltaJoinSet joins = changes_.touching(request(), built);
  if (join_.kind == AnswerKind::kCounts || !join_.listed().empty()) return joins;
  return (joins & (built.rows == 0 ? kGains : ~kGains)) == 0 ? 0 : joins;
}

// Between heavy values, a witness or a page is mostly found anew in less time than it takes to show
// that the old one stands. Returns false, and leaves the rows as they were, if it is not.
bool JoinExecutor::search_briefly(Listing listing, Answer& built) {
  const bool stops_early = join_.listed().empty()
                               ? join_.kind != AnswerKind::kCounts && built.rows > 0
                               : listing.first_rows < built.rows;
  if (!stops_early) return false;
  clear(brief_);
  if (!changes_.attempt(std::min(kBriefWork, manifest_.fallback_work()), 1, built, [&] {
        direct_.answer(listing, brief_);
        return true;
      })) {
    return false;
  }
  built.rows = brief_.rows;
  built.ids.swap(brief_.ids);
  built.counts.swap(brief_.counts);
  return true;
}

// Returns false, and leaves the answer empty, if it has to be searched for anew.
bool JoinExecutor::correct(DeltaJoinSet joins, Listing listing, Answer& out) {
  if (joins == 0) return true;
  const bool corrected = !listing.from_end &&
                         changes_.attempt(changes_.search_bound(), std::popcount(joins), out, [&] {
                           return correction_.apply(request(), joins, listing, out);
                         });
  if (!corrected) clear(out);
  return corrected;
}

bool JoinExecutor::bring_up_to_date(DeltaJoinSet joins, Listing listing, Answer& out) {
  if (correct(joins, listing, out)) return true;
  add_to_bound(out, changes_.search_bound());
  const Work& work = generation_.sets.work;
  const std::uint64_t before = work.spent();
  direct_.answer(listing, out);
  changes_.charge(work.spent() - before, 1);
  return false;
}

const Input& JoinExecutor::built_input() {
  if (built_input_ == nullptr) {
    built_input_ =
        std::make_unique<Input>(generation_.shape, generation_.manifest, generation_.input_pages);
  }
  return *built_input_;
}

// Returns false if the join cannot be swept, whatever a damaged manifest says.
bool JoinExecutor::answer_by_sweep(Answer& out) {
  Search as_built(join_, built_input(), generation_.sets);
  if (!Sweep::root(as_built)) return false;
  as_built.binding = request();
  Sweep(as_built).answer(out);
  return true;
}

HeadRows JoinExecutor::run_panda(const Rows& requests) {
  if (panda_ == nullptr) {
    panda_ = std::make_unique<Panda>(read_plan(generation_.input_pages, manifest_, join_.query),
                                     join_, built_input(), generation_, stored_);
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
