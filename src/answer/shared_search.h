#pragma once

#include "answer/batch_members.h"

namespace cqap {

// Settles as many members of a batch of yes-or-no requests as it can do more cheaply than one by
// one. After a probe for each, members that differ only in their last argument share one search,
// and the rest may share bit-parallel searches. A sample of single searches says what is cheaper.
void share_searches(Generation& generation, JoinExecutor& executor, Strategy strategy,
                    BatchMembers& members);

}  // namespace cqap
