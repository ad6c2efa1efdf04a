#include "preprocess/build_state.h"

#include <algorithm>
#include <utility>

namespace cqap {

BuildState::BuildState(const Shape& shape, Loader& loader, BlockSink* sink, Progress progress)
    : shape_(shape),
      progress_(std::move(progress)),
      writer_(Area::kInput, sink, &pages_, loader.resources()),
      threads_(loader.resources().threads) {
  report("sorting the input", 0);
  std::vector<Spool> tables = loader.finish(writer_, manifest_);
  std::vector<std::vector<Word>> universes;
  Word widest = 1;
  for (const Table& table : shape.tables) {
    universes.emplace_back();
    for (const int domain : table.domains) {
      universes.back().push_back(manifest_.dictionaries[domain].null_id() + 1);
      widest = std::max(widest, universes.back().back());
    }
  }
  for (Thread& thread : threads_) thread.sets.scratch.set_universe(widest);
  tables_ = std::make_unique<Tables>(std::move(tables), std::move(universes), resources());
  statistics_ = std::make_unique<Statistics>(*tables_);

  std::vector<Grouping> groupings;
  for (int t = 0; std::cmp_less(t, shape.tables.size()); ++t) {
    for (const Grouping& g : search_groupings(t, shape.tables[t].arity())) groupings.push_back(g);
  }
  for (std::size_t i = 0; i < groupings.size(); ++i) {
    report("writing the input copy",
           static_cast<double>(i) / static_cast<double>(groupings.size()));
    keep_index(groupings[i]);
  }
  writer_.flush();
  measures_ = std::make_unique<TemporaryParts>(*tables_, *statistics_, manifest_.indexes, pages_,
                                               resources());
  input_ = std::make_unique<Input>(shape, manifest_, pages_);
}

void BuildState::keep_index(const Grouping& grouping) {
  if (manifest_.index(grouping) != nullptr) return;
  manifest_.indexes.push_back(write_index(*tables_, grouping, writer_));
}

int BuildState::keep_ranking(const Grouping& grouping) {
  if (manifest_.ranking(grouping) == nullptr) {
    manifest_.rankings.push_back(write_ranking(*statistics_, grouping, writer_));
  }
  return static_cast<int>(manifest_.ranking(grouping) - manifest_.rankings.data());
}

Word BuildState::universe(const Join& join) const {
  Word widest = 1;
  for (const JoinVariable& variable : join.variables) {
    widest = std::max(widest, manifest_.dictionaries[variable.domain].null_id() + 1);
  }
  return widest;
}

}  // namespace cqap
