#pragma once

#include <cstddef>

#include "join/answer.h"

namespace cqap::pg {

struct Settings {
  int strategy = 0;  // a Strategy, or kPlainSql
  int cache_kilobytes = 0;
  int build_kilobytes = 0;
  bool auto_refresh = true;
  bool rewrite = false;

  static constexpr int kPlainSql = -1;
  bool forces_sql() const { return strategy == kPlainSql; }
  Strategy core_strategy() const {
    return forces_sql() ? Strategy::kAuto : static_cast<Strategy>(strategy);
  }
  std::size_t cache_bytes() const { return static_cast<std::size_t>(cache_kilobytes) * 1024; }
  std::size_t build_bytes() const { return static_cast<std::size_t>(build_kilobytes) * 1024; }
};

// The current values of cqap.*. Only PostgreSQL writes them.
extern Settings settings;

// A bit of the planner's cursorOptions, far above PostgreSQL's own. cqap plans its own queries with
// it, so that they are left as they are whatever cqap.rewrite says.
constexpr int kNoRewrite = 1 << 26;

void define_settings();

}  // namespace cqap::pg
