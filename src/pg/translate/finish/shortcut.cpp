#include "pg/translate/finish/shortcut.h"

#include <algorithm>
#include <array>

#include "pg/translate/divide/counts.h"

extern "C" {
#include <catalog/pg_type.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace cqap::pg::query {
namespace {

class CoreRows final : public ResultRows {
 public:
  CoreRows(Index& index, const Answer& answer, std::span<const Codec> outputs,
           std::span<const std::optional<int>> slots, Shortcut::Window window)
      : index_(index),
        answer_(answer),
        outputs_(outputs),
        slots_(slots),
        row_(window.first),
        last_(std::min(window.last, answer.rows)) {}

  bool next(Datum* values, bool* nulls) override {
    if (row_ >= last_) return false;
    const std::uint32_t* ids = answer_.ids.data() + row_ * outputs_.size();
    for (const std::optional<int> slot : slots_) {
      const NullableDatum value =
          slot ? outputs_[*slot].decode(index_.value(domains_[*slot], ids[*slot]))
               : NullableDatum{Int64GetDatum(answer_.counts[row_]), false};
      *values++ = value.value;
      *nulls++ = value.isnull;
    }
    ++row_;
    return true;
  }

  std::size_t next_values(std::span<NullableDatum> values) override {
    if (row_ >= last_ || outputs_.size() != 1 || !slots_[0]) return ResultRows::next_values(values);
    const Codec& codec = outputs_[0];
    const auto ids =
        std::span(answer_.ids).subspan(row_, std::min({values.size(), kMostAtOnce, last_ - row_}));
    std::array<std::int64_t, kMostAtOnce> integers;
    std::size_t count = 0;
    if (codec.kind() == DomainKind::kInteger &&
        index_.integers(domains_[0], ids, integers.data())) {
      for (; count < ids.size(); ++count) values[count] = codec.decode({integers[count], {}});
    }
    for (std::size_t bytes = 0; count < ids.size() && bytes < kMostBytesAtOnce; ++count) {
      const Value value = index_.value(domains_[0], ids[count]);
      bytes += value.bytes.size();
      values[count] = codec.decode(value);
    }
    row_ += count;
    return count;
  }

 private:
  static constexpr std::size_t kMostAtOnce = 128;
  static constexpr std::size_t kMostBytesAtOnce = 1 << 16;

  Index& index_;
  std::span<const int> domains_ = index_.definition().cores[0].output_domains;
  const Answer& answer_;
  std::span<const Codec> outputs_;
  std::span<const std::optional<int>> slots_;
  std::size_t row_;
  std::size_t last_;
};

bool sorts_as_integer(Oid type) {
  return type == INT2OID || type == INT4OID || type == INT8OID || type == OIDOID ||
         type == DATEOID || type == TIMEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID;
}

std::optional<Order> order_of(const Division& division) {
  const Query* select = division.select;
  if (division.slots.size() != 1 || list_length(select->sortClause) != 1) return std::nullopt;
  auto* key = linitial_node(SortGroupClause, select->sortClause);
  Node* expression = fenced(get_sortgroupclause_expr, key, select->targetList);
  // The core puts NULL last.
  const auto has_no_null = [](const Arm& arm) {
    return arm.excludes_null(arm.outputs[0].expression);
  };
  if (!division.slot_of(expression) || !compares_by_image(key->eqop, expression) ||
      (key->nulls_first && !std::ranges::all_of(division.arms, has_no_null))) {
    return std::nullopt;
  }
  const Oid type = fenced(getBaseType, type_of(division.slots[0].column));
  const Format format = image_codec(type).format;
  if (format == Format::kVarlena || format == Format::kFixed) {
    return Order{fenced(get_opcode, key->sortop), collation_of(expression), false};
  }
  const TypeCacheEntry* usual =
      fenced(lookup_type_cache, type, TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
  if (!sorts_as_integer(type) || (key->sortop != usual->lt_opr && key->sortop != usual->gt_opr)) {
    return std::nullopt;
  }
  return Order{InvalidOid, InvalidOid, key->sortop == usual->gt_opr};
}

// Whether each row of the core's is one row of the query's, before LIMIT.
bool keeps_rows(const Division& division) {
  const Query* select = division.select;
  if (division.shapes.size() > 1 || !division.shapes[0].conditions.empty() ||
      division.counts_by_identity || select->havingQual != nullptr) {
    return false;
  }
  switch (division.form) {
    case Form::kExists:
      return true;
    case Form::kLoneCount:
      return division.slots.empty();
    case Form::kGroups:
      return select->groupClause != NIL && select->distinctClause == NIL &&
             division.separates_rows(select->groupClause);
    case Form::kRows:
      break;
  }
  return division.separates_rows(select->distinctClause);
}

}  // namespace

std::optional<Shortcut> Shortcut::of(const Division& division) {
  const Query* select = division.select;
  if (!keeps_rows(division) || select->limitOption == LIMIT_OPTION_WITH_TIES ||
      has_node(select->limitCount, T_SubLink) || has_node(select->limitOffset, T_SubLink)) {
    return std::nullopt;
  }
  Shortcut shortcut;
  for (const TargetEntry* output : outputs_of(select)) {
    const std::optional<int> slot = division.slot_of(as_node(output->expr));
    if (!slot && !counts_all_rows(as_node(output->expr))) return std::nullopt;
    shortcut.slots_.push_back(slot);
  }
  if (select->sortClause != NIL) {
    shortcut.order_ = order_of(division);
    if (!shortcut.order_) return std::nullopt;
  }
  if (select->limitCount != nullptr) shortcut.limit_.emplace(select->limitCount);
  if (select->limitOffset != nullptr) shortcut.offset_.emplace(select->limitOffset);
  return shortcut;
}

std::optional<Shortcut::Window> Shortcut::window(Datums parameters) {
  const auto number = [&](std::optional<Formula>& clause, std::int64_t otherwise) {
    if (!clause) return otherwise;
    const NullableDatum value = clause->evaluate(parameters);
    return value.isnull ? otherwise : DatumGetInt64(value.value);
  };
  const std::int64_t offset = number(offset_, 0);
  const std::int64_t limit = number(limit_, INT64_MAX);
  if (offset < 0 || limit < 0) return std::nullopt;
  const auto first = static_cast<std::size_t>(offset);
  return Window{first, limit == INT64_MAX ? SIZE_MAX : first + limit};
}

std::unique_ptr<ResultRows> Shortcut::rows(Index& index, const Answer& answer,
                                           const std::vector<Codec>& outputs, Datums parameters) {
  const std::optional<Window> wanted = window(parameters);
  if (!wanted) return nullptr;
  return std::make_unique<CoreRows>(index, answer, outputs, slots_, *wanted);
}

}  // namespace cqap::pg::query
