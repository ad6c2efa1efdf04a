#include "pg/translate/work_limit.h"

#include <algorithm>

#include "base/error.h"
#include "base/interrupts.h"

namespace cqap::pg::query {
namespace {

// A union of 1,000 scans is charged 35 MB, and an ordinary statement under 1 MB.
constexpr std::size_t kBytesForAnyStatement = std::size_t{64} << 20;
// The steps copy a statement about fifteen times. This lets one through that is merely long, as
// with an IN list of 50,000 values.
constexpr std::size_t kBytesForEachNode = 2048;
constexpr std::size_t kMostBytes = std::size_t{128} << 20;
// A visit takes some tens of nanoseconds.
constexpr std::size_t kMaxVisits = 50'000'000;

}  // namespace

WorkLimit* WorkLimit::current_ = nullptr;

WorkLimit::WorkLimit(std::size_t nodes)
    : max_bytes_(std::min(kBytesForAnyStatement + nodes * kBytesForEachNode, kMostBytes)) {
  if (current_ == nullptr) current_ = this;
}

WorkLimit::~WorkLimit() {
  if (current_ == this) current_ = nullptr;
}

void WorkLimit::charge_copy(std::size_t bytes) {
  if (current_ == nullptr) return;
  current_->bytes_ += bytes;
  current_->check();
}

void WorkLimit::charge_visits(std::size_t nodes) {
  if (current_ == nullptr) return;
  current_->visits_ += nodes;
  current_->check();
}

void WorkLimit::check() {
  check_interrupts_at(++reports_);
  if (bytes_ > max_bytes_) {
    refuse_as_too_large("Translating it would take more than " + std::to_string(max_bytes_ >> 20) +
                        " MB of memory.");
  }
  if (visits_ > kMaxVisits) {
    refuse_as_too_large("Translating it would take more than " + std::to_string(kMaxVisits) +
                        " steps.");
  }
}

void refuse_as_too_large(const std::string& detail) {
  throw Error(ErrorCode::kLimitExceeded, "query is too large for cqap", detail,
              "Look for views or CTEs that each use the one before more than once.");
}

}  // namespace cqap::pg::query
