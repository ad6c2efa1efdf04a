#pragma once

namespace cqap::pg {

// Installs the hook that turns a call of cqap_rows in FROM into the scan node, whatever
// cqap.rewrite says. Called once, from _PG_init.
void connect_scan_paths();

}  // namespace cqap::pg
