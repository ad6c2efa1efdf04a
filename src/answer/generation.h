#pragma once

#include <string>
#include <vector>

#include "join/input.h"
#include "join/set_algebra.h"
#include "join/values.h"
#include "panda/steps.h"
#include "query/shape.h"
#include "store/manifest.h"
#include "store/pages.h"

namespace cqap {

// What all branches of an open index share.
struct Generation final : MeasureSource {
  Generation(const Definition& indexed, KeyTypes key_types, BlockSource& source,
             GenerationRoot root);

  const InputIndex& index(const Grouping& grouping, Pages*& pages) override;
  const Ranking& ranking(const Grouping& grouping, Pages*& pages) override;

  // As Index::apply.
  void apply(int relation, std::span<const Value> row, int copies);
  // As Index::verify.
  std::vector<std::string> verify() const;

  const Definition& definition;
  Shape shape;
  Pages input_pages;
  Pages stored_pages;
  Manifest manifest;
  Values values;
  Input input;
  SetAlgebra sets;
};

}  // namespace cqap
