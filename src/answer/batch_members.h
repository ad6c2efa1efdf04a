#pragma once

#include <cstddef>
#include <functional>

#include "answer/join_executor.h"

namespace cqap {

// Gives the ids of the request at a position in a batch, or null if an argument empties the join.
using BindRequest = std::function<const Binding*(std::size_t request)>;

// The distinct requests of a batch to one branch, called its members, and the answers that have
// been found for them ahead of their turn. A member that has an answer is settled.
class BatchMembers {
 public:
  // The executor must outlive it.
  BatchMembers(JoinExecutor& executor, const BindRequest& bind, std::size_t requests);

  Word size() const { return static_cast<Word>(members_.size()); }
  // RowSet::kAbsent if an argument of the request empties the join.
  Word member_of(std::size_t request) const { return member_of_[request]; }
  // A member's ids, over the access variables, and the member that has given ids.
  const Id* ids(Word member) const { return distinct_.rows()[member]; }
  Word find(const Id* ids) const { return distinct_.find(ids); }
  // Makes a member the executor's current request.
  void bind(Word member);

  // Whether a request that has yet to be answered is this member.
  bool is_awaited(Word member) const { return members_[member].uses > 0; }
  void note_answered(Word member);

  bool is_settled(Word member) const { return members_[member].settled; }
  void settle(Word member, const Answer& answer);
  // With a yes or no that a shared search has found.
  void settle(Word member, bool yes);
  // Copies a settled member's answer to an empty one.
  void recall(Word member, Answer& out) const;

  // Whether the kept answers take as much memory as they should.
  bool is_full() const;
  void unsettle_all();

 private:
  struct Member {
    Word uses = 0;  // by requests that are still to come
    bool settled = false;
    Path path = Path::kDirect;
    Word rows = 0;  // a request's memory holds fewer than 2^32
    Word first_row = 0;
  };

  JoinExecutor& executor_;
  RowSet distinct_;
  Buffer<Word> member_of_;
  Buffer<Member> members_;
  Answer kept_;  // the rows of all settled members
};

}  // namespace cqap
