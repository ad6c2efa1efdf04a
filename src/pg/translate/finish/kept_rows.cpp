#include "pg/translate/finish/kept_rows.h"

#include "pg/fence.h"

extern "C" {
#include <executor/tuptable.h>
#include <utils/datum.h>
}

namespace cqap::pg::query {

KeptRows::KeptRows() : receiver_{*None_Receiver, this} {
  receiver_.callbacks.receiveSlot = receive;
}

void KeptRows::check_complete() const {
  if (failure_) std::rethrow_exception(failure_);
}

// Called by the executor, so it neither throws nor needs the fence.
bool KeptRows::receive(TupleTableSlot* slot, DestReceiver* receiver) {
  KeptRows& rows = *reinterpret_cast<Receiver*>(receiver)->rows;
  slot_getallattrs(slot);
  rows.columns_ = slot->tts_tupleDescriptor->natts;
  for (int i = 0; i < rows.columns_; ++i) {
    const FormData_pg_attribute* column = TupleDescAttr(slot->tts_tupleDescriptor, i);
    const Datum value = slot->tts_values[i];
    const bool null = slot->tts_isnull[i];
    char* room = rows.extend(datumEstimateSpace(value, null, column->attbyval, column->attlen));
    if (room == nullptr) return false;
    datumSerialize(value, null, column->attbyval, column->attlen, &room);
  }
  ++rows.rows_left_;
  return true;
}

char* KeptRows::extend(std::size_t bytes) noexcept {
  try {
    bytes_.resize(bytes_.size() + bytes);
    return bytes_.data() + bytes_.size() - bytes;
  } catch (...) {
    failure_ = std::current_exception();
    return nullptr;
  }
}

bool KeptRows::next(Datum* values, bool* nulls) {
  if (rows_left_ == 0) return false;
  char* cursor = bytes_.data() + read_;
  call([&] {
    for (int i = 0; i < columns_; ++i) values[i] = datumRestore(&cursor, &nulls[i]);
  });
  read_ = cursor - bytes_.data();
  --rows_left_;
  return true;
}

}  // namespace cqap::pg::query
