#include "answer/panda_batch.h"

#include <algorithm>
#include <map>
#include <utility>

namespace cqap {
namespace {

// An index for single requests takes as many together as keep each of PANDA's tables to this many
// rows, which is some tens of megabytes.
constexpr double kPandaRows = 1 << 20;

// Chooses open members from `first` on, as far as they keep to the size and degree of batch that
// the plan was made for, and returns their ids. A count that is stored is settled on the way.
Rows choose_members(JoinExecutor& executor, Word first, BatchMembers& members,
                    Buffer<Word>& chosen) {
  const BranchManifest& plan = executor.manifest();
  const bool single = plan.batch_size == 1;
  const std::uint64_t size =
      single ? static_cast<std::uint64_t>(std::max(1.0, kPandaRows / plan.limit)) : plan.batch_size;
  std::map<std::pair<std::size_t, Id>, std::uint64_t> degrees;
  Rows requests(executor.join().query.access.size());
  for (Word member = first; member < members.size() && chosen.size() < size; ++member) {
    if (members.is_settled(member) || !members.is_awaited(member)) continue;
    const Id* const request = members.ids(member);
    for (std::size_t c = 0; !single && c < requests.width(); ++c) {
      if (++degrees[{c, request[c]}] > plan.batch_degree) return requests;
    }
    members.bind(member);
    Answer stored;
    stored.path = Path::kPanda;
    if (executor.join().kind == AnswerKind::kCounts && executor.probe_built({}, stored)) {
      executor.bring_up_to_date({}, stored);
      members.settle(member, stored);
      if (members.is_full()) break;
      continue;
    }
    requests.add(request);
    chosen.push_back(member);
  }
  return requests;
}

}  // namespace

void settle_by_panda(Generation& generation, JoinExecutor& executor, Word first,
                     BatchMembers& members) {
  generation.sets.work.reset();
  Buffer<Word> chosen;
  const Rows requests = choose_members(executor, first, members, chosen);
  if (requests.empty()) return;
  const HeadRows found = executor.run_panda(requests);
  std::map<Word, Buffer<Word>> rows_of;
  Binding binding{};
  Binding request;
  for (Word row = 0; row < found.rows.size(); ++row) {
    check_interrupts_at(row);
    scatter(found.rows.rows()[row], executor.join().query.head, binding);
    gather(binding, executor.join().query.access, request.data());
    rows_of[members.find(request.data())].push_back(row);
  }
  for (const Word member : chosen) {
    Answer answer;
    answer.path = Path::kPanda;
    executor.take(found, rows_of[member], answer);
    members.bind(member);
    executor.bring_up_to_date({}, answer);
    members.settle(member, answer);
  }
}

}  // namespace cqap
