#pragma once

#include "pg/plan/rewrite.h"

namespace cqap::pg {

// Installs the hook by which cqap.rewrite takes effect. Called once, from _PG_init.
void connect_planner();

// Whether the hook would choose the rewritten statement, for cqap_matches. This plans both.
bool rewrite_is_cheaper(const Rewrite& rewrite, const char* text);

}  // namespace cqap::pg
