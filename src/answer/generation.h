#pragma once

#include <string>
#include <vector>

#include "delta/delta.h"
#include "join/column_reader.h"
#include "join/input.h"
#include "join/set_algebra.h"
#include "join/values.h"
#include "panda/steps.h"
#include "query/shape.h"
#include "store/manifest.h"
#include "store/pages.h"

namespace cqap {

// One generation as this process has it open, with the changes that are pending on it. All branches
// of the index share it. Its members point at each other, so it cannot be moved.
struct Generation final : MeasureSource {
  Generation(const Definition& indexed, KeyTypes key_types, BlockSource& source,
             GenerationRoot root);

  const InputIndex& index(const Grouping& grouping, Pages*& pages) override;
  const Ranking& ranking(const Grouping& grouping, Pages*& pages) override;

  // As Index::apply and Index::set_layers.
  void apply(int relation, std::span<const Value> row, int copies);
  void set_layers(std::span<const LayerName> names, LayerSource& source, const Paging& paging);
  // As Index::verify.
  std::vector<std::string> verify() const;

  const Definition& definition;
  Shape shape;
  Pages input_pages;
  Pages stored_pages;
  Manifest manifest;
  Values values;
  Input input;
  Delta delta;
  SetAlgebra sets;
  ValueOrders orders;
  OperatorContext context{input, values, orders, sets};
};

}  // namespace cqap
