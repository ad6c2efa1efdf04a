#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "base/memory.h"
#include "base/resources.h"
#include "store/block.h"

namespace cqap {

// Rows of words that are written once, in order, and then only read. They stay in memory while they
// take a small share of what is left of it, and otherwise go to a temporary file. A finished file
// is mapped, so reading is the same either way, and is open to any thread.
class Spool {
 public:
  // The width may be 0.
  Spool(std::size_t width, TemporaryFiles* files);
  ~Spool();
  Spool(Spool&& other) noexcept;
  Spool& operator=(Spool&& other) noexcept;

  void add(const Word* row) {
    if (used_ + width_ > buffer_.size()) [[unlikely]] {
      make_room(width_);
    }
    Word* const to = buffer_.data() + used_;
    for (std::size_t c = 0; c < width_; ++c) to[c] = row[c];
    used_ += width_;
    ++size_;
  }
  void add(const Word* rows, std::size_t count);
  // Ends the writing.
  void finish();

  std::size_t width() const { return width_; }
  std::size_t size() const { return size_; }
  // These two are for a finished spool.
  const Word* operator[](std::size_t row) const { return words_ + row * width_; }
  std::span<const Word> words() const { return {words_, size_ * width_}; }

 private:
  class File;

  void make_room(std::size_t words);

  std::size_t width_;
  TemporaryFiles* files_;
  std::size_t size_ = 0;
  Buffer<Word> buffer_;  // the first `used_` words are the rows that are not in the file
  std::size_t used_ = 0;
  std::unique_ptr<File> file_;
  const Word* words_ = nullptr;
};

}  // namespace cqap
