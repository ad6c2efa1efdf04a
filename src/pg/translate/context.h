#pragma once

#include "pg/memory_context.h"

namespace cqap::pg::query {

// A small context that goes with the current one.
MemoryContext new_child_context();

// Frees what a context holds. It costs next to nothing if that is nothing.
void clear_context(MemoryContext context);

}  // namespace cqap::pg::query
