#pragma once

#include <cstddef>

namespace cqap {

// The host's way to cancel: the callback throws if the current operation must stop.
using InterruptCallback = void (*)();
void set_interrupt_callback(InterruptCallback callback);

// Every long loop calls this at least every few milliseconds.
void check_interrupts();

// For loops whose steps are too short to check on each. It checks on every 16,384th, which is every
// millisecond or two even if each step misses the processor's cache.
inline void check_interrupts_at(std::size_t step) {
  if ((step & 0x3fff) == 0x3fff) check_interrupts();
}

}  // namespace cqap
