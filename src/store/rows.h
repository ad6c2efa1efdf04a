#pragma once

#include <cstddef>
#include <span>

#include "base/memory.h"
#include "query/var_set.h"
#include "store/id_set.h"

namespace cqap {

// For a few ids, this loop is quicker than the call of memcmp that std::equal becomes.
inline bool same_ids(const Id* a, const Id* b, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    if (a[i] != b[i]) return false;
  }
  return true;
}

// Rows of ids in memory, one after another. The width may be 0.
class Rows {
 public:
  explicit Rows(std::size_t width = 0) : width_(width) {}

  std::size_t width() const { return width_; }
  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  const Id* operator[](std::size_t row) const { return ids_.data() + row * width_; }
  Id* operator[](std::size_t row) { return ids_.data() + row * width_; }
  std::span<const Id> ids() const { return ids_; }

  // Adds the whole row or, if it throws, none of it.
  void add(const Id* row) {
    if (ids_.capacity() - ids_.size() < width_) ids_.reserve(2 * ids_.size() + width_);
    for (std::size_t c = 0; c < width_; ++c) ids_.push_back(row[c]);
    ++size_;
  }
  void resize(std::size_t rows) {
    ids_.resize(rows * width_);
    size_ = rows;
  }
  void reserve(std::size_t rows) { ids_.reserve(rows * width_); }

  // By the first column, then the second, and so on.
  void sort() { sort(width_, 1); }
  // By the first `columns` only. Rows that tie keep their order.
  void sort(std::size_t columns, int threads);
  // Of sorted rows: the end of the run that agrees with row `first` in the first `columns`.
  std::size_t run_end(std::size_t first, std::size_t columns) const;

 private:
  void sort_by(std::size_t column, int threads, Buffer<Id>& spare);

  std::size_t width_;
  std::size_t size_ = 0;
  Buffer<Id> ids_;
};

// A value for each variable of a query, by its number.
using Binding = std::array<Id, kMaxVariables>;

// Copies the values of `vars` between a binding and a row over those variables.
inline void gather(const Binding& binding, VarSet vars, Id* row) {
  for (const Var v : vars) *row++ = binding[number(v)];
}
inline void scatter(const Id* row, VarSet vars, Binding& binding) {
  for (const Var v : vars) binding[number(v)] = *row++;
}

// Numbers distinct rows from 0 as they come.
class RowSet {
 public:
  static constexpr Word kAbsent = ~Word{0};

  explicit RowSet(std::size_t width = 0) : rows_(width) {}

  Word add(const Id* row);
  Word find(const Id* row) const;
  const Rows& rows() const { return rows_; }
  std::size_t size() const { return rows_.size(); }

 private:
  std::size_t locate(const Id* row) const;
  void grow();

  Rows rows_;
  Buffer<Word> slots_;
};

}  // namespace cqap
