#include "pg/request/requester.h"

#include <array>

#include "base/error.h"
#include "base/interrupts.h"
#include "pg/settings.h"

extern "C" {
#include <utils/datum.h>
#include <utils/memutils.h>
}

namespace cqap::pg {

namespace {

// Plain SQL can spill to disk what the index cannot hold in memory.
template <typename Ask>
bool ask_or_reroute(Route& route, Ask ask) {
  if (route.generation == nullptr) return false;
  try {
    const Generation::Use use(*route.generation);
    ask(route.generation->index());
    return true;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kOutOfMemory) throw;
  }
  route.generation = nullptr;
  route.reason = "the request needs too much memory";
  return false;
}

}  // namespace

bool Requester::ask(Route& route, Datums parameters) {
  return ask_or_reroute(route, [&](Index& index) {
    Translation& translation = *route.catalog->translation();
    arguments_.resize(translation.definition().arguments.size());
    translation.encode_arguments(parameters, arguments_.data());
    sets_.clear();
    for (const Value& argument : arguments_) sets_.emplace_back(&argument, 1);
    index.answer(0, sets_, {settings.core_strategy(), translation.rows_needed(parameters)},
                 answer_);
  });
}

void Requester::finish(const Route& route, const Answer& answer, Datums parameters,
                       const AnswerSink& sink) {
  Translation& translation = *route.catalog->translation();
  Index& index = route.generation->index();
  if (translation.returns_one_value()) {
    NullableDatum value = translation.finish_value(index, answer, parameters);
    sink(&value.value, &value.isnull);
    return;
  }
  const std::unique_ptr<ResultRows> rows = translation.finish_rows(index, answer, parameters);
  std::array<Datum, MaxTupleAttributeNumber> values;
  std::array<bool, MaxTupleAttributeNumber> nulls;
  const ContextSwitch for_each_row(row_context_.get());
  while (rows->next(values.data(), nulls.data())) {
    sink(values.data(), nulls.data());
    row_context_.reset();
  }
}

void Requester::run(Route& route, Datums parameters, const AnswerSink& sink) {
  if (ask(route, parameters)) {
    finish(route, answer_, parameters, sink);
  } else {
    route.catalog->plain_sql().run(parameters, route.may_keep_plan, sink);
  }
}

NullableDatum Requester::value(Route& route, Datums parameters) {
  if (route.generation != nullptr && route.catalog->translation()->returns_one_value() &&
      ask(route, parameters)) {
    return route.catalog->translation()->finish_value(route.generation->index(), answer_,
                                                      parameters);
  }
  const FormData_pg_attribute* column = TupleDescAttr(route.catalog->result_columns(), 0);
  MemoryContext caller = CurrentMemoryContext;
  std::optional<NullableDatum> first;
  run(route, parameters, [&](Datum* values, bool* nulls) {
    if (first) return;
    const ContextSwitch for_caller(caller);
    first = {
        nulls[0] ? 0 : call([&] { return datumCopy(values[0], column->attbyval, column->attlen); }),
        nulls[0]};
  });
  return first.value_or(NullableDatum{0, true});
}

std::unique_ptr<ResultRows> Requester::rows(Route& route, Datums parameters) {
  if (!ask(route, parameters)) return nullptr;
  return route.catalog->translation()->finish_rows(route.generation->index(), answer_, parameters);
}

void Requester::run_batch(Route route, Datums parameters, std::size_t requests,
                          const BatchSink& sink) {
  const std::size_t width = route.catalog->definition().analysed.parameter_types.size();
  const auto parameters_of = [&](std::size_t request) {
    return parameters.subspan(request * width, width);
  };
  std::size_t current = 0;
  const AnswerSink numbered = [&](Datum* values, bool* nulls) { sink(current, values, nulls); };
  ask_or_reroute(route, [&](Index& index) {
    Translation& translation = *route.catalog->translation();
    const std::size_t arguments = translation.definition().arguments.size();
    arguments_.resize(requests * arguments);
    for (std::size_t request = 0; request < requests; ++request) {
      check_interrupts_at(request);
      translation.encode_arguments(parameters_of(request), arguments_.data() + request * arguments);
    }
    OwnedContext request_context;
    index.answer_batch(0, arguments_, requests, {settings.core_strategy()},
                       [&](std::size_t request, const Answer& answer) {
                         const ContextSwitch for_request(request_context.get());
                         finish(route, answer, parameters_of(request), numbered);
                         request_context.reset();
                         current = request + 1;
                       });
  });
  for (; current < requests; ++current) run(route, parameters_of(current), numbered);
}

}  // namespace cqap::pg
