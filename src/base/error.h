#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>

namespace cqap {

// What went wrong, in the core's terms. src/pg maps each to the SQLSTATE beside it.
enum class ErrorCode : std::uint8_t {
  kUnsupported,      // 0A000
  kInvalidArgument,  // 22023
  kOverflow,         // 22003
  kDuplicateKey,     // 23505
  kOutOfMemory,      // 53200
  kLimitExceeded,    // 54000
  kInternal,         // XX000
  kDamaged,          // XX001
};

// The one exception that the core throws on purpose. Its parts read like those of an ereport.
class Error : public std::runtime_error {
 public:
  Error(ErrorCode code, const std::string& message, std::string detail = {}, std::string hint = {})
      : std::runtime_error(message),
        code_(code),
        detail_(std::move(detail)),
        hint_(std::move(hint)) {}

  ErrorCode code() const { return code_; }
  const std::string& detail() const { return detail_; }
  const std::string& hint() const { return hint_; }

 private:
  ErrorCode code_;
  std::string detail_;
  std::string hint_;
};

// Reports stored bytes that cannot be what a build wrote.
[[noreturn]] void throw_damaged(const std::string& detail);

}  // namespace cqap
