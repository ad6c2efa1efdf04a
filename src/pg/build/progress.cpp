#include "pg/build/progress.h"

#include <algorithm>

#include "pg/sql_function.h"

extern "C" {
#include <miscadmin.h>
#include <utils/backend_status.h>
}

namespace cqap::pg {

void Progress::operator()(std::string_view phase, double done) {
  using std::chrono::seconds;
  if (phase != phase_) {
    phase_ = phase;
    report(DEBUG1, subject_ + ": " + phase_);
  }
  const Clock::time_point now = Clock::now();
  // A build of under five seconds says nothing. After that a new phase is told sooner than the
  // same.
  const bool is_news = !reported_phase_.empty() && phase_ != reported_phase_;
  if (now - reported_ < (is_news ? seconds(1) : seconds(5))) return;
  reported_ = now;
  reported_phase_ = phase_;
  const std::string message = subject_ + ": " + phase_ + ", " +
                              std::to_string(static_cast<int>(100 * std::clamp(done, 0.0, 1.0))) +
                              "% done";
  if (MyBackendType == B_BG_WORKER) {
    call([&] { pgstat_report_activity(STATE_RUNNING, message.c_str()); });
  } else {
    report(NOTICE, message);
  }
}

}  // namespace cqap::pg
