#include "pg/translate/translation.h"

#include <optional>
#include <utility>

#include "pg/translate/analyse/expand.h"
#include "pg/translate/context.h"
#include "pg/translate/contract/duplicates.h"
#include "pg/translate/encode/row_encoder.h"
#include "pg/translate/finish/finish_plan.h"
#include "pg/translate/finish/finish_query.h"
#include "pg/translate/layout/fingerprint.h"
#include "pg/translate/layout/key_type.h"

extern "C" {
#include <executor/executor.h>
}

namespace cqap::pg {

using namespace query;

namespace {

// All that is worked out from the query, in the order of the steps. See README.md.
struct Parts {
  explicit Parts(const AnalysedQuery& analysed)
      : parameter_types(analysed.parameter_types),
        expanded(expand(analysed.query)),
        functions(functions_in(expanded.query)),
        contract(contract_of(expanded.query)),
        result_columns(fenced(ExecCleanTypeFromTL, contract.select->targetList)),
        division(divide(contract, expanded.has_security_barrier)),
        shortcut(Shortcut::of(division)),
        layout(lay_out(division.kind, division.arms)),
        finish(division, layout.outputs, parameter_types) {
    const std::optional<Order> order = shortcut ? shortcut->order() : std::nullopt;
    make_key_types(order);
    for (const Term& argument : layout.arguments) arguments.emplace_back(argument.expression);
    encoder = std::make_unique<RowEncoder>(layout, key_types);
    fingerprint = fingerprint_of(layout, order);
  }

  void make_key_types(const std::optional<Order>& order) {
    Definition& definition = layout.definition;
    for (int i = 0; i < std::ssize(definition.domains); ++i) {
      Domain& domain = definition.domains[i];
      std::unique_ptr<KeyType> type;
      if (order && i == definition.cores[0].output_domains[0]) {
        domain.ordered = true;
        definition.cores[0].order = {{0}};
        if (order->falling) layout.complement(i);
        if (domain.kind != DomainKind::kInteger) {
          type = std::make_unique<SqlKeyType>(layout.outputs[0], order->less, order->collation);
        }
      } else if (domain.kind == DomainKind::kCustom) {
        type = std::make_unique<SqlKeyType>(layout.domain_codecs[i], InvalidOid, InvalidOid);
      }
      key_types.push_back(type.get());
      owned_key_types.push_back(std::move(type));
    }
  }

  std::vector<Oid> parameter_types;
  ExpandedQuery expanded;
  std::vector<Oid> functions;
  Contract contract;
  TupleDesc result_columns;
  Division division;
  std::optional<Shortcut> shortcut;
  Layout layout;
  FinishPlan finish;
  std::vector<std::unique_ptr<KeyType>> owned_key_types;
  std::vector<const KeyType*> key_types;
  std::vector<Formula> arguments;
  std::unique_ptr<RowEncoder> encoder;
  Fingerprint fingerprint;
};

class OneValue final : public ResultRows {
 public:
  explicit OneValue(NullableDatum value) : value_(value) {}

  bool next(Datum* values, bool* nulls) override {
    *values = value_.value;
    *nulls = value_.isnull;
    return !std::exchange(given_, true);
  }

 private:
  NullableDatum value_;
  bool given_ = false;
};

Parts parts_in(MemoryContext context, const AnalysedQuery& analysed) {
  const ContextSwitch lasting(context);
  return Parts(analysed);
}

}  // namespace

class Translation::State {
 public:
  explicit State(const AnalysedQuery& analysed) : parts(parts_in(context.get(), analysed)) {}

  OwnedContext context;
  Parts parts;
};

Translation::Translation(const AnalysedQuery& analysed)
    : state_(std::make_unique<State>(analysed)) {}

Translation::~Translation() = default;

const Definition& Translation::definition() const { return state_->parts.layout.definition; }
KeyTypes Translation::key_types() const { return state_->parts.key_types; }
const std::vector<Source>& Translation::sources() const { return state_->parts.encoder->sources(); }
std::uint64_t Translation::fingerprint() const { return state_->parts.fingerprint.hash; }
const std::vector<Oid>& Translation::row_types() const {
  return state_->parts.fingerprint.row_types;
}
bool Translation::can_fail_on_a_row() const { return state_->parts.encoder->can_fail(); }
const std::vector<Oid>& Translation::relations() const { return state_->parts.expanded.relations; }
const compat::RangeTable& Translation::range_table() const {
  return state_->parts.expanded.range_table;
}
const std::vector<Oid>& Translation::functions() const { return state_->parts.functions; }
TupleDesc Translation::result_columns() const { return state_->parts.result_columns; }
Query* Translation::plain_query() const { return copy_of(state_->parts.contract.plain); }
bool Translation::removes_duplicates() const { return could_repeat_rows(state_->parts.contract); }

bool Translation::returns_one_value() const {
  const Form form = state_->parts.contract.form;
  return form == Form::kExists || form == Form::kLoneCount;
}

std::vector<std::string> Translation::describe_finish() const {
  if (state_->parts.shortcut) return {};
  return finish_query_text(state_->parts.division);
}

void Translation::encode_row(std::size_t source, Datums row, const RowSink& emit) {
  state_->parts.encoder->encode(source, row, emit);
}

void Translation::encode_arguments(Datums parameters, Value* out) {
  Parts& parts = state_->parts;
  for (std::size_t i = 0; i < parts.arguments.size(); ++i) {
    out[i] = parts.layout.arguments[i].codec.encode(parts.arguments[i].evaluate(parameters));
  }
}

void Translation::decode_arguments(std::span<const Value> arguments, NullableDatum* parameters) {
  const Parts& parts = state_->parts;
  std::fill_n(parameters, parts.parameter_types.size(), NullableDatum{0, true});
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (const std::optional<int> parameter = parts.arguments[i].input()) {
      parameters[*parameter] = parts.layout.arguments[i].codec.decode(arguments[i]);
    }
  }
}

std::size_t Translation::rows_needed(Datums parameters) {
  std::optional<Shortcut>& shortcut = state_->parts.shortcut;
  return shortcut ? shortcut->window(parameters).value_or(Shortcut::Window()).last : SIZE_MAX;
}

NullableDatum Translation::finish_value(Index& index, const Answer& answer, Datums parameters) {
  Parts& parts = state_->parts;
  const Division& division = parts.division;
  NullableDatum value{0, false};
  if (division.form == Form::kExists) {
    bool found = answer.rows > 0;
    const bool settled = found ? !division.outputs_shape() && division.shapes[0].conditions.empty()
                               : !division.has_tableless_shapes();
    if (!settled) found = parts.finish.run(index, answer, parameters)->next(nullptr, nullptr);
    value.value = BoolGetDatum(found != division.negated);
  } else if (parts.shortcut) {
    value.value = Int64GetDatum(answer.rows > 0 ? answer.counts[0] : 0);
  } else {
    parts.finish.run(index, answer, parameters)->next(&value.value, &value.isnull);
  }
  return value;
}

std::unique_ptr<ResultRows> Translation::finish_rows(Index& index, const Answer& answer,
                                                     Datums parameters) {
  Parts& parts = state_->parts;
  if (returns_one_value())
    return std::make_unique<OneValue>(finish_value(index, answer, parameters));
  if (parts.shortcut) {
    if (auto rows = parts.shortcut->rows(index, answer, parts.layout.outputs, parameters)) {
      return rows;
    }
  }
  return parts.finish.run(index, answer, parameters);
}

}  // namespace cqap::pg
