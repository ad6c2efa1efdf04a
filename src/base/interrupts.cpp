#include "base/interrupts.h"

namespace cqap {
namespace {

InterruptCallback interrupt_callback = nullptr;
thread_local const std::atomic<bool>* stop_flag = nullptr;

}  // namespace

void set_interrupt_callback(InterruptCallback callback) { interrupt_callback = callback; }

void interrupt_this_thread_by(const std::atomic<bool>* flag) { stop_flag = flag; }

void check_interrupts() {
  if (stop_flag != nullptr) {
    if (stop_flag->load(std::memory_order_relaxed)) throw Stopped{};
  } else if (interrupt_callback != nullptr) {
    interrupt_callback();
  }
}

}  // namespace cqap
