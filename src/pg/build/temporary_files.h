#pragma once

#include <cstdint>
#include <map>

#include "base/resources.h"

namespace cqap::pg {

// PostgreSQL's temporary files, which heed temp_tablespaces, temp_file_limit and log_temp_files.
// They belong to the current resource owner, so an abort removes them.
class ServerFiles : public TemporaryFiles {
 public:
  File create() override;
  void append(File file, std::span<const std::byte> bytes) override;
  int descriptor(File file) override;
  void abandon(File file) noexcept override;

  // Removes the files that have been abandoned.
  void sweep();

 private:
  struct State {
    std::int64_t bytes = 0;
    bool abandoned = false;
  };

  std::map<File, State> files_;
  bool sweep_due_ = false;
};

}  // namespace cqap::pg
