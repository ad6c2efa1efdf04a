#pragma once

#include <atomic>
#include <cstddef>

namespace cqap {

// The host's way to cancel: the callback throws if the current operation must stop.
using InterruptCallback = void (*)();
void set_interrupt_callback(InterruptCallback callback);

// For a thread that must not call the host: from now on its checks only read the flag, and throw
// Stopped once that is set.
void interrupt_this_thread_by(const std::atomic<bool>* flag);
struct Stopped {};

// Every long loop calls this at least every few milliseconds.
void check_interrupts();

// For loops whose steps are too short to check on each. It checks on every 16,384th, which is every
// millisecond or two even if each step misses the processor's cache.
inline void check_interrupts_at(std::size_t step) {
  if ((step & 0x3fff) == 0x3fff) check_interrupts();
}

}  // namespace cqap
