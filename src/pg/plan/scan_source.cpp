#include "pg/plan/scan_source.h"

#include <string_view>
#include <utility>

#include "pg/fence.h"
#include "pg/settings.h"

extern "C" {
#include <access/xact.h>
#include <miscadmin.h>
#include <storage/lmgr.h>
}

namespace cqap::pg {
namespace {

class TypedFunctionSource final : public ScanSource {
 public:
  TypedFunctionSource(Oid definition, TupleDesc columns)
      : index_(open_index(definition)), columns_(columns) {}

 private:
  Route find_route() override {
    Route route = index_->route();
    // A definition is an ordinary function, which its owner may have replaced since planning.
    TupleDesc columns = route.catalog->result_columns();
    bool matches = columns->natts == columns_->natts;
    for (int i = 0; matches && i < columns->natts; ++i)
      matches = TupleDescAttr(columns, i)->atttypid == TupleDescAttr(columns_, i)->atttypid;
    if (!matches)
      raise(ERRCODE_DATATYPE_MISMATCH, "column definition list does not match the cqap index");
    return route;
  }

  std::unique_ptr<ResultRows> ask_index(Requester& requester, Route& route,
                                        Datums parameters) override {
    return requester.rows(route, parameters);
  }

  std::unique_ptr<ResultRows> run_plain_sql(const Route& route, Datums parameters,
                                            bool /*is_repeated*/) override {
    return route.catalog->plain_sql().open(parameters, route.may_keep_plan, false);
  }

  std::shared_ptr<OpenIndex> index_;
  TupleDesc columns_;
};

class LevelSource final : public ScanSource {
 public:
  explicit LevelSource(std::shared_ptr<KnownForm> form) : form_(std::move(form)) {}

 private:
  static Route plain(std::string_view reason) { return {nullptr, nullptr, reason, true}; }

  Route find_route() override {
    if (!settings.rewrite) return plain("cqap.rewrite is off");
    if (GetUserId() != user_) return plain("the cursor was opened by another role");
    // Finding the route takes locks, and so may bring news that voids a match from earlier. One
    // that is made here has all its tables locked. Like a new plan, it serves this once whatever
    // arrives, so that other sessions' DDL cannot keep the statement from its index.
    for (int attempt = 0; attempt < 2; ++attempt) {
      const bool is_new = form_->is_stale();
      match_ = form_->result().match;
      if (match_ == nullptr) return plain("no index serves the statement any more");
      if (!try_lock_relations(match_->catalog->translation()->relations()))
        return plain("a table of the index's query is locked");
      Route route = match_->index->route_for_statement();
      if (is_new ? match_->fits(route) : route.catalog == match_->catalog && !form_->is_stale()) {
        // Plain SQL raises the error, if it comes to call the function.
        return form_->may_call_functions() ? route : plain("the role may not call a function");
      }
      form_->forget_result();
    }
    return plain("the catalogs are changing");
  }

  std::unique_ptr<ResultRows> ask_index(Requester& requester, Route& route,
                                        Datums parameters) override {
    return requester.rows(route, match_->rim(), parameters);
  }

  // The level is planned and started as the role that started the statement, as it would have been
  // in place. If that fails, the rollback restores the current role.
  std::unique_ptr<ResultRows> run_plain_sql(const Route& /*route*/, Datums parameters,
                                            bool is_repeated) override {
    Oid current = InvalidOid;
    int context = 0;
    GetUserIdAndSecContext(&current, &context);
    if (current != user_) SetUserIdAndSecContext(user_, context | SECURITY_LOCAL_USERID_CHANGE);
    std::unique_ptr<ResultRows> rows = form_->plain_sql().open(parameters, true, is_repeated);
    SetUserIdAndSecContext(current, context);
    return rows;
  }

  std::shared_ptr<KnownForm> form_;
  Oid user_ = GetUserId();
  std::shared_ptr<Match> match_;
};

}  // namespace

ResultRows& ScanSource::open(Datums parameters) {
  route_ = find_route();
  if (route_.generation != nullptr) {
    // A cursor reads blocks after a rollback may have released the locks of an earlier statement.
    for (const Oid table : route_.generation->tables()) {
      if (table == InvalidOid || !IsSubTransaction()) continue;
      call([&] { LockRelationOid(table, AccessShareLock); });
    }
    rows_ = ask_index(requester_, route_, parameters);
  }
  if (rows_ != nullptr) {
    ++counters_.requests.at(static_cast<std::size_t>(requester_.report().path));
    counters_.work += static_cast<std::int64_t>(requester_.report().work);
    return *rows_;
  }
  counters_.reason = route_.reason;
  rows_ = run_plain_sql(route_, parameters, counters_.plain_requests++ > 0);
  return *rows_;
}

void ScanSource::close() {
  if (rows_ != nullptr) std::exchange(rows_, nullptr)->close();
}

std::unique_ptr<ScanSource> typed_function_source(Oid definition, TupleDesc columns) {
  return std::make_unique<TypedFunctionSource>(definition, columns);
}

std::unique_ptr<ScanSource> level_source(std::shared_ptr<KnownForm> form) {
  return std::make_unique<LevelSource>(std::move(form));
}

}  // namespace cqap::pg
