#pragma once

#include <cstdio>
#include <map>
#include <stdexcept>

#include "base/resources.h"

namespace cqap {

// The host's temporary files, from the C library.
class ScratchFiles final : public TemporaryFiles {
 public:
  File create() override {
    std::FILE* const stream = std::tmpfile();
    if (stream == nullptr) throw std::runtime_error("cannot create a temporary file");
    open_[created_] = stream;
    return created_++;
  }
  void append(File file, std::span<const std::byte> bytes) override {
    if (std::fwrite(bytes.data(), 1, bytes.size(), open_.at(file)) != bytes.size()) {
      throw std::runtime_error("cannot write a temporary file");
    }
  }
  int descriptor(File file) override {
    if (std::fflush(open_.at(file)) != 0) throw std::runtime_error("cannot flush a temporary file");
    return fileno(open_.at(file));
  }
  void abandon(File file) noexcept override {
    static_cast<void>(std::fclose(open_.extract(file).mapped()));
  }

  int created() const { return created_; }
  std::size_t open() const { return open_.size(); }

 private:
  std::map<File, std::FILE*> open_;
  int created_ = 0;
};

}  // namespace cqap
