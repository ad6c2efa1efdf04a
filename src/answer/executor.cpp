#include "answer/executor.h"

#include <algorithm>
#include <numeric>

#include "panda/stored_plan.h"

namespace cqap {

Executor::Executor(Generation& generation, int branch)
    : generation_(generation),
      join_(generation.shape.joins[branch]),
      manifest_(generation.manifest.branches[branch]),
      stored_(generation.shape.kind, join_, generation.manifest, manifest_, generation.input_pages,
              generation.stored_pages),
      direct_(generation.shape.kind, join_, generation.input, generation.sets) {}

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

void Executor::answer(Strategy strategy, Wish wish, Answer& out) {
  Work& work = generation_.sets.work;
  work.reset();
  out.path = std::max(out.path, settle(strategy, wish, out));
  out.work += work.net();
}

// A join is monotone: a yes survives new rows, and a no survives lost ones.
bool Executor::probe(Wish wish, Answer& out) {
  bool gained = false;
  bool lost = false;
  for (std::size_t t = 0; t < generation_.shape.tables.size(); ++t) {
    const ChangedRows& changes = generation_.delta.changes(static_cast<int>(t));
    gained = gained || changes.count(Version::kNew) > 0;
    lost = lost || changes.count(Version::kLost) > 0;
  }
  if (gained && lost) return false;
  if (!stored_.answer(request(), wish.first_rows, generation_.sets.work, out)) return false;
  const bool counts = generation_.shape.kind == AnswerKind::kCounts;
  const bool had_rows = out.rows > 0 || wish.first_rows == 0;
  const bool may_grow = counts || !join_.listed().empty() || !had_rows;
  if ((gained && may_grow) || (had_rows && (counts ? !generation_.delta.empty() : lost))) {
    clear(out);
    return false;
  }
  out.ordered = wish.ordered;
  return true;
}

Path Executor::settle(Strategy strategy, Wish wish, Answer& out) {
  Work& work = generation_.sets.work;
  const bool pending = !generation_.delta.empty();
  if (strategy == Strategy::kAuto && probe(wish, out)) return Path::kStored;
  if (strategy == Strategy::kPanda && !pending) {
    if (generation_.shape.kind != AnswerKind::kCounts || !probe(wish, out)) answer_by_panda(out);
    return Path::kPanda;
  }
  if (strategy == Strategy::kAuto && !pending) work.allow(manifest_.panda_work);
  try {
    direct_.answer(wish, out);
    return Path::kDirect;
  } catch (const Abandoned&) {
    clear(out);
    work.allow(Work::kUnlimited);
  }
  try {
    answer_by_panda(out);
    return Path::kPanda;
  } catch (const Error& error) {
    // PANDA's tables can outgrow a request's memory. Direct search needs little, so it answers
    // instead, though it may then pass the bound.
    if (error.code() != ErrorCode::kOutOfMemory) throw;
  }
  clear(out);
  direct_.answer(wish, out);
  return Path::kDirect;
}

HeadRows Executor::run_panda(const Rows& requests) {
  if (panda_ == nullptr) {
    panda_ = std::make_unique<Panda>(read_plan(generation_.input_pages, manifest_, join_.query),
                                     generation_.shape.kind, join_, generation_.input, generation_,
                                     stored_);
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
