#include "store/spool.h"

#include <sys/mman.h>

#include <algorithm>
#include <new>

#include "base/assert.h"
#include "base/interrupts.h"

namespace cqap {
namespace {

// A spool may take one part in this many of the memory that is left. A build has a few at a time,
// and most of its memory should go to sorting and searching, which cannot do without.
constexpr std::size_t kMemoryShare = 8;
// Enough for a system call to cost little beside its copying, and little enough to stay in the
// processor's second-level cache.
constexpr std::size_t kWordsPerWrite = std::size_t{1} << 16;
constexpr std::size_t kFirstWords = 64;

}  // namespace

class Spool::File {
 public:
  explicit File(TemporaryFiles& files) : files_(files), file_(files.create()) {}
  ~File() {
    if (mapping_ != MAP_FAILED) munmap(mapping_, bytes_);
    files_.abandon(file_);
  }
  File(const File&) = delete;
  File& operator=(const File&) = delete;

  void append(std::span<const Word> words) {
    for (std::size_t at = 0; at < words.size(); at += kWordsPerWrite) {
      check_interrupts();
      files_.append(file_,
                    std::as_bytes(words.subspan(at, std::min(kWordsPerWrite, words.size() - at))));
    }
    bytes_ += words.size_bytes();
  }

  // The mapping is never written, so a full disk has shown itself by now, as an ordinary error.
  const Word* map() {
    mapping_ = mmap(nullptr, bytes_, PROT_READ, MAP_SHARED, files_.descriptor(file_), 0);
    if (mapping_ == MAP_FAILED) throw std::bad_alloc();
    return static_cast<const Word*>(mapping_);
  }

 private:
  TemporaryFiles& files_;
  TemporaryFiles::File file_;
  std::size_t bytes_ = 0;
  void* mapping_ = MAP_FAILED;
};

Spool::Spool(std::size_t width, TemporaryFiles* files) : width_(width), files_(files) {}
Spool::~Spool() = default;
Spool::Spool(Spool&& other) noexcept = default;
Spool& Spool::operator=(Spool&& other) noexcept = default;

// Unless the spool has moved to its file, there is then room for this many words. There is always
// room for one row.
void Spool::make_room(std::size_t words) {
  CQAP_ASSERT(words_ == nullptr);
  const std::size_t share = MemoryLimit::headroom() / kMemoryShare / sizeof(Word);
  const std::size_t wanted = std::max({2 * buffer_.size(), used_ + words, kFirstWords});
  if (file_ == nullptr && (files_ == nullptr || wanted <= share)) {
    buffer_.reserve(wanted);
    buffer_.resize(wanted);
    return;
  }
  const bool first = file_ == nullptr;
  if (first) file_ = std::make_unique<File>(*files_);
  file_->append(std::span(buffer_).first(used_));
  used_ = 0;
  if (first) buffer_ = Buffer<Word>(std::max(std::min(share, kWordsPerWrite), width_));
}

void Spool::add(const Word* rows, std::size_t count) {
  const std::span<const Word> words(rows, count * width_);
  if (used_ + words.size() > buffer_.size()) make_room(words.size());
  if (words.size() > buffer_.size()) {
    file_->append(words);
  } else {
    std::ranges::copy(words, buffer_.data() + used_);
    used_ += words.size();
  }
  size_ += count;
}

void Spool::finish() {
  if (file_ == nullptr) {
    words_ = buffer_.data();
    return;
  }
  file_->append(std::span(buffer_).first(used_));
  buffer_ = Buffer<Word>();
  words_ = file_->map();
}

}  // namespace cqap
