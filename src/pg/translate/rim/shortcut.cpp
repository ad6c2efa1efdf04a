#include "pg/translate/rim/shortcut.h"

#include <utility>

#include "base/interrupts.h"
#include "pg/translate/normalize/from_list.h"

extern "C" {
#include <optimizer/optimizer.h>
}

namespace cqap::pg::query {
namespace {

bool is_formula(Node* expression) {
  return !has_node(expression, T_Var) && !has_node(expression, T_SubLink);
}

// Whether the level does nothing to the rows of its FROM but cut a page from them.
bool only_cuts(const Query* level) {
  Query uncut = *level;
  uncut.limitCount = uncut.limitOffset = nullptr;
  return only_selects(&uncut) && level->distinctClause == NIL &&
         level->limitOption != LIMIT_OPTION_WITH_TIES && is_formula(level->limitCount) &&
         is_formula(level->limitOffset);
}

bool has_no_clauses(const Query* level) {
  return only_selects(level) && level->jointree->fromlist == NIL &&
         level->jointree->quals == nullptr;
}

NullableDatum value_or_null(std::optional<Formula>& clause, Datums parameters) {
  return clause ? clause->evaluate(parameters) : NullableDatum{0, true};
}

}  // namespace

class Shortcut::Rows final : public ResultRows {
 public:
  Rows(Shortcut& shortcut, CoreReader& reader, Datums parameters, std::size_t limit)
      : shortcut_(shortcut), reader_(reader), parameters_(parameters), rows_left_(limit) {
    for (const RowFetch& fetch : shortcut.fetches_) fetchers_.emplace_back(fetch);
  }

  bool next(Datum* values, bool* nulls) override {
    if (!advance()) return false;
    for (Column& column : shortcut_.columns_) {
      const NullableDatum value = value_of(column);
      *values++ = value.value;
      *nulls++ = value.isnull;
    }
    return true;
  }

  std::size_t next_values(std::span<NullableDatum> values) override {
    const CoreScan& scan = *shortcut_.scan_;
    const ScanColumn* column = shortcut_.columns_[0].of_scan;
    if (column == nullptr || column->kind != ScanColumn::Kind::kOutput || scan.outputs != 1 ||
        scan.repeats || scan.at_least_one_row || !scan.tableless_shapes.empty() ||
        !fetchers_.empty()) {
      return ResultRows::next_values(values);
    }
    const std::size_t count =
        reader_.next_values(*column, values.first(std::min(values.size(), rows_left_)));
    rows_left_ -= count;
    return count;
  }

  void close() override {
    for (RowFetcher& fetcher : fetchers_) fetcher.close();
  }

 private:
  bool advance() {
    if (rows_left_ == 0) return false;
    --rows_left_;
    if (shortcut_.if_found_) return true;
    const auto finds_row = [&](RowFetcher& fetcher) { return fetcher.fetch(reader_); };
    while (reader_.next()) {
      if (std::ranges::all_of(fetchers_, finds_row)) return true;
    }
    return false;
  }

  NullableDatum value_of(Column& column) {
    if (column.of_scan != nullptr) return reader_.value_of(*column.of_scan);
    if (column.formula) return column.formula->evaluate(parameters_);
    if (shortcut_.if_found_) return {BoolGetDatum(reader_.next() == *shortcut_.if_found_), false};
    return fetchers_[column.fetch].value_of(column.number);
  }

