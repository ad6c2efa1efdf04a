#pragma once

// Every file in src/pg includes this before any other PostgreSQL header, and after the standard
// library's, since PostgreSQL redefines names such as snprintf.
extern "C" {
#include <postgres.h>

#include <fmgr.h>
}

#include "pg/compat/server.h"
