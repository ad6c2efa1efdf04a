#include "pg/translate/encode/row_encoder.h"

#include <utility>

#include "pg/translate/context.h"

extern "C" {
#include <optimizer/clauses.h>
}

namespace cqap::pg::query {
namespace {

// An expression over a table, as one whose inputs are the source's columns.
Formula over_source(Node* expression, const Source& source) {
  return Formula(replace_columns(expression, [&](const Var& var) {
    const auto position = std::ranges::find(source.columns, var.varattno) - source.columns.begin();
    return as_node(parameter_like(static_cast<int>(position) + 1, &var));
  }));
}

}  // namespace

RowEncoder::RowEncoder(const Layout& layout, KeyTypes key_types)
    : definition_(layout.definition), key_types_(key_types), scratch_(new_child_context()) {
  for (const Projection& projection : layout.projections) {
    for (std::size_t i = 0; i < projection.scans.size(); ++i) {
      Expressions evaluated = projection.scans[i].filters;
      for (const Field& field : projection.fields) evaluated.push_back(field.by_scan[i]);
      // A leakproof function raises no error that depends on its arguments.
      can_fail_ |= fenced(contain_leaked_vars, as_node(list_of(evaluated)));
      const std::size_t source = source_of(projection.scans[i]);
      for (Node* column : columns_in(list_of(evaluated))) {
        intern(sources_[source].columns, castNode(Var, column)->varattno);
      }
    }
  }
  for (Source& source : sources_) std::ranges::sort(source.columns);
  feeds_.resize(sources_.size());
  for (int relation = 0; relation < std::ssize(layout.projections); ++relation) {
    for (std::size_t i = 0; i < layout.projections[relation].scans.size(); ++i) {
      add_feed(layout, relation, i);
    }
  }
}

std::size_t RowEncoder::source_of(const Scan& scan) {
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    if (sources_[i].table == scan.table && sources_[i].with_children == scan.with_children)
      return i;
  }
  sources_.push_back({scan.table, scan.with_children, {}});
  return sources_.size() - 1;
}

void RowEncoder::add_feed(const Layout& layout, int relation, std::size_t scan) {
  const Projection& projection = layout.projections[relation];
  const std::size_t source = source_of(projection.scans[scan]);
  Feed& feed = feeds_[source].emplace_back();
  feed.relation = relation;
  if (const Expressions& filters = projection.scans[scan].filters; !filters.empty()) {
    feed.filter = over_source(conjunction_of(filters), sources_[source]);
  }
  for (const Field& field : projection.fields) {
    const bool repeats = field.column < std::ssize(feed.row);
    if (!repeats) feed.row.emplace_back();
    feed.steps.push_back({over_source(field.by_scan[scan], sources_[source]), field.codec,
                          field.column,
                          definition_.relations[relation].column_domains[field.column],
                          repeats || projection.drops_null[field.column], repeats});
  }
}

void RowEncoder::encode(std::size_t source, Datums row, const Translation::RowSink& emit) {
  if (std::exchange(busy_, true)) {
    raise(ERRCODE_INVALID_OBJECT_DEFINITION, "a filter of a cqap index uses that index");
  }
  struct Release {
    bool& busy;
    ~Release() { busy = false; }
  } const release{busy_};
  for (Feed& feed : feeds_[source]) {
    if (fill(feed, row)) emit(feed.relation, feed.row);
  }
}

bool RowEncoder::fill(Feed& feed, Datums row) {
  clear_context(scratch_);
  const ContextSwitch scratch(scratch_);
  if (feed.filter) {
    const NullableDatum passes = feed.filter->evaluate(row);
    if (passes.isnull || !DatumGetBool(passes.value)) return false;
  }
  for (Step& step : feed.steps) {
    const Value value = step.codec.encode(step.formula.evaluate(row));
    if (value.null && step.drops_null) return false;
    if (!step.repeats) {
      feed.row[step.column] = value;
    } else if (!equal(step.domain, feed.row[step.column], value)) {
      return false;
    }
  }
  return true;
}

bool RowEncoder::equal(int domain, const Value& a, const Value& b) const {
  if (a.null || b.null) return false;
  if (definition_.domains[domain].kind == DomainKind::kCustom) {
    return key_types_[domain]->equal(a.bytes, b.bytes);
  }
  return a.integer == b.integer && a.bytes == b.bytes;
}

}  // namespace cqap::pg::query
