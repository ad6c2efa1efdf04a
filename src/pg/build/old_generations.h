#pragma once

#include "pg/postgres.h"

namespace cqap::pg {

// The generations before the current one that could not be dropped yet.
struct OldGenerations {
  bool in_use = false;   // a transaction here has locked one
  int for_standbys = 0;  // how many a query on a standby may be reading
};

// Drops the generations before the current one that nobody is reading. It never waits, since a
// waiting DROP would stall every reader.
OldGenerations drop_old_generations(Oid definition);

// A standby reports only its oldest snapshot, so one long query there keeps every later generation
// too. To bound the disk that this takes, the worker stops refreshing at this many. With reports
// 10 s apart, it still allows a refresh every few seconds.
inline constexpr int kMostGenerationsForStandbys = 3;

}  // namespace cqap::pg
