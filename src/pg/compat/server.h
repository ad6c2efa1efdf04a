#pragma once

// What pg/postgres.h adds to PostgreSQL's postgres.h, so that it declares the same on every server.

#if PG_VERSION_NUM < 150000 || PG_VERSION_NUM >= 190000
#error "cqap needs the server headers of PostgreSQL 15, 16, 17 or 18"
#endif

#if PG_VERSION_NUM >= 160000
extern "C" {
#include <varatt.h>
}
#endif
