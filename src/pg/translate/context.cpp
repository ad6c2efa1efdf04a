#include "pg/translate/context.h"

#include "pg/fence.h"

extern "C" {
#include <utils/memutils.h>
}

namespace cqap::pg::query {

MemoryContext new_child_context() {
  return call([] {
    return AllocSetContextCreate(CurrentMemoryContext, "cqap query work",
                                 ALLOCSET_START_SMALL_SIZES);
  });
}

void clear_context(MemoryContext context) {
  if (!context->isReset || context->firstchild != nullptr) {
    call([&] { MemoryContextReset(context); });
  }
}

}  // namespace cqap::pg::query
