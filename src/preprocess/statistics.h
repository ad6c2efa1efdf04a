#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "panda/steps.h"
#include "store/manifest.h"
#include "store/rows.h"

namespace cqap {

// The tables during a build, and the degrees in them, each measured when it is first asked for.
// As a MeasureSource it serves plans that may not be chosen, so it writes those parts nowhere.
class Statistics final : public MeasureSource {
 public:
  // Each table's rows are distinct and sorted. `universes` has, for each of its columns, more than
  // any id there.
  Statistics(std::vector<Rows> tables, std::vector<std::vector<Word>> universes)
      : tables_(std::move(tables)), universes_(std::move(universes)) {}

  const Rows& table(int table) const { return tables_[table]; }
  std::uint64_t input_rows() const;

  // Each key followed by its degree, by falling degree.
  const Rows& ranked(const Grouping& grouping);
  // For a key of one column: by id, its place in `ranked`, or kNoId.
  const Buffer<Word>& ranks(const Grouping& grouping);
  std::uint64_t max_degree(const Grouping& grouping);

  InputIndex write_index(const Grouping& grouping, AreaWriter& writer) const;
  Ranking write_ranking(const Grouping& grouping, AreaWriter& writer);

  const InputIndex& index(const Grouping& grouping, Pages*& pages) override;
  const Ranking& ranking(const Grouping& grouping, Pages*& pages) override;

 private:
  const Rows& grouped(const Grouping& grouping, Rows& storage) const;
  Rows histogram(int table, Var column) const;
  Rows degrees(const Grouping& grouping) const;

  std::vector<Rows> tables_;
  std::vector<std::vector<Word>> universes_;
  std::map<Grouping, Rows> ranked_;
  std::map<Grouping, Buffer<Word>> ranks_;
  std::map<Grouping, std::uint64_t> max_degrees_;

  Pages trial_pages_;
  AreaWriter trial_writer_{Area::kInput, nullptr, &trial_pages_};
  std::map<Grouping, InputIndex> trial_indexes_;
  std::map<Grouping, Ranking> trial_rankings_;
};

}  // namespace cqap
