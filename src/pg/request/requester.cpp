#include "pg/request/requester.h"

#include <array>

#include "base/error.h"
#include "base/interrupts.h"
#include "pg/settings.h"
#include "pg/translate/rim/rim.h"

extern "C" {
#include <access/htup_details.h>
#include <utils/datum.h>
}

namespace cqap::pg {
namespace {

query::Shortcut* shortcut_on(const Route& route) {
  return route.generation != nullptr ? route.catalog->translation()->rim().shortcut() : nullptr;
}

}  // namespace

void for_each_row(ResultRows& rows, OwnedContext& scratch, const AnswerSink& sink) {
  std::array<Datum, MaxTupleAttributeNumber> values;
  std::array<bool, MaxTupleAttributeNumber> nulls;
  const ContextSwitch for_row(scratch.get());
  for (std::size_t row = 0; rows.next(values.data(), nulls.data()); ++row) {
    check_interrupts_at(row);
    sink(values.data(), nulls.data());
    scratch.reset();
  }
  rows.close();
}

template <typename Ask>
bool Requester::ask_or_reroute(Route& route, Ask ask) {
  if (route.generation == nullptr) return false;
  try {
    const Generation::Use use(*route.generation);
    request_.begin(route.generation->index(), settings.core_strategy());
    ask();
    return true;
  } catch (const Error& error) {
    const char* reason = query::reason_to_give_up(error);
    if (reason == nullptr) throw;
    route.reason = reason;
  }
  route.generation = nullptr;
  return false;
}

std::unique_ptr<ResultRows> Requester::rows(Route& route, query::Rim& rim, Datums parameters) {
  std::unique_ptr<ResultRows> found;
  ask_or_reroute(route, [&] { found = rim.rows(request_, parameters); });
  return found;
}

std::unique_ptr<ResultRows> Requester::rows(Route& route, Datums parameters) {
  if (route.generation == nullptr) return nullptr;
  return rows(route, route.catalog->translation()->rim(), parameters);
}

void Requester::run(Route& route, Datums parameters, const AnswerSink& sink) {
  {
    const ContextSwitch for_request(request_context_.get());
    std::unique_ptr<ResultRows> found = rows(route, parameters);
    if (found == nullptr)
      found = route.catalog->plain_sql().open(parameters, route.may_keep_plan, false);
    for_each_row(*found, row_context_, sink);
  }
  request_context_.reset();
}

NullableDatum Requester::value(Route& route, Datums parameters) {
  std::optional<NullableDatum> first;
  query::Shortcut* shortcut = shortcut_on(route);
  if (shortcut != nullptr && shortcut->has_one_row() &&
      ask_or_reroute(route, [&] { first = shortcut->value(request_, parameters); })) {
    return *first;
  }
  const FormData_pg_attribute* column = TupleDescAttr(route.catalog->result_columns(), 0);
  MemoryContext caller = CurrentMemoryContext;
  run(route, parameters, [&](Datum* values, bool* nulls) {
    if (first) return;
    const ContextSwitch for_caller(caller);
    first = {
        nulls[0] ? 0 : call([&] { return datumCopy(values[0], column->attbyval, column->attlen); }),
        nulls[0]};
  });
  return first.value_or(NullableDatum{0, true});
}

void Requester::run_batch(Route route, Datums parameters, std::size_t requests,
                          const BatchSink& sink) {
  const std::size_t width = route.catalog->definition().analysed.parameter_types.size();
  std::size_t current = 0;
  const AnswerSink numbered = [&](Datum* values, bool* nulls) { sink(current, values, nulls); };
  if (query::Shortcut* shortcut = shortcut_on(route);
      shortcut != nullptr && shortcut->can_batch()) {
    ask_or_reroute(route, [&] {
      shortcut->answer_batch(request_, parameters, requests,
                             [&](std::size_t request, ResultRows& found) {
                               for_each_row(found, row_context_, numbered);
                               current = request + 1;
                             });
    });
  }
  for (; current < requests; ++current) {
    check_interrupts_at(current);
    run(route, parameters.subspan(current * width, width), numbered);
  }
}

}  // namespace cqap::pg
