#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "preprocess/builder.h"

namespace cqap::pg {

// A budget as the user wrote it: bytes, a multiple of the sources' size, or rows.
class WrittenBudget {
 public:
  // Raises 22023 if it is none of them.
  explicit WrittenBudget(const std::string& written);

  // The most that the stored views may take on disk. Empty for a budget in rows.
  std::optional<std::uint64_t> bytes(std::uint64_t source_bytes) const;
  // The same as the core takes it, in blocks or rows.
  Budget limits(std::uint64_t source_bytes) const;

 private:
  enum class Unit : std::uint8_t { kBytes, kMultiple, kRows };
  Unit unit_ = Unit::kBytes;
  std::uint64_t count_ = 0;
  double multiple_ = 0;
};

}  // namespace cqap::pg
