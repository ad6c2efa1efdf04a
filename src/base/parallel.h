#pragma once

#include <cstddef>
#include <functional>

// Runs numbered tasks on several threads, of which the caller's is number 0. The others block all
// signals, work under the caller's MemoryLimit, and have ended when the call does. A task must
// never call the host. It calls check_interrupts like any other code, which on those threads only
// asks whether the caller has given up. What a task throws is thrown again by the call.

namespace cqap {

// What one thread writes often is aligned to this, so that no other has to share its cache line.
inline constexpr std::size_t kCacheLineBytes = 64;

using Task = std::function<void(int thread, std::size_t task)>;

void run_in_parallel(int threads, std::size_t tasks, const Task& task);

// How many tasks of `run_in_order` may have begun and not yet been consumed. Task t can therefore
// keep its result in slot t modulo this. It is enough for the other threads to carry on while one
// has a task of a few times the usual length.
inline std::size_t tasks_in_flight(int threads) {
  return threads == 1 ? 1 : 4 * static_cast<std::size_t>(threads);
}

// Also calls `consume` for each task that is done, in order and on the caller's thread, so that may
// call the host. Once it returns false, the remaining tasks are given up.
void run_in_order(int threads, std::size_t tasks, const Task& produce,
                  const std::function<bool(std::size_t task)>& consume);

}  // namespace cqap
