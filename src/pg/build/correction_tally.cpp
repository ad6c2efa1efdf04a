// The sum, over all sessions, of the work that pending changes have added to requests.

#include <algorithm>
#include <array>

#include "pg/build/shared_struct.h"
#include "pg/build/worker.h"
#include "pg/fence.h"

extern "C" {
#include <miscadmin.h>
}

namespace cqap::pg {
namespace {

struct Tally {
  Oid database = InvalidOid;
  Oid definition = InvalidOid;
  Backlog since = {};  // when the count began
  std::uint64_t work = 0;
  std::uint64_t last_use = 0;
};

struct Tallies : SharedStruct {
  static constexpr const char* kName = "cqap_correction_tallies";

  // The one that has been idle for longest makes room. A lost count only puts a refresh off.
  std::array<Tally, 128> tallies;
  std::uint64_t uses = 0;

  Tally& find_or_add(Oid definition) {
    const auto found = std::ranges::find_if(tallies, [&](const Tally& tally) {
      return tally.database == MyDatabaseId && tally.definition == definition;
    });
    Tally& tally =
        found != tallies.end() ? *found : *std::ranges::min_element(tallies, {}, &Tally::last_use);
    if (found == tallies.end()) tally = {.database = MyDatabaseId, .definition = definition};
    tally.last_use = ++uses;
    return tally;
  }
};

// A refresh spares readers their corrections only until as many changes have come again. So work
// counts towards one only if it is done while the backlog grows by less than a quarter. That keeps
// a steady writer from bringing about a refresh for every few changes.
bool has_outgrown(Backlog now, Backlog since) {
  return now.generation > since.generation || now.changes > since.changes + since.changes / 4;
}

}  // namespace

std::uint64_t tally_corrections(Oid definition, Backlog backlog, std::uint64_t work) {
  auto* shared = shared_struct<Tallies>();
  if (shared == nullptr) return 0;
  return call([&] {
    LWLockAcquire(&shared->lock, LW_EXCLUSIVE);
    Tally& tally = shared->find_or_add(definition);
    std::uint64_t sum = 0;
    // The caller's snapshot may be an old one.
    if (backlog.generation >= tally.since.generation) {
      if (has_outgrown(backlog, tally.since)) {
        tally.since = backlog;
        tally.work = 0;
      }
      sum = tally.work += work;
    }
    LWLockRelease(&shared->lock);
    return sum;
  });
}

}  // namespace cqap::pg
