#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "store/area_writer.h"
#include "store/array.h"
#include "store/encoded_lists.h"
#include "store/id_set.h"
#include "store/spool.h"

namespace cqap {

// The most ids in a dictionary, and so the most members of a list.
inline constexpr int kCountBits = 27;
inline constexpr Word kMaxIds = (Word{1} << kCountBits) - 1;

// Two words that say where a list is. A list of one word is held in the entry itself.
class Entry {
 public:
  static constexpr Word kWords = 2;
  using Words = std::array<Word, kWords>;

  // The entry of a key that has no list.
  Entry() = default;
  explicit Entry(const Word* words) : words_(words) {}

  static Words encode(Address address, Word count, bool bitmap) {
    return {address.block << kOffsetBits | address.offset,
            (address.block >> kLowKeyBits) << (kCountBits + 1) |
                static_cast<Word>(bitmap) << kCountBits | count};
  }

  // The entry of a key that is known to have no rows. It cannot be mistaken for a list, as it has
  // the form of a bitmap of one member, and such a set is always held in the entry.
  static constexpr Words kEmptyMark{0, Word{1} << kCountBits | 1};
  bool is_empty_mark() const { return words_[1] == kEmptyMark[1]; }

  Word count() const { return words_[1] & kMaxIds; }

  // The whole set. One that crosses blocks is copied, unless it is cached, so where a part of it
  // will do, use one of the next two.
  IdSet set(Pages& pages) const {
    if (count() <= 1) return {words_, count()};
    if (!is_bitmap()) return {pages.words(address(), count()), count()};
    const Header header = bitmap_header(pages);
    return {pages.words(address(), kHeaderWords + header.length) + kHeaderWords, count(),
            header.length, header.first_word};
  }

  // A hint that the list will be read.
  void prefetch(const Pages& pages) const {
    if (count() > 1) pages.prefetch(address());
  }

  // Calls `visit(IdSet)` for the part of the set in each block, in order, while it returns true. A
  // part of a bitmap may be empty, and its count is only an upper bound.
  template <typename Visit>
  void for_each_part(Pages& pages, Visit&& visit) const {
    if (count() <= 1) {
      visit(set(pages));
      return;
    }
    const Header header = is_bitmap() ? bitmap_header(pages) : Header{0, count()};
    const Address start = address() + (is_bitmap() ? kHeaderWords : 0);
    const CacheScope cache;
    for (Word at = 0, size = 0; at < header.length; at += size) {
      const Address next = start + at;
      size = std::min<Word>(header.length - at, kBlockWords - next.offset);
      const Word* const words = pages.words(next, size);
      if (!visit(is_bitmap() ? IdSet{words, count(), size, header.first_word + at}
                             : IdSet{words, size})) {
        return;
      }
      cache.relieve();
    }
  }

  // Whether the set has this id, or nothing if it has no greater one. Reads only the words it
  // tests.
  std::optional<bool> contains_before_last(Pages& pages, Id id) const;

  // A list that was written as rows of `width` words, or its first `most` rows.
  std::span<const Word> rows(Pages& pages, std::size_t width, std::size_t most = kMaxIds) const {
    const std::size_t size = std::min<std::size_t>(count(), most) * width;
    return {count() * width <= 1 ? words_ : pages.words(address(), size), size};
  }

 private:
  static constexpr int kLowKeyBits = 32 - kOffsetBits;
  static constexpr Words kNone{};

  // What a bitmap begins with.
  struct Header {
    Word first_word;
    Word length;
  };
  static constexpr std::size_t kHeaderWords = 2;

  bool is_bitmap() const { return (words_[1] >> kCountBits & 1U) != 0; }
  Header bitmap_header(Pages& pages) const {
    const Word* const words = pages.words(address(), kHeaderWords);
    if (words[1] == 0 || words[1] > kMaxIds || words[0] > kMaxIds / kWordBits) [[unlikely]] {
      throw_damaged("A bitmap has an impossible size.");
    }
    return {words[0], words[1]};
  }
  Address address() const {
    return {words_[0] >> kOffsetBits | (words_[1] >> (kCountBits + 1)) << kLowKeyBits,
            words_[0] & ((Word{1} << kOffsetBits) - 1)};
  }

  const Word* words_ = kNone.data();
};

// Maps keys of `key_width` ids to lists that are not empty. Its directory has one of two forms: an
// array of entries by id, for a key of one id or none, or a hash table of keys with their entries.
struct ListMap {
  Word key_width = 0;
  Array directory{{}, 0, Entry::kWords};

  bool hashed() const { return directory.width > Entry::kWords; }

  Entry find(Pages& pages, const Id* key) const {
    if (hashed()) return probe(pages, key);
    return at(pages, key_width == 0 ? 0 : key[0]);
  }
  // In a map that is not hashed.
  Entry at(Pages& pages, Id key) const {
    if (key >= directory.size) return {};
    return Entry(pages.words(directory.address(key, Entry::kWords), Entry::kWords));
  }

  // A hint that `find` will be called with a key of one id.
  void prefetch(const Pages& pages, Id key) const {
    if (!hashed()) pages.prefetch(directory.address(key, Entry::kWords));
  }

 private:
  Entry probe(Pages& pages, const Id* key) const;
};

// Writes lists as they come, and their directory at the end.
class ListMapWriter {
 public:
  // `bitmap_bias` is for EncodedLists::add_set.
  ListMapWriter(AreaWriter& writer, Word key_width, bool hashed, Word bitmap_bias = 1)
      : writer_(writer),
        key_width_(key_width),
        hashed_(hashed),
        bitmap_bias_(bitmap_bias),
        records_(key_width + Entry::kWords, writer.resources().files) {}

  // Each key comes once. An empty list is left out.
  void add(const Id* key, const EncodedLists::List& list);
  void add_set(const Id* key, const IdSet& set);
  void add_rows(const Id* key, std::span<const Word> rows, std::size_t count);
  void add_empty_mark(const Id* key) { add_entry(key, Entry::kEmptyMark); }
  ListMap finish();

  std::size_t keys() const { return keys_; }

  // The most that a hashed directory adds to AreaWriter::words.
  static double directory_words(double keys, std::size_t key_width) {
    return AreaWriter::array_words((keys * 4 / 3 + 1) *
                                   static_cast<double>(key_width + Entry::kWords));
  }

 private:
  void add_entry(const Id* key, Entry::Words entry);
  Spool hash_table();

  AreaWriter& writer_;
  Word key_width_;
  bool hashed_;
  Word bitmap_bias_;
  std::size_t keys_ = 0;
  EncodedLists next_;
  Spool records_;         // if hashed: each key with its entry
  Buffer<Word> entries_;  // if not: by id
};

}  // namespace cqap
