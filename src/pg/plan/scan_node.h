#pragma once

#include "pg/postgres.h"

extern "C" {
#include <nodes/plannodes.h>
}

// Custom Scan (cqap), which gives the rows of a typed function or of a served level on demand.
//
// Its custom_exprs are the arguments, and its custom_scan_tlist has all the outputs. The rest is an
// index's OID and, for a level, the form as text. Whether the index can be trusted is decided at
// each scan, so a plan stays right whatever happens to the index.

namespace cqap::pg {

class KnownForm;

// What a plan holds of a form.
List* form_for_plan(KnownForm& form);

// Completes a plan node. `function` is the one that it stands for, and `form` is NIL for a typed
// function. Inside the fence.
void set_scan_source(CustomScan* scan, Oid definition, Oid function, List* form);

// Lets a parallel worker read such a node.
void register_scan_node();

}  // namespace cqap::pg
