#include "delta/layer_writer.h"

#include <algorithm>
#include <deque>
#include <numeric>
#include <utility>
#include <vector>

#include "base/interrupts.h"
#include "delta/layer.h"
#include "delta/layer_format.h"

namespace cqap {
namespace {

// A row takes about 7 bytes, so the directory adds at most 7% to them.
constexpr std::uint64_t kRowsPerBucket = 8;
// An Interner's record and hash slots for one value.
constexpr std::int64_t kBytesPerValue = 32;
// Offsets are words, and the host may not be able to store even this much.
constexpr std::size_t kMostBytes = std::size_t{1} << 31;

class LayerWriter {
 public:
  LayerWriter(const Shape& shape, const Values& values)
      : shape_(shape), values_(values), added_(shape.domains.size(), RowSet(1)) {}

  void add_table(const std::vector<int>& domains, const ChangedRows& changed) {
    Buffer<Word> positions;
    for (Word position = 0; position < changed.rows().size(); ++position) {
      if (changed.copies(position).differ()) positions.push_back(position);
    }
    layer_.rows += static_cast<std::int64_t>(positions.size());
    const auto gains = [&](Word p) { return changed.copies(p).now > changed.copies(p).built; };
    const int bits = Bucket::bits_for(positions.size(), kRowsPerBucket);
    put_number(positions.size(), summary_);
    put_number(std::ranges::count_if(positions, gains), summary_);
    put_number(bits, summary_);
    for (std::size_t column = 0; column < domains.size(); ++column)
      add_section(domains, changed, positions, column, bits);
  }

  NewLayer finish() {
    const Word values_at = offset();
    contents_ += added_values_;
    const Word summary_at = offset();
    contents_ += summary_;
    put_word(values_at, contents_);
    put_word(summary_at, contents_);
    layer_.bytes = seal_pieces(contents_);
    return std::move(layer_);
  }

 private:
  Word offset() const {
    if (contents_.size() >= kMostBytes)
      throw Error(ErrorCode::kLimitExceeded, "cqap cannot fold this many changes at once");
    return static_cast<Word>(contents_.size());
  }

  // The rows in the order of one column's buckets, and then where each bucket begins.
  void add_section(const std::vector<int>& domains, const ChangedRows& changed,
                   const Buffer<Word>& positions, std::size_t column, int bits) {
    Rows order(2);
    for (const Word position : positions) {
      check_interrupts_at(order.size());
      const Id id = changed.rows()[position][column];
      const Word hash = portable_hash(shape_, values_, domains[column], id);
      order.add(std::array{Bucket::of(hash, bits).number, position}.data());
    }
    order.sort();
    std::string directory;
    std::size_t next = 0;
    for (Word bucket = 0; bucket < Word{1} << bits; ++bucket) {
      put_word(offset(), directory);
      for (; next < order.size() && order[next][0] == bucket; ++next) {
        check_interrupts_at(next);
        add_row(domains, changed.rows()[order[next][1]], changed.copies(order[next][1]));
      }
    }
    put_word(offset(), directory);
    put_number(offset(), summary_);
    contents_ += directory;
  }

  void add_row(const std::vector<int>& domains, const Id* row, const Copies& copies) {
    for (const int domain : domains) put_number(layer_id(domain, *row++), contents_);
    put_number(
        zigzag(copies.now - copies.built) * (kManyCopies + 1) + std::min(copies.built, kManyCopies),
        contents_);
    if (copies.built >= kManyCopies) put_number(copies.built, contents_);
  }

  // A layer numbers the values that the generation lacks as it meets them.
  Id layer_id(int domain, Id id) {
    const Id first_added = values_.null_id(domain) + 1;
    if (id < first_added) return id;
    const std::size_t known = added_[domain].size();
    const Word number = added_[domain].add(&id);
    if (number == known) add_value(domain, id);
    return first_added + number;
  }

  // The parts of a tuple are of earlier domains, and are spelt out before it.
  void add_value(int domain, Id id) {
    const IdDomain& of = shape_.domains[domain];
    std::vector<Id> parts;
    for (int part = 0; std::cmp_less(part, of.parts.size()); ++part)
      parts.push_back(layer_id(of.parts[part], values_.part(domain, id, part)));
    const Value value = values_.value(domain, id);
    layer_.value_bytes += kBytesPerValue + static_cast<std::int64_t>(value.bytes.size());
    put_number(domain, added_values_);
    if (of.tuple) {
      for (const Id part : parts) put_number(part, added_values_);
    } else if (of.values.kind == DomainKind::kInteger) {
      put_number(zigzag(value.integer), added_values_);
    } else {
      put_number(value.bytes.size(), added_values_);
      added_values_ += value.bytes;
    }
  }

  const Shape& shape_;
  const Values& values_;
  std::vector<RowSet> added_;  // by domain: our ids of the values that have been spelt out
  std::string contents_;
  std::string added_values_;
  std::string summary_;
  NewLayer layer_;
};

}  // namespace

NewLayer write_layer(const Shape& shape, const Values& values,
                     std::span<const ChangedRows* const> tables) {
  LayerWriter writer(shape, values);
  for (std::size_t t = 0; t < tables.size(); ++t)
    writer.add_table(shape.tables[t].domains, *tables[t]);
  return writer.finish();
}

NewLayer merge_layers(const Shape& shape, Values& values, std::span<const LayerName> names,
                      LayerSource& source) {
  std::deque<ChangedRows> sums;
  std::vector<const ChangedRows*> tables;
  tables.reserve(shape.tables.size());
  for (const Table& table : shape.tables) tables.push_back(&sums.emplace_back(table.arity()));
  for (const LayerName& name : names) {
    Layer layer(name, source, shape, values);
    for (int t = 0; std::cmp_less(t, sums.size()); ++t) {
      LayerRows found(shape.tables[t].arity());
      layer.read(t, 0, {}, found);
      for (std::size_t i = 0; i < found.size(); ++i) {
        check_interrupts_at(i);
        sums[t].change(sums[t].add(found.ids[i], found.changes[i].built), found.changes[i].by);
      }
    }
  }
  return write_layer(shape, values, tables);
}

}  // namespace cqap
