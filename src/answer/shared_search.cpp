#include "answer/shared_search.h"

#include <algorithm>
#include <array>
#include <vector>

#include "join/lane_search.h"
#include "join/tally.h"

namespace cqap {
namespace {

// These four are rough figures. They choose between ways to the same answers, and matter only where
// those cost about the same.

// Getting and clearing the lanes of one value takes about as long as this much work.
constexpr std::uint64_t kWorkPerLanes = 100;
// Starting a search takes about as long as this much work.
constexpr std::uint64_t kStartingWork = 100;
// The members that are searched singly to learn the cost of one, and the fewest in a group.
constexpr std::size_t kSamples = 32;
// Groups are no longer tried once this many more of their searches have failed than succeeded.
constexpr int kPatience = 4;

class SharedSearch {
 public:
  SharedSearch(Generation& generation, JoinExecutor& executor, Strategy strategy,
               BatchMembers& members)
      : generation_(generation),
        executor_(executor),
        access_(executor.join().query.access),
        strategy_(strategy),
        members_(members) {}

  void run();

 private:
  std::uint64_t sample_work(std::span<const Word> open);
  void search_lanes(std::span<const Word> open, std::uint64_t work_apart);
  void search_groups(std::span<const Word> open, std::uint64_t work_each);

  Generation& generation_;
  JoinExecutor& executor_;
  VarSet access_;
  Strategy strategy_;
  BatchMembers& members_;
};

void SharedSearch::run() {
  Buffer<Word> open;
  open.reserve(members_.size());
  Answer stored;
  stored.path = Path::kStored;
  const CacheScope cache;
  generation_.sets.work.reset();
  for (Word member = 0; member < members_.size(); ++member) {
    members_.bind(member);
    clear(stored);
    if (strategy_ == Strategy::kAuto && executor_.probe(stored)) {
      members_.settle(member, stored);
    } else {
      open.push_back(member);
    }
    cache.relieve();
  }
  if (open.size() <= 2 * kSamples) return;
  const std::uint64_t each = sample_work(open);
  search_groups(open, each);
  std::erase_if(open, [&](Word member) { return members_.is_settled(member); });
  const BranchManifest& plan = executor_.manifest();
  const std::uint64_t by_plan =
      plan.batch_size == 1 || strategy_ != Strategy::kAuto
          ? Work::kUnlimited
          : product_of_work(plan.batch_work, open.size() / plan.batch_size + 1);
  search_lanes(open, std::min(each * open.size(), by_plan));
}

// Answers a few of the open members singly, and returns the mean work of one.
std::uint64_t SharedSearch::sample_work(std::span<const Word> open) {
  Answer answer;
  for (std::size_t i = 0; i < kSamples; ++i) {
    const Word member = open[hash_integer(i) % open.size()];
    members_.bind(member);
    clear(answer);
    executor_.answer(strategy_, {}, answer);
    members_.settle(member, answer);
  }
  return kStartingWork + answer.work / kSamples;
}

// Gives a lane to each value of the argument that has fewer, if the passes over the input that this
// takes cost less than `work_apart`.
void SharedSearch::search_lanes(std::span<const Word> open, std::uint64_t work_apart) {
  const Word universe = generation_.values.universe();
  if (access_.size() != 2 || !LaneSearch::applies(executor_.search())) return;
  if (!LaneSearch::surely_fits(universe)) return;
  std::array<RowSet, 2> ends{RowSet(1), RowSet(1)};
  for (const Word member : open) {
    for (const int side : {0, 1}) ends[side].add(members_.ids(member) + side);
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
  LaneSearch lanes(executor_.search(), access_.front(), access_.back(), universe);
  const Var from = side == 0 ? access_.front() : access_.back();
  for (std::size_t first = 0; first < sources.size(); first += kLanes) {
    lanes.run(from, sources.subspan(first, std::min(kLanes, sources.size() - first)));
    for (const Word member : open) {
      const Id* const request = members_.ids(member);
      const std::size_t lane = ends[side].find(request + side) - first;
      if (lane < kLanes) members_.settle(member, lanes.reaching(request[1 - side]).test(lane));
    }
  }
}

// Members that differ only in their last argument form a group, and one search lists the values
// that it may have. A search is abandoned once it has cost half of what its members would apart.
void SharedSearch::search_groups(std::span<const Word> open, std::uint64_t work_each) {
  const std::size_t prefix = access_.size() - 1;
  Rows sorted(prefix + 1);  // each member after all its arguments but the last
  sorted.resize(open.size());
  for (std::size_t i = 0; i < open.size(); ++i) {
    *std::copy_n(members_.ids(open[i]), prefix, sorted[i]) = open[i];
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
    members_.bind(sorted[first][prefix]);
    sets.work.reset((end - first) * work_each / 2);
    try {
      Frontier found = executor_.search().values_of(free, access_.back());
      ++search_tally.group_searches;
      ++patience;
      if (found.size > 0 && !found.testable()) sets.make_bitmap(found);
      for (std::size_t row = first; row < end; ++row) {
        const Word member = sorted[row][prefix];
        members_.settle(member,
                        found.size > 0 && found.test.contains(members_.ids(member)[prefix]));
      }
    } catch (const Abandoned&) {
      --patience;
    }
  }
}

}  // namespace

void share_searches(Generation& generation, JoinExecutor& executor, Strategy strategy,
                    BatchMembers& members) {
  SharedSearch(generation, executor, strategy, members).run();
}

}  // namespace cqap