  Shortcut& shortcut_;
  CoreReader& reader_;
  Datums parameters_;
  std::size_t rows_left_;
  std::vector<RowFetcher> fetchers_;
};

std::optional<Shortcut> Shortcut::of(Query* rim, const std::vector<CoreScan>& scans) {
  Shortcut shortcut;
  if (scans.size() != 1) return std::nullopt;
  if (!has_no_clauses(rim) || outputs_of(rim).size() != 1) {
    return shortcut.take_scan(rim, scans) && shortcut.take_columns(rim)
               ? std::optional(std::move(shortcut))
               : std::nullopt;
  }
  Node* test = as_node(outputs_of(rim)[0]->expr);
  shortcut.if_found_ = true;
  for (; negated_by(test) != nullptr; test = negated_by(test))
    shortcut.if_found_ = !*shortcut.if_found_;
  const auto* link = CQAP_NODE_IF(SubLink, test);
  if (link == nullptr || link->subLinkType != EXISTS_SUBLINK ||
      !shortcut.take_scan(castNode(Query, link->subselect), scans) || shortcut.limit_ ||
      shortcut.offset_ || !shortcut.fetches_.empty()) {
    return std::nullopt;
  }
  shortcut.columns_.emplace_back();
  return shortcut;
}

bool Shortcut::take_scan(Query* level, const std::vector<CoreScan>& scans) {
  if (!only_cuts(level)) return false;
  FromList from = read_from_list(level);
  if (from.items.empty() || index_of(from.items[0]) == 0 || !from.left_joins.empty()) return false;
  scan_index_ = index_of(from.items[0]);
  const std::optional<ScanCall> call = scan_call_of(entry_of(level, scan_index_));
  if (!call || !std::ranges::all_of(call->operands, is_formula)) return false;
  scan_ = &scans[call->number];
  for (Node* item : std::span(from.items).subspan(1)) {
    const std::optional<RowFetch> fetch =
        take_row_fetch(level, index_of(item), scan_index_, *scan_, from.conditions);
    if (!fetch) return false;
    fetches_.push_back(*fetch);
  }
  if (!from.conditions.empty() ||
      (!scan_->limit_is_exact && (scan_->page_rows || !fetches_.empty())))
    return false;
  for (Node* key :
       items_of(fenced(get_sortgrouplist_exprs, level->sortClause, level->targetList))) {
    const Var* var = CQAP_NODE_IF(Var, key);
    if (var == nullptr || var->varno != scan_index_ ||
        scan_->columns[var->varattno - 1].kind != ScanColumn::Kind::kPosition) {
      return false;
    }
  }
  for (Node* operand : call->operands) operands_.emplace_back(operand);
  if (level->limitCount != nullptr) limit_.emplace(level->limitCount);
  if (level->limitOffset != nullptr) offset_.emplace(level->limitOffset);
  return true;
}

bool Shortcut::take_columns(Query* level) {
  for (const TargetEntry* output : outputs_of(level)) {
    Node* expression = without_relabeling(as_node(output->expr));
    const Var* var = CQAP_NODE_IF(Var, expression);
    if (var == nullptr) {
      if (!is_formula(expression)) return false;
      columns_.push_back({.formula = Formula(expression)});
    } else if (var->varno == scan_index_) {
      columns_.push_back({.of_scan = &scan_->columns[var->varattno - 1]});
    } else if (var->varattno > 0) {
      const auto fetch = std::ranges::find(fetches_, var->varno, &RowFetch::entry);
      columns_.push_back(
          {.fetch = static_cast<std::size_t>(fetch - fetches_.begin()), .number = var->varattno});
    } else {
      return false;
    }
  }
  return true;
}

CoreReader& Shortcut::ask(CoreRequest& request, Datums parameters, std::size_t first_rows) {
  operand_values_.resize(operands_.size());
  for (std::size_t i = 0; i < operands_.size(); ++i)
    operand_values_[i] = operands_[i].evaluate(parameters);
  CoreReader& reader = request.new_reader();
  reader.ask(*scan_, operand_values_, first_rows);
  return reader;
}

std::unique_ptr<ResultRows> Shortcut::rows(CoreRequest& request, Datums parameters) {
  if (if_found_) return std::make_unique<Rows>(*this, ask(request, parameters, 1), parameters, 1);
  const NullableDatum limit = value_or_null(limit_, parameters);
  const NullableDatum offset = value_or_null(offset_, parameters);
  const std::int64_t most = limit.isnull ? INT64_MAX : DatumGetInt64(limit.value);
  const std::int64_t skipped = offset.isnull ? 0 : DatumGetInt64(offset.value);
  if (most < 0 || skipped < 0) return nullptr;
  CoreReader& reader =
      ask(request, parameters, scan_->page_rows ? rows_needed(limit, offset) : SIZE_MAX);
  reader.skip(skipped);
  return std::make_unique<Rows>(*this, reader, parameters, most);
}

bool Shortcut::has_one_row() const {
  return if_found_ ||
         (scan_->at_least_one_row && !limit_ && !offset_ && columns_[0].of_scan != nullptr);
}

[[gnu::flatten]] NullableDatum Shortcut::value(CoreRequest& request, Datums parameters) {
  CoreReader& reader = ask(request, parameters, 1);
  const bool found = reader.next();
  return if_found_ ? NullableDatum{BoolGetDatum(found == *if_found_), false}
                   : reader.value_of(*columns_[0].of_scan);
}

bool Shortcut::can_batch() const {
  return !limit_ && !offset_ && fetches_.empty() && scan_->takes_only_values();
}

void Shortcut::answer_batch(CoreRequest& request, Datums parameters, std::size_t requests,
                            const std::function<void(std::size_t, ResultRows&)>& emit) {
  const std::size_t width = parameters.size() / requests;
  Buffer<Value> arguments(requests * scan_->all_arguments, Value{0, {}, true});
  for (std::size_t number = 0; number < requests; ++number) {
    check_interrupts_at(number);
    for (std::size_t i = 0; i < operands_.size(); ++i) {
      arguments[number * scan_->all_arguments + scan_->arguments[i]] =
          scan_->operands[i].codec.encode(
              operands_[i].evaluate(parameters.subspan(number * width, width)));
    }
  }
  AnswerOptions options = scan_->options();
  options.strategy = request.strategy();
  CoreReader& reader = request.new_reader();
  request.index().answer_batch(scan_->core, arguments, requests, options,
                               [&](std::size_t number, const Answer& answer) {
                                 reader.read(*scan_, answer);
                                 reader.rewind();
                                 Rows rows(*this, reader, parameters.subspan(number * width, width),
                                           if_found_ ? 1 : SIZE_MAX);
                                 emit(number, rows);
                               });
}

}  // namespace cqap::pg::query
