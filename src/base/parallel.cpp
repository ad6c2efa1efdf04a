#include "base/parallel.h"

#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "base/assert.h"
#include "base/interrupts.h"
#include "base/memory.h"

namespace cqap {
namespace {

// While the caller waits for another thread, it checks for interrupts this often.
constexpr std::chrono::milliseconds kLongestWait(5);

// A thread starts with the signal mask of its maker, and the host's handlers must not run on it.
class BlockedSignals {
 public:
  BlockedSignals() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before_);
  }
  ~BlockedSignals() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }
  BlockedSignals(const BlockedSignals&) = delete;
  BlockedSignals& operator=(const BlockedSignals&) = delete;

 private:
  sigset_t before_{};
};

// Hands out tasks in order, and at most `window` ahead of the first that has not been consumed.
class TaskQueue {
 public:
  TaskQueue(std::size_t tasks, std::size_t window, const Task& produce)
      : tasks_(tasks), produce_(produce), done_(window) {}
  TaskQueue(const TaskQueue&) = delete;
  TaskQueue& operator=(const TaskQueue&) = delete;

  ~TaskQueue() {
    {
      const std::lock_guard lock(mutex_);
      stop_ = true;
    }
    changed_.notify_all();
    for (std::thread& thread : threads_) thread.join();
  }

  void start_threads(int threads) {
    const BlockedSignals blocked;
    const MemoryCeiling ceiling = MemoryLimit::ceiling();
    try {
      for (int thread = 1; thread < threads; ++thread) {
        threads_.emplace_back([this, thread, ceiling] { work(thread, ceiling); });
      }
    } catch (const std::system_error&) {
      return;  // the threads that did start are enough
    }
  }

  void consume_all(const std::function<bool(std::size_t task)>& consume) {
    while (consumed_ < tasks_) {
      check_interrupts();
      std::unique_lock lock(mutex_);
      if (failure_) std::rethrow_exception(failure_);
      if (done_[consumed_ % done_.size()]) {
        lock.unlock();
        if (!consume(consumed_)) return;
        lock.lock();
        done_[consumed_++ % done_.size()] = false;
        changed_.notify_all();
      } else if (may_begin()) {
        produce_next(0, lock);
      } else {
        changed_.wait_for(lock, kLongestWait);
      }
    }
  }

 private:
  bool may_begin() const { return begun_ < std::min(tasks_, consumed_ + done_.size()); }

  void produce_next(int thread, std::unique_lock<std::mutex>& lock) {
    const std::size_t task = begun_++;
    lock.unlock();
    produce_(thread, task);
    lock.lock();
    done_[task % done_.size()] = true;
    changed_.notify_all();
  }

  void work(int thread, MemoryCeiling ceiling) noexcept {
    const MemoryLimit limit(ceiling);
    interrupt_this_thread_by(&stop_);
    try {
      std::unique_lock lock(mutex_);
      for (;;) {
        changed_.wait(lock, [this] { return stop_ || may_begin(); });
        if (stop_) return;
        produce_next(thread, lock);
      }
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
      changed_.notify_all();
    }
  }

  const std::size_t tasks_;
  const Task& produce_;
  std::vector<std::thread> threads_;
  std::condition_variable changed_;
  std::mutex mutex_;  // for writing all below
  std::atomic<bool> stop_ = false;
  std::size_t begun_ = 0;
  std::size_t consumed_ = 0;
  std::vector<bool> done_;
  std::exception_ptr failure_;
};

void run(int threads, std::size_t tasks, std::size_t window, const Task& produce,
         const std::function<bool(std::size_t task)>& consume) {
  CQAP_ASSERT(threads >= 1);
  TaskQueue queue(tasks, window, produce);
  if (threads > 1 && tasks > 1) {
    queue.start_threads(static_cast<int>(std::min<std::size_t>(threads, tasks)));
  }
  queue.consume_all(consume);
}

}  // namespace

void run_in_parallel(int threads, std::size_t tasks, const Task& task) {
  run(threads, tasks, tasks, task, [](std::size_t /*task*/) { return true; });
}

void run_in_order(int threads, std::size_t tasks, const Task& produce,
                  const std::function<bool(std::size_t task)>& consume) {
  run(threads, tasks, tasks_in_flight(threads), produce, consume);
}

}  // namespace cqap
