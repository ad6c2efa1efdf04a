#include "answer/batch_members.h"

#include "base/assert.h"

namespace cqap {
namespace {

// 16 MB of ids, which is a small share of a request's memory.
constexpr std::size_t kMostKeptIds = std::size_t{1} << 22;

}  // namespace

BatchMembers::BatchMembers(JoinExecutor& executor, const BindRequest& bind, std::size_t requests)
    : executor_(executor),
      distinct_(executor.join().query.access.size()),
      member_of_(requests, RowSet::kAbsent) {
  const CacheScope cache;
  for (std::size_t i = 0; i < requests; ++i) {
    check_interrupts_at(i);
    cache.relieve();
    const Binding* const request = bind(i);
    if (request == nullptr) continue;
    Binding row;
    gather(*request, executor.join().query.access, row.data());
    member_of_[i] = distinct_.add(row.data());
  }
  members_.resize(distinct_.size());
  for (const Word member : member_of_) {
    if (member != RowSet::kAbsent) ++members_[member].uses;
  }
}

void BatchMembers::bind(Word member) {
  scatter(ids(member), executor_.join().query.access, executor_.request());
}

void BatchMembers::note_answered(Word member) {
  CQAP_ASSERT(is_awaited(member));
  --members_[member].uses;
}

void BatchMembers::settle(Word member, const Answer& answer) {
  members_[member] = {members_[member].uses, true, answer.path, static_cast<Word>(answer.rows),
                      static_cast<Word>(kept_.rows)};
  kept_.rows += answer.rows;
  kept_.ids.insert(kept_.ids.end(), answer.ids.begin(), answer.ids.end());
  kept_.counts.insert(kept_.counts.end(), answer.counts.begin(), answer.counts.end());
}

void BatchMembers::settle(Word member, bool yes) {
  CQAP_ASSERT(executor_.join().listed().empty() && kept_.counts.empty());
  members_[member] = {members_[member].uses, true, Path::kDirect, yes ? 1U : 0U};
}

void BatchMembers::recall(Word member, Answer& out) const {
  const Member& settled = members_[member];
  CQAP_ASSERT(settled.settled);
  out.path = std::max(out.path, settled.path);
  out.rows = settled.rows;
  const std::size_t width = executor_.join().listed().size();
  const Id* const first = kept_.ids.data() + settled.first_row * width;
  out.ids.assign(first, first + settled.rows * width);
  if (!kept_.counts.empty()) {
    const std::int64_t* const counts = kept_.counts.data() + settled.first_row;
    out.counts.assign(counts, counts + settled.rows);
  }
}

bool BatchMembers::is_full() const { return kept_.ids.size() >= kMostKeptIds; }

void BatchMembers::unsettle_all() {
  for (Member& member : members_) member.settled = false;
  clear(kept_);
}

}  // namespace cqap
