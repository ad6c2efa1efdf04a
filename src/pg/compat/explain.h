#pragma once

#include "pg/postgres.h"

// ExplainState and the ExplainProperty functions, which 18 declares in headers of their own.
extern "C" {
#include <commands/explain.h>
#if PG_VERSION_NUM >= 180000
#include <commands/explain_format.h>
#include <commands/explain_state.h>
#endif
}
