#include "base/parallel.h"

#include <gtest/gtest.h>

#include <atomic>
#include <csignal>
#include <numeric>
#include <thread>
#include <vector>

#include "base/interrupts.h"
#include "base/memory.h"
#include "store/thrown.h"

namespace cqap {
namespace {

// Runs `body` on a thread that is not the caller's, while the caller's own task waits for that.
template <typename Body>
void on_another_thread(Body body) {
  std::atomic<bool> begun = false;
  run_in_parallel(2, 2, [&](int thread, std::size_t /*task*/) {
    if (thread == 0) {
      begun.wait(false);
      return;
    }
    begun = true;
    begun.notify_all();
    body();
  });
}

TEST(Parallel, ResultsAreConsumedInOrderByTheCaller) {
  const std::thread::id caller = std::this_thread::get_id();
  for (const int threads : {1, 2, 5}) {
    std::vector<std::size_t> slots(tasks_in_flight(threads));
    std::vector<std::size_t> consumed;
    run_in_order(
        threads, 500, [&](int /*thread*/, std::size_t task) { slots[task % slots.size()] = task; },
        [&](std::size_t task) {
          EXPECT_EQ(std::this_thread::get_id(), caller);
          consumed.push_back(slots[task % slots.size()]);
          return task < 399;
        });
    std::vector<std::size_t> expected(400);
    std::iota(expected.begin(), expected.end(), 0);
    EXPECT_EQ(consumed, expected);
  }
}

TEST(Parallel, AThreadBlocksSignalsAndKeepsToTheCallersMemory) {
  const MemoryLimit limit(1000);
  const auto allocate = [] {
    sigset_t blocked;
    pthread_sigmask(SIG_SETMASK, nullptr, &blocked);
    EXPECT_EQ(sigismember(&blocked, SIGINT), 1);
    const Buffer<char> too_much(1001);
  };
  EXPECT_EQ(thrown_by([&] { on_another_thread(allocate); }), ErrorCode::kOutOfMemory);
  sigset_t blocked;
  pthread_sigmask(SIG_SETMASK, nullptr, &blocked);
  EXPECT_EQ(sigismember(&blocked, SIGINT), 0);
}

struct Cancelled {};

TEST(Parallel, ACancelStopsAThreadThatNeverCallsTheHost) {
  static std::atomic<bool> cancel;
  static std::thread::id caller;
  cancel = false;
  caller = std::this_thread::get_id();
  set_interrupt_callback([] {
    EXPECT_EQ(std::this_thread::get_id(), caller);
    if (cancel) throw Cancelled();
  });
  const auto endless = [] {
    cancel = true;
    for (;;) check_interrupts();
  };
  EXPECT_THROW(on_another_thread(endless), Cancelled);
  set_interrupt_callback(nullptr);
}

}  // namespace
}  // namespace cqap
