#include "delta/layer.h"

#include <algorithm>

#include "base/interrupts.h"

namespace cqap {
namespace {

// No table has a row this often, and sums of such numbers cannot overflow.
constexpr std::int64_t kMostCopies = std::int64_t{1} << 40;

LayerRows::Change read_change(LayerCursor& cursor) {
  const std::uint64_t both = cursor.number();
  LayerRows::Change change{static_cast<std::int64_t>(both % (kManyCopies + 1)),
                           unzigzag(both / (kManyCopies + 1))};
  if (change.built == kManyCopies) change.built = static_cast<std::int64_t>(cursor.number());
  expect_in_layer(change.built >= 0 && change.built < kMostCopies && change.by > -kMostCopies &&
                  change.by < kMostCopies);
  return change;
}

}  // namespace

Layer::Layer(const LayerName& name, LayerSource& source, const Shape& shape, Values& values)
    : bytes_(name, source), shape_(shape), values_(values), added_(shape.domains.size()) {
  const std::size_t trailer_at = bytes_.size() - 2 * sizeof(Word);
  LayerCursor trailer(bytes_.read(trailer_at, 2 * sizeof(Word)));
  const std::size_t values_at = trailer.word();
  const std::size_t summary_at = trailer.word();
  read_summary(LayerCursor(bytes_.read(summary_at, trailer_at - summary_at)));
  read_values(LayerCursor(bytes_.read(values_at, summary_at - values_at)), values);
}

void Layer::read_summary(LayerCursor cursor) {
  const auto at_most = [&](std::uint64_t most) {
    const std::uint64_t number = cursor.number();
    expect_in_layer(number <= most);
    return number;
  };
  for (const Table& table : shape_.tables) {
    TableSummary& summary = tables_.emplace_back();
    summary.rows = static_cast<std::int64_t>(at_most(bytes_.size()));
    summary.gains = static_cast<std::int64_t>(at_most(summary.rows));
    summary.bits = static_cast<int>(at_most(kWordBits - 1));
    for (int column = 0; column < table.arity(); ++column)
      summary.directories.push_back(at_most(bytes_.size()));
  }
  expect_in_layer(cursor.rest().empty());
}

void Layer::read_values(LayerCursor cursor, Values& values) {
  Buffer<Word> words;  // a KeyType must be shown aligned bytes
  for (std::size_t count = 0; !cursor.rest().empty(); ++count) {
    check_interrupts_at(count);
    const std::uint64_t domain = cursor.number();
    expect_in_layer(domain < shape_.domains.size());
    const IdDomain& of = shape_.domains[domain];
    Value value;
    if (of.tuple) {
      words.clear();
      for (const int part : of.parts) words.push_back(read_id(cursor, part));
      value = tuple_value(words);
    } else if (of.values.kind == DomainKind::kInteger) {
      value.integer = unzigzag(cursor.number());
    } else {
      const std::string_view bytes = cursor.bytes(cursor.number());
      words.resize(bytes.size() / sizeof(Word) + 1);
      char* const aligned = reinterpret_cast<char*>(words.data());
      std::ranges::copy(bytes, aligned);
      value.bytes = {aligned, bytes.size()};
    }
    added_[domain].push_back(values.add(static_cast<int>(domain), value));
  }
}

Id Layer::read_id(LayerCursor& cursor, int domain) const {
  const Id first_added = values_.null_id(domain) + 1;
  const std::uint64_t id = cursor.number();
  if (id < first_added) return static_cast<Id>(id);
  expect_in_layer(id - first_added < added_[domain].size());
  return added_[domain][id - first_added];
}

// The bucket that is asked for is either a run of the layer's own, or a part of one.
void Layer::read(int table, int column, Bucket bucket, LayerRows& out) {
  const TableSummary& summary = tables_[table];
  if (summary.rows == 0) return;
  const auto start_of = [&](std::uint64_t own_bucket) -> std::size_t {
    const std::size_t at = summary.directories[column] + own_bucket * sizeof(Word);
    return LayerCursor(bytes_.read(at, sizeof(Word))).word();
  };
  const bool is_part = bucket.bits > summary.bits;
  const std::uint64_t first = std::uint64_t{bucket.number} << summary.bits >> bucket.bits;
  const std::size_t begin = start_of(first);
  const std::size_t end = start_of(first + (is_part ? 1 : Word{1} << (summary.bits - bucket.bits)));
  const std::vector<int>& domains = shape_.tables[table].domains;
  Binding row{};
  for (LayerCursor cursor(bytes_.read(begin, end - begin)); !cursor.rest().empty();) {
    check_interrupts_at(out.size());
    for (std::size_t c = 0; c < domains.size(); ++c) row[c] = read_id(cursor, domains[c]);
    const LayerRows::Change change = read_change(cursor);
    if (is_part) {
      const Word hash = portable_hash(shape_, values_, domains[column], row[column]);
      if (Bucket::of(hash, bucket.bits).number != bucket.number) continue;
    }
    out.ids.add(row.data());
    out.changes.push_back(change);
  }
}

}  // namespace cqap
