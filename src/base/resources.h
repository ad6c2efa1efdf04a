#pragma once

#include <cstddef>
#include <span>

namespace cqap {

// The host's temporary files. Only the thread that the host runs on may use them.
class TemporaryFiles {
 public:
  using File = int;

  virtual ~TemporaryFiles() = default;
  virtual File create() = 0;
  virtual void append(File file, std::span<const std::byte> bytes) = 0;
  // The operating system's descriptor of the file, which is good until the next call.
  virtual int descriptor(File file) = 0;
  // The file is no longer needed. This is called from destructors, so the host only takes note.
  virtual void abandon(File file) noexcept = 0;
};

// What the host lends to a build, beside the memory under its MemoryLimit.
struct Resources {
  TemporaryFiles* files = nullptr;  // with none, everything has to fit in memory
  int threads = 1;                  // the caller's included
};

}  // namespace cqap
