#include "preprocess/input_parts.h"

#include <algorithm>

namespace cqap {
namespace {

// A set becomes a bitmap if that takes up to this many times the words of an array, since the input
// copy is outside the budget and a bitmap is the quicker to intersect. The bound on PANDA's work
// relies on this number, as reading a set costs a unit for each word.
constexpr Word kBitmapBias = 2;

}  // namespace

InputIndex write_index(const Tables& tables, const Grouping& grouping, AreaWriter& writer) {
  const Word key_width = grouping.key.size();
  const bool sets = (grouping.of - grouping.key).size() == 1;
  InputIndex index{grouping, 0, {}};
  ListMapWriter lists(writer, key_width, key_width > 1, kBitmapBias);
  tables.for_each_group(grouping, true,
                        [&](const Id* key, std::span<const Id> rows, std::size_t size) {
                          index.rows += size;
                          if (sets) {
                            lists.add_set(key, IdSet::of(rows));
                          } else {
                            lists.add_rows(key, rows, size);
                          }
                        });
  index.lists = lists.finish();
  return index;
}

Ranking write_ranking(Statistics& statistics, const Grouping& grouping, AreaWriter& writer) {
  const Rows& keys = statistics.ranked(grouping);
  Ranking ranking{grouping, 0, writer.write_array(keys.ids(), keys.width()), {}};
  for (std::size_t rank = 0; rank < keys.size(); ++rank) {
    ranking.rows += keys[rank][keys.width() - 1];
  }
  if (grouping.key.size() == 1) ranking.ranks = writer.write_array(statistics.ranks(grouping), 1);
  return ranking;
}

template <typename Part, typename Write>
const Part& TemporaryParts::made(std::map<Grouping, Made<Part>>& parts, const Grouping& grouping,
                                 Pages*& pages, Write write) {
  if (!parts.contains(grouping)) {
    auto area = std::make_unique<Pages>();
    AreaWriter writer(Area::kInput, nullptr, area.get(), resources_);
    const Part part = write(writer);
    writer.flush();
    parts[grouping] = {std::move(area), part};
  }
  pages = parts[grouping].pages.get();
  return parts[grouping].part;
}

const InputIndex& TemporaryParts::index(const Grouping& grouping, Pages*& pages) {
  const auto found = std::ranges::find(written_, grouping, &InputIndex::grouping);
  if (found != written_.end()) {
    pages = &input_;
    return *found;
  }
  return made(indexes_, grouping, pages,
              [&](AreaWriter& writer) { return write_index(tables_, grouping, writer); });
}

const Ranking& TemporaryParts::ranking(const Grouping& grouping, Pages*& pages) {
  return made(rankings_, grouping, pages,
              [&](AreaWriter& writer) { return write_ranking(statistics_, grouping, writer); });
}

}  // namespace cqap
