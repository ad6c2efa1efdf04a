#pragma once

// A server built against an old glibc, as conda-forge's 18 is, includes this header. glibc 2.26
// removed it. The compiler looks in this folder only after the system's own.
#include <locale.h>  // NOLINT(modernize-deprecated-headers)
