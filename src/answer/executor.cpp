#include "answer/executor.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "panda/stored_plan.h"

namespace cqap {
namespace {

// Starting a search takes roughly as long as this much work, even if it then finds nothing.
constexpr std::uint64_t kWorkPerDeltaJoin = 32;

// Caps the work that is done during its life.
class WorkLimit {
 public:
  WorkLimit(Work& work, std::uint64_t most) : work_(work) { work.allow(most); }
  ~WorkLimit() { work_.allow(Work::kUnlimited); }
  WorkLimit(const WorkLimit&) = delete;
  WorkLimit& operator=(const WorkLimit&) = delete;

 private:
  Work& work_;
};

}  // namespace

Executor::Executor(Generation& generation, int branch)
    : generation_(generation),
      join_(generation.shape.joins[branch]),
      manifest_(generation.manifest.branches[branch]),
      stored_(generation.shape.kind, join_, generation.manifest, manifest_, generation.input_pages,
              generation.stored_pages),
      direct_(generation.shape.kind, join_, generation.input, generation.sets),
      delta_joins_(generation.shape.kind, join_, generation.delta, generation.input,
                   generation.sets),
      reach_(join_.query, generation.delta, delta_joins_, generation.sets),
      correction_(generation.shape.kind, join_, delta_joins_, generation.input, generation.sets),
      search_bound_(generation.shape.kind, join_, generation.manifest, generation.delta,
                    generation.values) {}

// The id that the arguments at these positions all have, or kNoId if there is none.
Id Executor::part_id(int domain, const std::vector<int>& positions,
                     std::span<const Value> arguments) const {
  Id id = kNoId;
  for (const int position : positions) {
    if (arguments[position].null) return kNoId;
    const Id found = generation_.values.find(domain, arguments[position]);
    if (found == kNoId || (id != kNoId && found != id)) return kNoId;
    id = found;
  }
  return id;
}

bool Executor::bind(std::span<const Value> arguments) {
  for (const Var v : join_.query.access) {
    const JoinVariable& variable = join_.variables[number(v)];
    Id& id = request()[number(v)];
    if (variable.arguments.size() == 1) {
      id = part_id(variable.domain, variable.arguments.front(), arguments);
    } else {
      const std::vector<int>& domains = generation_.shape.domains[variable.domain].parts;
      std::vector<Id> parts(domains.size());
      for (std::size_t i = 0; i < parts.size(); ++i) {
        parts[i] = part_id(domains[i], variable.arguments[i], arguments);
      }
      id = generation_.values.find(variable.domain, tuple_value(parts));
    }
    if (id == kNoId) return false;
  }
  return true;
}

// A value that a change has brought in has an id after all others, wherever it belongs in the
// order. It can only enter an answer through a new row.
bool Executor::may_list_added_values(Answer& out) {
  return !generation_.delta.empty() &&
         !generation_.values.keeps_order(join_.domain(join_.listed().front())) &&
         (touching_joins(out) & kGains) != 0;
}

void Executor::answer(Strategy strategy, Wish wish, Answer& out) {
  Work& work = generation_.sets.work;
  work.reset();
  if (wish.ordered && may_list_added_values(out)) wish = {};
  out.path = std::max(out.path, settle(strategy, wish, out));
  out.work += work.net();
}

Path Executor::settle(Strategy strategy, Wish wish, Answer& out) {
  if (strategy == Strategy::kDirect) {
    direct_.answer(wish, out);
    return Path::kDirect;
  }
  if (strategy == Strategy::kPanda) {
    const bool stored = generation_.shape.kind == AnswerKind::kCounts && probe_built(wish, out);
    if (!stored) answer_by_panda(out);
    bring_up_to_date(wish, out);
    return Path::kPanda;
  }
  if (probe_built(wish, out)) return bring_up_to_date(wish, out) ? Path::kStored : Path::kDirect;
  if (search_within(manifest_.panda_work, wish, out)) return Path::kDirect;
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
  bring_up_to_date(wish, out);
  return Path::kPanda;
}

// Direct search, which leaves the answer empty and returns false rather than do more work than
// this.
bool Executor::search_within(std::uint64_t most_work, Wish wish, Answer& out) {
  const WorkLimit limit(generation_.sets.work, most_work);
  try {
    direct_.answer(wish, out);
    return true;
  } catch (const Abandoned&) {
    clear(out);
    return false;
  }
}

bool Executor::probe_built(Wish wish, Answer& out) {
  const std::size_t rows =
      generation_.delta.empty() ? wish.first_rows : Correction::rows_to_read(wish.first_rows);
  if (!stored_.answer(request(), rows, generation_.sets.work, out)) return false;
  out.ordered = wish.ordered;
  return true;
}

// Returns false, and leaves the answer empty, if it has to be searched for anew.
bool Executor::correct(Wish wish, Answer& out) {
  if (generation_.delta.empty()) return true;
  const DeltaJoinSet touching = touching_joins(out);
  if (touching == 0) return true;
  Work& work = generation_.sets.work;
  const std::uint64_t allowance = search_bound_.now();
  out.work_bound = sum_of_work(out.work_bound, allowance);
  const std::uint64_t before = work.spent();
  bool corrected = false;
  try {
    const WorkLimit limit(work, allowance);
    corrected = correction_.apply(request(), touching, wish.first_rows, out);
  } catch (const Abandoned&) {
    corrected = false;
  }
  reach_.charge(work.spent() - before + kWorkPerDeltaJoin * std::popcount(touching));
  if (!corrected) clear(out);
  return corrected;
}

DeltaJoinSet Executor::touching_joins(Answer& out) {
  out.work_bound = sum_of_work(out.work_bound, reach_.probe_work());
  return reach_.touching(request());
}

bool Executor::bring_up_to_date(Wish wish, Answer& out) {
  if (!correct(wish, out)) {
    out.work_bound = sum_of_work(out.work_bound, search_bound_.now());
    direct_.answer(wish, out);
    return false;
  }
  if (out.ordered && out.rows > wish.first_rows) {
    out.rows = wish.first_rows;
    out.ids.resize(out.rows);
    if (!out.counts.empty()) out.counts.resize(out.rows);
  }
  return true;
}

HeadRows Executor::run_panda(const Rows& requests) {
  if (panda_ == nullptr) {
    built_input_ =
        std::make_unique<Input>(generation_.shape, generation_.manifest, generation_.input_pages);
    panda_ =
        std::make_unique<Panda>(read_plan(generation_.input_pages, manifest_, join_.query),
                                generation_.shape.kind, join_, *built_input_, generation_, stored_);
  }
  // In a plan for single requests, each of n requests has weight 1 / n, and so needs n times T.
  const std::size_t scale = manifest_.batch_size == 1 ? requests.size() : 1;
  return panda_->answer(requests, manifest_.limit * static_cast<double>(scale),
                        generation_.sets.work);
}

void Executor::take(const HeadRows& found, std::span<const Word> rows, Answer& out) const {
  Binding binding{};
  for (const Word row : rows) {
    scatter(found.rows.rows()[row], join_.query.head, binding);
    for (const Var v : join_.listed()) out.ids.push_back(binding[number(v)]);
    if (!found.counts.empty()) out.counts.push_back(static_cast<std::int64_t>(found.counts[row]));
  }
  out.rows = rows.size();
}

void Executor::answer_by_panda(Answer& out) {
  Rows one(join_.query.access.size());
  one.resize(1);
  gather(request(), join_.query.access, one[0]);
  const HeadRows found = run_panda(one);
  Buffer<Word> all(found.rows.size());
  std::iota(all.begin(), all.end(), Word{0});
  take(found, all, out);
}

}  // namespace cqap
