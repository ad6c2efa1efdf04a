#include "pg/translate/rim/core_reader.h"

#include <array>
#include <limits>
#include <string>

#include "base/interrupts.h"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/array.h>
#include <utils/fmgrprotos.h>
#include <utils/numeric.h>
}

namespace cqap::pg::query {
namespace {

NullableDatum bigint_of(std::int64_t value) { return {Int64GetDatum(value), false}; }

bool fits_bigint(__int128 value) { return value == static_cast<std::int64_t>(value); }

Datum numeric_of(__int128 value) {
  constexpr std::int64_t kBase = 1'000'000'000'000'000'000;
  if (fits_bigint(value))
    return NumericGetDatum(fenced(int64_to_numeric, static_cast<std::int64_t>(value)));
  const Datum high = numeric_of(value / kBase);
  const Datum base = numeric_of(kBase);
  const Datum low = numeric_of(value % kBase);
  return call([&] {
    return DirectFunctionCall2(numeric_add, DirectFunctionCall2(numeric_mul, high, base), low);
  });
}

}  // namespace

const char* reason_to_give_up(const Error& error) {
  // Plain SQL can spill to disk what the index cannot hold in memory.
  if (error.code() == ErrorCode::kOutOfMemory) return "the request needs too much memory";
  return error.code() == ErrorCode::kDuplicateKey ? "the snapshot sees two rows with one key"
                                                  : nullptr;
}

void CoreRequest::begin(Index& index, Strategy strategy) {
  index_ = &index;
  strategy_ = strategy;
  in_use_ = 0;
  report = {};
}

CoreReader& CoreRequest::new_reader() {
  if (in_use_ == readers_.size()) readers_.push_back(std::make_unique<CoreReader>(*this));
  readers_[in_use_]->rewind();
  return *readers_[in_use_++];
}

std::size_t rows_needed(NullableDatum limit, NullableDatum offset) {
  const std::int64_t skipped = offset.isnull ? 0 : DatumGetInt64(offset.value);
  if (limit.isnull || DatumGetInt64(limit.value) < 0 || skipped < 0) return SIZE_MAX;
  return static_cast<std::size_t>(skipped) + DatumGetInt64(limit.value);
}

void CoreReader::encode_array(const Codec& codec, Datum array, Buffer<Value>& values) {
  ArrayIterator elements =
      call([&] { return array_create_iterator(DatumGetArrayTypeP(array), 0, nullptr); });
  values.clear();
  for (NullableDatum element{}; array_iterate(elements, &element.value, &element.isnull);) {
    check_interrupts_at(values.size());
    values.push_back(codec.encode(element));
  }
}

// The arguments that the scan does not give keep what they had, and the core does not read them.
void CoreReader::encode_arguments(Datums operands) {
  if (values_.size() < operands.size()) values_.resize(operands.size());
  if (arguments_.size() != scan_->all_arguments) arguments_.resize(scan_->all_arguments);
  for (std::size_t i = 0; i < operands.size(); ++i) {
    const Operand& operand = scan_->operands[i];
    OperandValues& values = values_[i];
    // To ANY and to ALL, a NULL array is as good as an array of one NULL.
    if (operand.kind == Operand::Kind::kArray && !operands[i].isnull) {
      encode_array(operand.codec, operands[i].value, values.many);
      arguments_[scan_->arguments[i]] = values.many;
    } else {
      new (&values.one) Value(operand.codec.encode(operands[i]));  // in place, with no copy
      arguments_[scan_->arguments[i]] = {&values.one, 1};
    }
  }
}

[[gnu::flatten]] void CoreReader::ask(const CoreScan& scan, Datums operands,
                                      std::size_t first_rows) {
  scan_ = &scan;
  encode_arguments(operands);
  AnswerOptions options = scan.options();
  options.strategy = request_.strategy();
  options.first_rows = std::min(options.first_rows, first_rows);
  request_.index().answer(scan.core, arguments_, options, own_answer_);
  read(scan, own_answer_);

  RequestReport& report = request_.report;
  report.path = std::max(report.path, own_answer_.path);
  report.work += own_answer_.work;
  report.listed += rows_;
  if (own_answer_.work_bound && report.work_bound) {
    report.work_bound = sum_of_work(*report.work_bound, *own_answer_.work_bound);
  } else {
    report.work_bound.reset();
  }
}

void CoreReader::read(const CoreScan& scan, const Answer& answer) {
  scan_ = &scan;
  answer_ = &answer;
  rows_ = answer.rows;
  all_rows_ = std::max<std::size_t>(rows_, scan.at_least_one_row) + scan.tableless_shapes.size();
}

bool CoreReader::next() {
  if (copies_left_ > 0) {
    --copies_left_;
    return true;
  }
  if (next_row_ >= all_rows_) return false;
  if (scan_->repeats && next_row_ < rows_) copies_left_ = answer_->counts[next_row_] - 1;
  ++next_row_;
  return true;
}

void CoreReader::skip(std::size_t rows) {
  for (std::size_t i = 0; i < rows && next(); ++i) check_interrupts_at(i);
}

NullableDatum CoreReader::aggregate_value(const ScanColumn& column) const {
  const std::size_t row = next_row_ - 1;
  if (row >= rows_) return {Int64GetDatum(0), !column.is_count};
  const AggregateValue* value = &answer_->aggregates[row * scan_->aggregates + column.source];
  if (value->null) return {0, true};
  if (column.domain) {
    return column.codec.decode(
        request_.index().value(*column.domain, static_cast<std::uint32_t>(value->value)));
  }
  if (column.kind == ScanColumn::Kind::kAverage) {
    const Datum sum = numeric_of(value[0].value);
    const Datum count = numeric_of(value[1].value);
    return {call([&] { return DirectFunctionCall2(numeric_div, sum, count); }), false};
  }
  if (column.type == NUMERICOID) return {numeric_of(value->value), false};
  if (!fits_bigint(value->value)) raise(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE, "bigint out of range");
  return bigint_of(static_cast<std::int64_t>(value->value));
}

NullableDatum CoreReader::value_of(const ScanColumn& column) const {
  const std::size_t row = next_row_ - 1;
  const auto output = [&]() -> NullableDatum {
    if (row >= rows_) return {0, true};
    const std::uint32_t id = answer_->ids[row * scan_->outputs + column.source];
    return column.codec.decode(request_.index().value(*column.domain, id));
  };
  switch (column.kind) {
    case ScanColumn::Kind::kOutput:
      return output();
    case ScanColumn::Kind::kCount:
      return bigint_of(row < rows_ ? answer_->counts[row] : scan_->at_least_one_row ? 0 : 1);
    case ScanColumn::Kind::kTotal:
      return bigint_of(answer_->total);
    case ScanColumn::Kind::kPosition:
      return bigint_of(static_cast<std::int64_t>(row));
    case ScanColumn::Kind::kCopy:
      return bigint_of(copies_left_);
    case ScanColumn::Kind::kShape:
      if (row >= rows_) return {Int32GetDatum(scan_->tableless_shapes[row - rows_]), false};
      return column.domain ? output() : NullableDatum{Int32GetDatum(0), false};
    default:
      return aggregate_value(column);
  }
}

std::size_t CoreReader::next_values(const ScanColumn& column, std::span<NullableDatum> values) {
  constexpr std::size_t kMostAtOnce = 128;
  constexpr std::size_t kMostBytesAtOnce = 1 << 16;
  const auto ids =
      std::span(answer_->ids)
          .subspan(next_row_, std::min({values.size(), kMostAtOnce, rows_ - next_row_}));
  if (ids.empty()) return 0;
  Index& index = request_.index();
  std::array<std::int64_t, kMostAtOnce> integers;
  std::size_t count = 0;
  if (column.codec.kind() == DomainKind::kInteger &&
      index.integers(*column.domain, ids, integers.data())) {
    const Codec codec = column.codec;
    for (; count < ids.size(); ++count) values[count] = codec.decode({integers[count], {}});
  } else {
    std::size_t bytes = 0;
    std::span<char> room;
    const auto take = [&](const Value& value) {
      values[count++] = column.codec.decode(value, room);
      bytes += value.bytes.size();
      return bytes < kMostBytesAtOnce;
    };
    index.for_each_value(*column.domain, ids, std::cref(take));
  }
  next_row_ += count;
  return count;
}

}  // namespace cqap::pg::query
