#include "answer/batch.h"

#include <algorithm>
#include <array>
#include <map>

#include "join/lane_search.h"
#include "join/tally.h"

namespace cqap {
namespace {

constexpr std::size_t kMostKeptIds = std::size_t{1} << 22;
// Getting and clearing the lanes of one value takes about as long as this much work.
constexpr std::uint64_t kWorkPerLanes = 100;
constexpr std::size_t kSamples = 32;
constexpr int kPatience = 4;
// Starting a search takes about as long as this much work.
constexpr std::uint64_t kStartingWork = 100;
// An index for single requests takes as many together as keep PANDA's tables to this many rows.
constexpr double kPandaRows = 1 << 20;

}  // namespace

Batch::Batch(Generation& generation, Executor& executor, std::span<const Value> arguments,
             std::size_t requests, Strategy strategy)
    : generation_(generation),
      executor_(executor),
      access_(executor.join().query.access),
      strategy_(strategy == Strategy::kPanda && generation.input.has_changes() ? Strategy::kDirect
                                                                               : strategy),
      distinct_(access_.size()),
      member_of_(requests, RowSet::kAbsent) {
  const std::size_t width = generation.definition.argument_domains.size();
  const CacheScope cache;
  for (std::size_t i = 0; i < requests; ++i) {
    check_interrupts_at(i);
    cache.relieve();
    if (!executor.bind(arguments.subspan(i * width, width))) continue;
    Binding row;
    gather(executor.request(), access_, row.data());
    member_of_[i] = distinct_.add(row.data());
  }
  members_.resize(distinct_.size());
  for (const Word member : member_of_) {
    if (member != RowSet::kAbsent) ++members_[member].uses;
  }
  const bool yes_or_no =
      executor.join().listed().empty() && generation.shape.kind != AnswerKind::kCounts;
  if (yes_or_no && strategy_ != Strategy::kPanda && !access_.empty()) share_searches();
}

void Batch::bind(Word member) { scatter(distinct_.rows()[member], access_, executor_.request()); }

void Batch::settle(Word member, const Answer& answer) {
  members_[member] = {members_[member].uses, true, answer.path, static_cast<Word>(answer.rows),
                      static_cast<Word>(kept_.rows)};
  kept_.rows += answer.rows;
  kept_.ids.insert(kept_.ids.end(), answer.ids.begin(), answer.ids.end());
  kept_.counts.insert(kept_.counts.end(), answer.counts.begin(), answer.counts.end());
}

void Batch::make_room() {
  if (kept_.ids.size() < kMostKeptIds) return;
  for (Member& member : members_) member.settled = false;
  clear(kept_);
}

void Batch::share_searches() {
  Buffer<Word> open;
  open.reserve(members_.size());
  Answer stored;
  stored.path = Path::kStored;
  const CacheScope cache;
  generation_.sets.work.reset();
  for (Word member = 0; member < members_.size(); ++member) {
    bind(member);
    clear(stored);
    if (strategy_ == Strategy::kAuto && executor_.probe({}, stored)) {
      settle(member, stored);
    } else {
      open.push_back(member);
    }
    cache.relieve();
  }
  if (open.size() <= 2 * kSamples) return;
  const std::uint64_t each = sample_work(open);
  search_groups(open, each);
  std::erase_if(open, [&](Word member) { return members_[member].settled; });
  search_lanes(open, each * open.size());
}

std::uint64_t Batch::sample_work(std::span<const Word> open) {
  Answer answer;
  for (std::size_t i = 0; i < kSamples; ++i) {
    const Word member = open[hash_integer(i) % open.size()];
    bind(member);
    clear(answer);
    executor_.answer(strategy_, {}, answer);
    settle(member, answer);
  }
  return kStartingWork + answer.work / kSamples;
}

void Batch::search_lanes(std::span<const Word> open, std::uint64_t work_apart) {
  const Word universe = generation_.values.universe();
  if (access_.size() != 2 || !LaneSearch::applies(executor_.search(), universe)) return;
  std::array<RowSet, 2> ends{RowSet(1), RowSet(1)};
  for (const Word member : open) {
    for (const int side : {0, 1}) ends[side].add(distinct_.rows()[member] + side);
  }
  const int side = ends[0].size() <= ends[1].size() ? 0 : 1;
  const std::span<const Id> sources = ends[side].rows().ids();
  std::uint64_t pass = 0;
  for (const JoinAtom& atom : executor_.join().atoms) {
    const int arity = static_cast<int>(atom.variables.size());
    const Grouping rows = search_groupings(atom.table, arity).front();
    pass += 4 * std::uint64_t{universe} + generation_.manifest.index(rows)->rows / 2;
  }
  const std::uint64_t passes = (sources.size() + kLanes - 1) / kLanes;
  if (kWorkPerLanes * universe + pass * passes > work_apart) return;

  generation_.sets.work.reset();
  LaneSearch lanes(executor_.search(), side == 0 ? access_.front() : access_.back(),
                   side == 0 ? access_.back() : access_.front(), universe);
  for (std::size_t first = 0; first < sources.size(); first += kLanes) {
    lanes.run(sources.subspan(first, std::min(kLanes, sources.size() - first)));
    for (const Word member : open) {
      const Id* const request = distinct_.rows()[member];
      const std::size_t lane = ends[side].find(request + side) - first;
      if (lane < kLanes) settle(member, lanes.reaching(request[1 - side]).test(lane));
    }
  }
}

// A shared search is given up once it has cost half of what its members would apart, and all
// of them once that has become the rule.
void Batch::search_groups(std::span<const Word> open, std::uint64_t work_each) {
  const std::size_t prefix = access_.size() - 1;
  Rows sorted(prefix + 1);  // each member after all its arguments but the last
  sorted.resize(open.size());
  for (std::size_t i = 0; i < open.size(); ++i) {
    *std::copy_n(distinct_.rows()[open[i]], prefix, sorted[i]) = open[i];
  }
  sorted.sort();
  SetAlgebra& sets = generation_.sets;
  const VarSet free = (executor_.join().query.all() - access_) | access_.back();
  const CacheScope cache;
  int patience = kPatience;
  for (std::size_t first = 0, end = 0; first < sorted.size() && patience > 0; first = end) {
    end = sorted.run_end(first, prefix);
    if (end - first < kSamples) continue;
    const Scratch::Frame frame(sets.scratch);
    cache.relieve();
    bind(sorted[first][prefix]);
    sets.work.reset((end - first) * work_each / 2);
    try {
      Frontier found = executor_.search().values_of(free, access_.back());
      ++search_tally.group_searches;
      ++patience;
      if (found.size > 0 && !found.testable()) sets.make_bitmap(found);
      for (std::size_t row = first; row < end; ++row) {
        const Word member = sorted[row][prefix];
        settle(member, found.size > 0 && found.test.contains(distinct_.rows()[member][prefix]));
      }
    } catch (const Abandoned&) {
      --patience;
    }
  }
}

// The open members from `first` on, as far as they keep to the size and degree of the plan.
Rows Batch::next_for_panda(Word first, Buffer<Word>& chosen) {
  const BranchManifest& plan = executor_.manifest();
  const bool single = plan.batch_size == 1;
  const std::uint64_t size =
      single ? static_cast<std::uint64_t>(std::max(1.0, kPandaRows / plan.limit)) : plan.batch_size;
  std::map<std::pair<std::size_t, Id>, std::uint64_t> degrees;
  Rows requests(access_.size());
  for (Word member = first; member < members_.size() && chosen.size() < size; ++member) {
    if (members_[member].settled || members_[member].uses == 0) continue;
    const Id* const request = distinct_.rows()[member];
    for (std::size_t c = 0; !single && c < requests.width(); ++c) {
      if (++degrees[{c, request[c]}] > plan.batch_degree) return requests;
    }
    bind(member);
    Answer stored;
    stored.path = Path::kPanda;
    if (generation_.shape.kind == AnswerKind::kCounts && executor_.probe({}, stored)) {
      settle(member, stored);
      if (kept_.ids.size() >= kMostKeptIds) break;
      continue;
    }
    requests.add(request);
    chosen.push_back(member);
  }
  return requests;
}

void Batch::run_panda(Word first) {
  generation_.sets.work.reset();
  Buffer<Word> chosen;
  const Rows requests = next_for_panda(first, chosen);
  if (requests.empty()) return;
  const HeadRows found = executor_.run_panda(requests);
  std::map<Word, Buffer<Word>> rows_of;
  Binding binding{};
  Binding request;
  for (Word row = 0; row < found.rows.size(); ++row) {
    check_interrupts_at(row);
    scatter(found.rows.rows()[row], executor_.join().query.head, binding);
    gather(binding, access_, request.data());
    rows_of[distinct_.find(request.data())].push_back(row);
  }
  for (const Word member : chosen) {
    Answer answer;
    answer.path = Path::kPanda;
    executor_.take(found, rows_of[member], answer);
    settle(member, answer);
  }
}

bool Batch::answer(std::size_t request, Answer& out) {
  const Word position = member_of_[request];
  if (position == RowSet::kAbsent) return false;
  Member& member = members_[position];
  if (!member.settled) make_room();
  if (!member.settled && strategy_ == Strategy::kPanda) run_panda(position);
  --member.uses;
  bind(position);
  if (!member.settled) {
    executor_.answer(strategy_, {}, out);
    if (member.uses > 0) settle(position, out);
    return true;
  }
  out.path = std::max(out.path, member.path);
  out.rows = member.rows;
  const std::size_t width = executor_.join().listed().size();
  const Id* const ids = kept_.ids.data() + member.first_row * width;
  out.ids.assign(ids, ids + member.rows * width);
  if (generation_.shape.kind == AnswerKind::kCounts) {
    const std::int64_t* const counts = kept_.counts.data() + member.first_row;
    out.counts.assign(counts, counts + member.rows);
  }
  return true;
}

}  // namespace cqap
