#pragma once

#include <cstddef>
#include <new>

#include "pg/postgres.h"

extern "C" {
#include <storage/lwlock.h>
}

// Shared memory for a library that is not preloaded. It comes out of the 100 kB that PostgreSQL
// keeps spare, and the first process to need it makes it, as pg_prewarm does.

namespace cqap::pg {

// The base of a struct in shared memory.
struct SharedStruct {
  LWLock lock{};
};

// For shared_struct. `make` constructs the struct in the memory that it is given.
SharedStruct* attach_shared_struct(const char* name, std::size_t size,
                                   SharedStruct* (*make)(void*));

// The server's one T, which is found by T::kName. Null if the spare memory has been used up, as an
// overflow of the lock table does. It is safe to call once a transaction has ended.
template <typename T>
T* shared_struct() {
  static T* const attached = static_cast<T*>(attach_shared_struct(
      T::kName, sizeof(T), [](void* memory) -> SharedStruct* { return new (memory) T; }));
  return attached;
}

}  // namespace cqap::pg
