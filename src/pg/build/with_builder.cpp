#include "pg/build/with_builder.h"

#include <algorithm>
#include <thread>

#include "base/memory.h"
#include "pg/build/temporary_files.h"
#include "pg/fence.h"
#include "pg/settings.h"

extern "C" {
#include <miscadmin.h>
}

namespace cqap::pg {
namespace {

// The same settings limit the workers of CREATE INDEX.
int build_threads() {
  const int cores = std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
  return 1 + std::min({max_parallel_maintenance_workers, max_parallel_workers, cores - 1});
}

}  // namespace

void with_builder(Translation& translation, const std::function<void(Builder&)>& use) {
  ServerFiles files;
  {
    const MemoryLimit limit(settings.build_bytes());
    Builder builder(translation.definition(), translation.key_types(), {&files, build_threads()});
    use(builder);
  }
  files.sweep();
}

}  // namespace cqap::pg
