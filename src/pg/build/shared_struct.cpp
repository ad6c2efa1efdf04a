#include "pg/build/shared_struct.h"

#include "pg/sql_function.h"

extern "C" {
#include <miscadmin.h>
#include <storage/shmem.h>
}

namespace cqap::pg {

SharedStruct* attach_shared_struct(const char* name, std::size_t size,
                                   SharedStruct* (*make)(void*)) {
  const uint32 holdoffs = InterruptHoldoffCount;
  call([] { LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE); });
  SharedStruct* attached = nullptr;
  try {
    attached = call([&] {
      bool found = false;
      void* memory = ShmemInitStruct(name, size, &found);
      if (found) return static_cast<SharedStruct*>(memory);
      SharedStruct* made = make(memory);
      LWLockInitialize(&made->lock, LWLockNewTrancheId());
      return made;
    });
  } catch (const PgError& error) {
    // There may be no transaction left to roll back. None is needed, as ShmemInitStruct cleans up
    // before it fails, but raising the error forgot that our lock holds off interrupts.
    InterruptHoldoffCount = holdoffs + 1;
    report(LOG_SERVER_ONLY, "cqap may not refresh indexes automatically until the server restarts",
           error.what());
  }
  call([&] {
    LWLockRelease(AddinShmemInitLock);
    if (attached != nullptr) LWLockRegisterTranche(attached->lock.tranche, name);
  });
  return attached;
}

}  // namespace cqap::pg
