#include "answer/batch.h"

#include "answer/panda_batch.h"
#include "answer/shared_search.h"

namespace cqap {

Batch::Batch(Generation& generation, Executor& executor, std::span<const Value> arguments,
             std::size_t requests, Strategy strategy)
    : generation_(generation),
      executor_(executor),
      strategy_(strategy),
      members_(generation, executor, arguments, requests) {
  const Join& join = executor.join();
  const bool yes_or_no = join.listed().empty() && generation.shape.kind != AnswerKind::kCounts;
  if (yes_or_no && strategy_ != Strategy::kPanda && !join.query.access.empty()) {
    share_searches(generation, executor, strategy_, members_);
  }
}

bool Batch::answer(std::size_t request, Answer& out) {
  const Word member = members_.member_of(request);
  if (member == RowSet::kAbsent) return false;
  if (!members_.is_settled(member)) {
    if (members_.is_full()) members_.unsettle_all();
    if (strategy_ == Strategy::kPanda) settle_by_panda(generation_, executor_, member, members_);
  }
  members_.note_answered(member);
  members_.bind(member);
  if (members_.is_settled(member)) {
    members_.recall(member, out);
    return true;
  }
  executor_.answer(strategy_, {}, out);
  if (members_.is_awaited(member)) members_.settle(member, out);
  return true;
}

}  // namespace cqap
