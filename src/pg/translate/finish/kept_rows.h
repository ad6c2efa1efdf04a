#pragma once

#include <exception>
#include <vector>

#include "base/memory.h"
#include "pg/translate/translation.h"

extern "C" {
#include <tcop/dest.h>
}

namespace cqap::pg::query {

// The rows that the executor sends, kept in memory that a destructor may free.
class KeptRows final : public ResultRows {
 public:
  KeptRows();
  KeptRows(const KeptRows&) = delete;
  KeptRows& operator=(const KeptRows&) = delete;

  DestReceiver* receiver() { return &receiver_.callbacks; }
  // Throws what made the receiver stop the executor early, if anything did.
  void check_complete() const;

  bool next(Datum* values, bool* nulls) override;

 private:
  struct Receiver {
    DestReceiver callbacks;
    KeptRows* rows;
  };

  static bool receive(TupleTableSlot* slot, DestReceiver* receiver);
  char* extend(std::size_t bytes) noexcept;

  Receiver receiver_;
  std::exception_ptr failure_;
  Buffer<char> bytes_;
  std::size_t read_ = 0;
  std::size_t rows_left_ = 0;
  int columns_ = 0;
};

}  // namespace cqap::pg::query
