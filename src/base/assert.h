#pragma once

// CQAP_ASSERT(condition) states an invariant, which only a fault in our own code can break. Stored
// bytes and users' values are input: check those with an `if`, and throw an Error.
//
// The unit and sanitizer suites evaluate the condition, and abort if it is false. The extension is
// built with NDEBUG, where the condition is compiled, so that it stays valid, but never evaluated.
#ifdef NDEBUG

#define CQAP_ASSERT(...) static_cast<void>(false && static_cast<bool>(__VA_ARGS__))

#else

#include <cassert>

#define CQAP_ASSERT(...) assert((__VA_ARGS__))

#endif
