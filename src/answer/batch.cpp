#include "answer/batch.h"

#include <algorithm>

#include "answer/panda_batch.h"
#include "answer/shared_search.h"

namespace cqap {

Batch::Batch(Generation& generation, JoinExecutor& executor, const BindRequest& bind,
             std::size_t requests, Strategy strategy)
    : generation_(generation),
      executor_(executor),
      strategy_(strategy),
      members_(executor, bind, requests) {
  const Join& join = executor.join();
  const bool yes_or_no = join.listed().empty() && join.kind != AnswerKind::kCounts;
  if (yes_or_no && strategy_ != Strategy::kPanda && !join.query.access.empty()) {
    share_searches(generation, executor, strategy_, members_);
  }
}

bool Batch::search_within_allowance(Answer& out) {
  const BranchManifest& plan = executor_.manifest();
  if (sharing_ == 0) {
    sharing_ = plan.batch_size;
    allowance_ = plan.batch_work;
  }
  --sharing_;
  const std::uint64_t before = out.work;
  const bool answered = executor_.answer_within(std::min(allowance_, plan.panda_work), out);
  allowance_ -= std::min(allowance_, out.work - before);
  return answered;
}

bool Batch::answer(std::size_t request, Answer& out) {
  const Word member = members_.member_of(request);
  if (member == RowSet::kAbsent) return false;
  members_.bind(member);
  bool answered = false;
  if (!members_.is_settled(member)) {
    if (members_.is_full()) members_.unsettle_all();
    const bool tuned = strategy_ == Strategy::kAuto && executor_.manifest().batch_size > 1;
    answered = tuned && search_within_allowance(out);
    if (!answered && (tuned || strategy_ == Strategy::kPanda)) {
      settle_by_panda(generation_, executor_, member, members_);
      members_.bind(member);
      sharing_ = 0;
    }
  }
  members_.note_answered(member);
  if (members_.is_settled(member)) {
    members_.recall(member, out);
    return true;
  }
  if (!answered) executor_.answer(strategy_, {}, out);
  if (members_.is_awaited(member)) members_.settle(member, out);
  return true;
}

}  // namespace cqap
