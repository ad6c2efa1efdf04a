#pragma once

#include "answer/batch_members.h"

namespace cqap {

// Runs online PANDA once for many members, as the paper's access request of many rows. It settles
// `first`, and as many of the later members as the plan was made for.
void settle_by_panda(Generation& generation, JoinExecutor& executor, Word first,
                     BatchMembers& members);

}  // namespace cqap
