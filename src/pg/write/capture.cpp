// Where a write is logged: the trigger functions that turn a changed row into log rows, and a
// TRUNCATE or a rewrite into a marker. They run none of the user's code, so that a filter of the
// query can neither fail nor slow a writer. Filters are applied when a request reads the change.

#include <algorithm>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "pg/sql_function.h"
#include "pg/storage/heap_page.h"
#include "pg/storage/row_image.h"
#include "pg/write/log_lag.h"
#include "pg/write/log_writer.h"
#include "pg/write/snapshot_floor.h"
#include "pg/write/triggers.h"

extern "C" {
#include <access/detoast.h>
#include <access/xact.h>
#include <commands/event_trigger.h>
#include <commands/trigger.h>
#include <utils/datum.h>
#include <utils/fmgrprotos.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg {
namespace {

// What this process keeps for one trigger.
struct Capture {
  std::string argument_text;
  TriggerArgument argument;
  std::shared_ptr<LogWriter> writer;
  CaptureCount* count = nullptr;  // this transaction's
};

// Parses the trigger's argument once, and finds the result once for each statement.
const Capture& capture_of(FmgrInfo& function, const TriggerData& fired) {
  if (function.fn_extra != nullptr) return *static_cast<const Capture*>(function.fn_extra);
  // The entries of dropped triggers must not pile up. Only the statements of one transaction point
  // to entries, so all can go between two. The limit is about 100 kB, and a miss costs one parse.
  constexpr std::size_t kMostKept = 512;
  static auto& captures = *new std::unordered_map<Oid, Capture>;
  static TransactionId last_used_in = InvalidTransactionId;
  if (last_used_in != GetTopTransactionIdIfAny() && captures.size() > kMostKept) captures.clear();
  last_used_in = GetTopTransactionIdIfAny();

  const Trigger& trigger = *fired.tg_trigger;
  Capture& capture = captures[trigger.tgoid];
  if (capture.argument_text != trigger.tgargs[0]) {
    capture.argument = TriggerArgument::parse(trigger.tgargs[0]);
    capture.writer = log_writer(capture.argument.definition);
    capture.argument_text = trigger.tgargs[0];
  }
  capture.count = &capture_count(capture.argument.definition, RelationGetRelid(fired.tg_relation),
                                 capture.argument.source);
  function.fn_extra = &capture;
  return capture;
}

// A table that has been detached keeps its triggers until the next refresh, and may be altered.
bool has_columns(TupleDesc table, const std::vector<LeafColumn>& columns) {
  return std::ranges::all_of(columns, [&](const LeafColumn& column) {
    return column.number >= 1 && column.number <= table->natts &&
           TupleDescAttr(table, column.number - 1)->atttypid == column.type;
  });
}

NullableDatum column_of(HeapTuple row, TupleDesc table, AttrNumber number) {
  NullableDatum value{};
  value.value = heap_getattr(row, number, table, &value.isnull);
  return value;
}

// Compares bytes, not values, so it may report a difference where the types would see none.
bool columns_differ(HeapTuple before, HeapTuple after, TupleDesc table,
                    const std::vector<LeafColumn>& columns) {
  return std::ranges::any_of(columns, [&](const LeafColumn& column) {
    const NullableDatum a = column_of(before, table, column.number);
    const NullableDatum b = column_of(after, table, column.number);
    if (a.isnull || b.isnull) return a.isnull != b.isnull;
    const FormData_pg_attribute* type = TupleDescAttr(table, column.number - 1);
    return !datumIsEqual(a.value, b.value, type->attbyval, type->attlen);
  });
}

// Fetching and logging a very wide row would cost its writer much, and beyond 1 GB would fail. A
// row that would make a refresh due all by itself gets a marker instead.
bool is_too_large(HeapTuple row, TupleDesc table, const std::vector<LeafColumn>& columns) {
  constexpr std::size_t kLargestImage = kMostLogBytes / 4;
  if (!HeapTupleHasExternal(row)) return false;
  std::size_t bytes = 0;
  for (const LeafColumn& column : columns) {
    const NullableDatum value = column_of(row, table, column.number);
    if (!value.isnull && TupleDescAttr(table, column.number - 1)->attlen == -1)
      bytes += toast_raw_datum_size(value.value);
  }
  return bytes > kLargestImage;
}

// The log row takes the command id of the change, so that a snapshot sees both or neither.
void log_row(const Capture& capture, HeapTuple row, TupleDesc table, int copies) {
  if (is_too_large(row, table, capture.argument.columns)) return capture.writer->mark();
  std::string image;
  for (const LeafColumn& column : capture.argument.columns) {
    const FormData_pg_attribute* type = TupleDescAttr(table, column.number - 1);
    append_to_image(image, {type->attlen, type->attbyval}, column_of(row, table, column.number));
  }
  // HeapTupleHeaderGetCmin does not expect a row that COPY has frozen.
  const CommandId command = copies < 0 ? HeapTupleHeaderGetCmax(row->t_data)
                            : HeapTupleHeaderXminFrozen(row->t_data)
                                ? HeapTupleHeaderGetRawCommandId(row->t_data)
                                : HeapTupleHeaderGetCmin(row->t_data);
  capture.writer->append({static_cast<int>(capture.argument.source), copies, image}, command);
}

// Returns false if there was no need to write anything.
bool log_event(const Capture& capture, const TriggerData& fired) {
  TupleDesc table = RelationGetDescr(fired.tg_relation);
  const std::vector<LeafColumn>& columns = capture.argument.columns;
  if (TRIGGER_FIRED_BY_TRUNCATE(fired.tg_event) || !has_columns(table, columns) ||
      fired.tg_relation->rd_tableam != GetHeapamTableAmRoutine()) {
    capture.writer->mark();
  } else if (!TRIGGER_FIRED_BY_UPDATE(fired.tg_event)) {
    log_row(capture, fired.tg_trigtuple, table, TRIGGER_FIRED_BY_INSERT(fired.tg_event) ? 1 : -1);
  } else if (columns_differ(fired.tg_trigtuple, fired.tg_newtuple, table, columns)) {
    log_row(capture, fired.tg_trigtuple, table, -1);
    log_row(capture, fired.tg_newtuple, table, 1);
  } else {
    return false;
  }
  return true;
}

Datum sql_capture(FunctionCallInfo fcinfo) {
  const auto* fired = reinterpret_cast<const TriggerData*>(fcinfo->context);
  if (!CALLED_AS_TRIGGER(fcinfo) || !fired->tg_trigger->tgisinternal ||
      fired->tg_trigger->tgnargs != 1) {
    raise(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED,
          "cqap_capture is only for the triggers that cqap_build makes");
  }
  const Capture& capture = capture_of(*fcinfo->flinfo, *fired);
  if (!capture.writer->wants_changes() || !log_event(capture, *fired))
    capture.writer->report_conflicts();
  if (!TRIGGER_FIRED_FOR_ROW(fired->tg_event)) return 0;
  // Even an update that logs nothing matters here, as a snapshot may see both its row and the
  // version that a concurrent update replaced.
  if (!TRIGGER_FIRED_BY_INSERT(fired->tg_event) &&
      fired->tg_relation->rd_tableam == GetHeapamTableAmRoutine()) {
    HeapTupleHeader replaced = fired->tg_trigtuple->t_data;
    note_replaced_row(HeapTupleHeaderGetXmin(replaced), HeapTupleHeaderGetCmax(replaced));
  }
  capture.count->add_row();
  return 0;
}

// A rewrite can change any value without firing a row trigger, so it leaves a marker for each index
// that has a trigger on the table.
Datum sql_capture_rewrite(FunctionCallInfo fcinfo) {
  if (!CALLED_AS_EVENT_TRIGGER(fcinfo)) {
    raise(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED,
          "cqap_capture_rewrite is only for the extension's event trigger");
  }
  const Oid rewritten =
      call([&] { return DatumGetObjectId(pg_event_trigger_table_rewrite_oid(fcinfo)); });
  std::vector<Oid> definitions;
  with_table(rewritten, NoLock, [&](::Relation table) {
    for (int i = 0; table->trigdesc != nullptr && i < table->trigdesc->numtriggers; ++i) {
      const Trigger& trigger = table->trigdesc->triggers[i];
      if (trigger.tgisinternal && trigger.tgnargs == 1 &&
          std::string_view(trigger.tgname).starts_with("cqap_capture")) {
        definitions.push_back(TriggerArgument::parse(trigger.tgargs[0]).definition);
      }
    }
  });
  for (const Oid definition : definitions) {
    const std::shared_ptr<LogWriter> writer = log_writer(definition);
    if (writer->wants_changes()) writer->mark();
  }
  return 0;
}

}  // namespace
}  // namespace cqap::pg

CQAP_SQL_FUNCTION(capture)
CQAP_SQL_FUNCTION(capture_rewrite)
