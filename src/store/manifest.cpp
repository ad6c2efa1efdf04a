#include "store/manifest.h"

#include <algorithm>
#include <utility>

#include "store/archive.h"

namespace cqap {

void transfer(auto& archive, Address& a) { archive(a.block, a.offset); }
void transfer(auto& archive, Array& a) { archive(a.first, a.size, a.width); }
void transfer(auto& archive, ListMap& m) { archive(m.key_width, m.directory); }
void transfer(auto& archive, Dictionary& d) { archive(d.size, d.least, d.values, d.slots); }
void transfer(auto& archive, Grouping& g) { archive(g.table, g.key, g.of); }
void transfer(auto& archive, InputIndex& i) { archive(i.grouping, i.rows, i.lists); }
void transfer(auto& archive, Ranking& r) { archive(r.grouping, r.rows, r.by_rank, r.ranks); }
void transfer(auto& archive, Axis& a) { archive(a.ranking, a.ranks); }
void transfer(auto& archive, Grid& g) { archive(g.view, g.axes, g.rows, g.symmetric); }
void transfer(auto& archive, StoredAnswers& s) { archive(s.axes, s.answers, s.symmetric); }
void transfer(auto& archive, ListedView& l) { archive(l.pmtd, l.view, l.key, l.lists); }
void transfer(auto& archive, ViewSize& s) { archive(s.view, s.rows, s.bytes); }
void transfer(auto& archive, BranchManifest& b) {
  archive(b.grids, b.answers, b.listed, b.sizes, b.limit, b.panda_work, b.sweep_work, b.batch_size,
          b.batch_degree, b.batch_work, b.mean_rows, b.plan, b.plan_words);
}
void transfer(auto& archive, Manifest& m) {
  archive(m.dictionaries, m.copies, m.indexes, m.rankings, m.branches);
}

namespace {

// In a narrower table, a column given one other is already a column given all the others.
constexpr int kLeastArityForPairs = 3;

void expect(bool holds) {
  if (!holds) throw_damaged("The index's description of itself does not fit its query.");
}

void check(const ListMap& map, int key_width) {
  expect(std::cmp_equal(map.key_width, key_width));
  expect(map.directory.width == Entry::kWords ||
         map.directory.width == Entry::kWords + map.key_width);
}

void check(const Grouping& grouping, const Shape& shape) {
  expect(grouping.table >= 0 && std::cmp_less(grouping.table, shape.tables.size()));
  expect(ColumnSet::first_n(shape.tables[grouping.table].arity()).contains(grouping.of));
  expect(grouping.of.contains(grouping.key));
}

void check(const std::vector<Axis>& axes, VarSet vars, const Manifest& manifest) {
  expect(std::cmp_equal(axes.size(), vars.size()));
  for (const Axis& axis : axes) {
    expect(axis.ranking >= 0 && std::cmp_less(axis.ranking, manifest.rankings.size()));
  }
}

void check(const BranchManifest& branch, const Cqap& query, const Manifest& manifest) {
  for (const Grid& grid : branch.grids) {
    expect(!grid.view.empty() &&
           grid.rows.size() == (grid.view.size() == 2 && !grid.symmetric ? 2 : 1));
    check(grid.axes, grid.view, manifest);
    for (const ListMap& rows : grid.rows) check(rows, grid.view.size() - 1);
  }
  for (const StoredAnswers& stored : branch.answers) {
    check(stored.axes, query.access, manifest);
    check(stored.answers, query.access.size());
  }
  for (const ListedView& listed : branch.listed) check(listed.lists, listed.key.size());
  for (const ViewSize& size : branch.sizes) expect(query.all().contains(size.view));
  expect(branch.limit >= 1 && branch.batch_size >= 1 && branch.batch_degree >= 1 &&
         branch.mean_rows >= 0);
}

void check(const Manifest& manifest, const Shape& shape) {
  expect(manifest.dictionaries.size() == shape.domains.size());
  expect(manifest.copies.size() == shape.tables.size());
  expect(manifest.branches.size() == shape.joins.size());
  for (std::size_t d = 0; d < shape.domains.size(); ++d) {
    const Dictionary& dictionary = manifest.dictionaries[d];
    expect(dictionary.size < kMaxIds && dictionary.values.width == 2);
    expect(dictionary.slots.width == 2);
    expect(dictionary.values.size == dictionary.size ||
           (dictionary.is_range() && shape.domains[d].values.kind == DomainKind::kInteger));
  }
  for (const InputIndex& index : manifest.indexes) {
    check(index.grouping, shape);
    check(index.lists, index.grouping.key.size());
  }
  for (const Ranking& ranking : manifest.rankings) {
    check(ranking.grouping, shape);
    expect(std::cmp_equal(ranking.by_rank.width, ranking.grouping.key.size() + 1));
    expect(ranking.ranks.width == 1);
  }
  for (int t = 0; std::cmp_less(t, shape.tables.size()); ++t) {
    check(manifest.copies[t], shape.tables[t].arity());
    for (const Grouping& grouping : search_groupings(t, shape.tables[t].arity())) {
      expect(manifest.index(grouping) != nullptr);
    }
  }
  for (std::size_t b = 0; b < shape.joins.size(); ++b) {
    check(manifest.branches[b], shape.joins[b].query, manifest);
  }
}

}  // namespace

const InputIndex* Manifest::index(const Grouping& grouping) const {
  const auto found = std::ranges::find(indexes, grouping, &InputIndex::grouping);
  return found == indexes.end() ? nullptr : &*found;
}

const Ranking* Manifest::ranking(const Grouping& grouping) const {
  const auto found = std::ranges::find(rankings, grouping, &Ranking::grouping);
  return found == rankings.end() ? nullptr : &*found;
}

std::vector<Grouping> search_groupings(int table, int arity) {
  const ColumnSet all = ColumnSet::first_n(arity);
  std::vector<Grouping> groupings;
  for (const Var column : all) {
    groupings.push_back({table, all - column, all});
  }
  for (const Var column : arity >= kLeastArityForPairs ? all : ColumnSet()) {
    for (const Var key : all - column) {
      groupings.push_back({table, ColumnSet(key), ColumnSet(key) | column});
    }
  }
  for (const Var column : arity >= 2 ? all : ColumnSet()) {
    groupings.push_back({table, {}, ColumnSet(column)});
  }
  return groupings;
}

BlockKey write_manifest(Manifest& manifest, AreaWriter& writer) {
  ArchiveWriter archive;
  archive(manifest);
  writer.flush();
  Address address;
  const std::span<Word> words = writer.reserve(1 + archive.words().size(), address);
  words[0] = static_cast<Word>(archive.words().size());
  std::ranges::copy(archive.words(), words.begin() + 1);
  writer.flush();
  return address.block;
}

Manifest read_manifest(Pages& input, BlockKey key, const Shape& shape) {
  const std::size_t size = *input.words({key, 0}, 1);
  ArchiveReader archive({input.words({key, 1}, size), size});
  Manifest manifest;
  archive(manifest);
  check(manifest, shape);
  return manifest;
}

}  // namespace cqap
