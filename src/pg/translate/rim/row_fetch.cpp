#include "pg/translate/rim/row_fetch.h"

#include "pg/compat/storage.h"
#include "pg/memory_context.h"
#include "pg/translate/normalize/keys.h"
#include "pg/translate/normalize/unique_keys.h"

extern "C" {
#include <access/stratnum.h>
#include <access/table.h>
#include <access/tableam.h>
#include <catalog/pg_class.h>
#include <catalog/pg_inherits.h>
#include <miscadmin.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg::query {
namespace {

// The scan's column, if the condition equates it with this column of the entry as a key would.
const Var* scan_column_in(Node* condition, int entry, AttrNumber column, int scan_entry) {
  const OpExpr* comparison = CQAP_NODE_IF(OpExpr, condition);
  if (comparison == nullptr || list_length(comparison->args) != 2) return nullptr;
  const Var* key = CQAP_NODE_IF(Var, linitial(comparison->args));
  const Var* value = CQAP_NODE_IF(Var, lsecond(comparison->args));
  const bool matches = key != nullptr && value != nullptr && key->varno == entry &&
                       key->varattno == column && value->varno == scan_entry &&
                       value->vartype == key->vartype && comparison->opno == equality_of(key) &&
                       comparison->inputcollid == key->varcollid;
  return matches ? value : nullptr;
}

}  // namespace

std::optional<RowFetch> take_row_fetch(const Query* level, int entry, int scan_entry,
                                       const CoreScan& scan, Expressions& conditions) {
  const RangeTblEntry* table = entry != 0 ? entry_of(level, entry) : nullptr;
  if (table == nullptr || table->rtekind != RTE_RELATION || table->relkind != RELKIND_RELATION ||
      table->tablesample != nullptr || table->securityQuals != NIL) {
    return std::nullopt;
  }
  // A table with children has no key.
  for (const UniqueIndex& index : unique_indexes(table->relid, table->inh)) {
    RowFetch fetch{entry, table->relid, index.oid, {}};
    Expressions others = conditions;
    for (const AttrNumber column : index.columns) {
      const auto tie = std::ranges::find_if(
          others, [&](Node* each) { return scan_column_in(each, entry, column, scan_entry); });
      if (tie == others.end()) break;
      fetch.key.push_back(
          &scan.columns[scan_column_in(*tie, entry, column, scan_entry)->varattno - 1]);
      others.erase(tie);
    }
    if (!index.is_usable || fetch.key.size() != index.columns.size()) continue;
    conditions = others;
    return fetch;
  }
  return std::nullopt;
}

RowFetcher::RowFetcher(const RowFetch& fetch)
    : fetch_(&fetch),
      context_(CurrentMemoryContext),
      snapshot_(fenced(RegisterSnapshot, GetActiveSnapshot())) {}

// Inside the fence.
void RowFetcher::open() {
  const int columns = static_cast<int>(fetch_->key.size());
  table_ = table_open(fetch_->table, AccessShareLock);
  index_ = index_open(fetch_->index, AccessShareLock);
  keys_ = static_cast<ScanKey>(palloc(columns * sizeof(ScanKeyData)));
  for (int i = 0; i < columns; ++i) {
    const Oid type = index_->rd_opcintype[i];
    const Oid equality =
        get_opfamily_member(index_->rd_opfamily[i], type, type, BTEqualStrategyNumber);
    ScanKeyEntryInitialize(&keys_[i], 0, i + 1, BTEqualStrategyNumber, InvalidOid,
                           index_->rd_indcollation[i], get_opcode(equality), 0);
  }
  scan_ = compat::begin_index_scan(table_, index_, snapshot_, columns);
  slot_ = table_slot_create(table_, nullptr);
}

bool RowFetcher::fetch(const CoreReader& reader) {
  if (scan_ == nullptr) {
    const ContextSwitch lasting(context_);
    call([&] { open(); });
  }
  for (std::size_t i = 0; i < fetch_->key.size(); ++i) {
    const NullableDatum value = reader.value_of(*fetch_->key[i]);
    if (value.isnull) return false;
    keys_[i].sk_argument = value.value;
  }
  const ContextSwitch lasting(context_);
  return call([&] {
    CHECK_FOR_INTERRUPTS();
    index_rescan(scan_, keys_, scan_->numberOfKeys, nullptr, 0);
    return index_getnext_slot(scan_, ForwardScanDirection, slot_);
  });
}

NullableDatum RowFetcher::value_of(AttrNumber column) const {
  if (slot_->tts_nvalid < column) fenced(slot_getsomeattrs_int, slot_, column);
  return {slot_->tts_values[column - 1], slot_->tts_isnull[column - 1]};
}

void RowFetcher::close() {
  call([&] {
    if (scan_ != nullptr) {
      ExecDropSingleTupleTableSlot(slot_);
      index_endscan(scan_);
      index_close(index_, NoLock);
      table_close(table_, NoLock);
    }
    UnregisterSnapshot(snapshot_);
  });
}

}  // namespace cqap::pg::query
