#pragma once

#include <map>
#include <memory>
#include <vector>

#include "panda/steps.h"
#include "preprocess/statistics.h"
#include "preprocess/tables.h"
#include "store/area_writer.h"

namespace cqap {

// The two kinds of part that the input copy has for a grouping. docs/format.md has their layouts.
InputIndex write_index(const Tables& tables, const Grouping& grouping, AreaWriter& writer);
Ranking write_ranking(Statistics& statistics, const Grouping& grouping, AreaWriter& writer);

// The indexes and rankings that proof programs read during a build. A plan that asks for one may
// not be chosen in the end, so what the input copy lacks is made here, outside the generation.
class TemporaryParts final : public MeasureSource {
 public:
  // `written` are the indexes that can be read from `input`. The references must outlive it.
  TemporaryParts(const Tables& tables, Statistics& statistics, std::vector<InputIndex> written,
                 Pages& input, const Resources& resources)
      : tables_(tables),
        statistics_(statistics),
        written_(std::move(written)),
        input_(input),
        resources_(resources) {}

  const InputIndex& index(const Grouping& grouping, Pages*& pages) override;
  const Ranking& ranking(const Grouping& grouping, Pages*& pages) override;

 private:
  // Each has an area of its own, so that running out of memory for one spoils no other.
  template <typename Part>
  struct Made {
    std::unique_ptr<Pages> pages;
    Part part;
  };

  template <typename Part, typename Write>
  const Part& made(std::map<Grouping, Made<Part>>& parts, const Grouping& grouping, Pages*& pages,
                   Write write);

  const Tables& tables_;
  Statistics& statistics_;
  std::vector<InputIndex> written_;
  Pages& input_;
  Resources resources_;
  std::map<Grouping, Made<InputIndex>> indexes_;
  std::map<Grouping, Made<Ranking>> rankings_;
};

}  // namespace cqap
