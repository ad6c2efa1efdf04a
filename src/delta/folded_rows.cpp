#include "delta/folded_rows.h"

#include "base/interrupts.h"

namespace cqap {

void FoldedRows::start(const Paging& paging) {
  rows_ = gains_ = 0;
  for (const std::unique_ptr<Layer>& layer : layers_) {
    rows_ += layer->rows(table_);
    gains_ += layer->gains(table_);
  }
  complete_ = rows_ == 0;
  known_ = {};
  bits_ = Bucket::bits_for(rows_, paging.rows_per_bucket);
  const std::size_t buckets = std::size_t{1} << bits_;
  columns_.assign(arity(), {std::vector<bool>(buckets), buckets});
  if (rows_ <= paging.few_rows) load({}, nullptr);
}

void FoldedRows::follow(Layer& layer, const std::function<void(Word, std::int64_t)>& change) {
  rows_ += layer.rows(table_);
  gains_ += layer.gains(table_);
  LayerRows found(arity());
  layer.read(table_, 0, {}, found);
  for (std::size_t i = 0; i < found.size(); ++i) {
    check_interrupts_at(i);
    if (!complete_ && !is_loaded(ColumnSet::first_n(arity()), found.ids[i])) continue;
    const Word position = changed_.add(found.ids[i], found.changes[i].built);
    change(position, found.changes[i].by);
    if (complete_) continue;
    known_.resize(changed_.rows().size());
    known_[position] = 1;
  }
}

Bucket FoldedRows::bucket_of(int column, Id id) const {
  const int domain = shape_.tables[table_].domains[column];
  return Bucket::of(portable_hash(shape_, values_, domain, id), bits_);
}

bool FoldedRows::is_loaded(ColumnSet key, const Id* values) const {
  for (const Var column : key) {
    if (columns_[number(column)].loaded[bucket_of(number(column), *values++).number]) return true;
  }
  return false;
}

void FoldedRows::load_bucket_of(ColumnSet key, const Id* values) {
  if (key.empty()) {
    load_bucket(0, {});
    complete_ = true;
  } else if (!is_loaded(key, values)) {
    const int first = number(key.front());
    const Bucket bucket = bucket_of(first, *values);
    load_bucket(first, bucket);
    columns_[first].loaded[bucket.number] = true;
    complete_ = --columns_[first].left == 0;
  }
}

// A request may be cancelled here or run out of memory, and the index must stay fit for use. So no
// row's copies change until nothing more can fail.
void FoldedRows::load_bucket(int column, Bucket bucket) {
  LayerRows found(arity());
  for (const std::unique_ptr<Layer>& layer : layers_) layer->read(table_, column, bucket, found);
  Buffer<Word> positions(found.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    check_interrupts_at(i);
    positions[i] = changed_.add(found.ids[i], found.changes[i].built);
  }
  known_.resize(changed_.rows().size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (known_[positions[i]] == 0) changed_.change(positions[i], found.changes[i].by);
  }
  for (const Word position : positions) known_[position] = 1;
}

}  // namespace cqap
