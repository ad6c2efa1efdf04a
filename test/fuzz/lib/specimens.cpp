#include "fuzz/lib/specimens.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace cqap {
namespace {

constexpr std::size_t kHeaderWords = offsetof(Block, words) / sizeof(Word);

void add_words(Address start, std::size_t count, std::vector<Place>& places) {
  for (std::size_t at = start.offset; at < start.offset + count; ++at) {
    const auto key = static_cast<BlockKey>(start.block + at / kBlockWords);
    places.push_back({Area::kInput, key, kHeaderWords + at % kBlockWords});
  }
}

// The headers, and the words of each block up to the last that is not 0.
void add_blocks(MemoryBlocks& blocks, Area area, BlockKey end, std::vector<Place>& places) {
  for (BlockKey key = 0; key < end; ++key) {
    std::size_t used = kBlockWords;
    while (used > 0 && blocks.of(area)[key].words[used - 1] == 0) --used;
    for (std::size_t word = 1; word < kHeaderWords + used; ++word) {
      places.push_back({area, key, word});
    }
  }
}

Example filled(Example example, int rows, int values, Spelling spelling = Spelling::kDense) {
  example.spellings = {spelling};
  example.definition.domains = {
      {spelling == Spelling::kText ? DomainKind::kBytes : DomainKind::kInteger, true}};
  Dice dice(1);
  fill_skewed(example, rows, values, 3, dice);
  return example;
}

Example with_second_branch(Example example) {
  Branch self_join = example.core().branches.front();
  self_join.atoms.front().relation = self_join.atoms.back().relation;
  example.core().branches.push_back(self_join);
  return example;
}

// Variable 3 is a late column of variable 1, which a page is sorted by.
Example with_late_column(AnswerKind kind, const std::vector<int>& outputs) {
  Example example = filled(make_example(kind, {{0, 1}, {1, 2}, {1, 3}}, {0, 2}, outputs), 150, 30);
  example.core().branches.front().atoms.back().key = {1};
  example.relations.back().clear();
  for (Code key = 0; key < 30; ++key) example.relations.back().push_back({key, key * 7 % 11});
  if (kind == AnswerKind::kRows) {
    example.core().order = {{1, true, false}};
  } else {
    example.core().aggregates = {{Aggregate::Function::kMax, 0}};
    example.core().branches.front().aggregated = {3};
    example.core().order = {{{}, true, false}};
    example.core().page_rows = 2;
  }
  return example;
}

void check_variety(std::deque<Specimen>& all) {
  std::array<std::size_t, 3> views{};
  for (Specimen& specimen : all) {
    for (const BranchManifest& branch : specimen.index.manifest().branches) {
      views[0] += branch.grids.size();
      views[1] += branch.answers.size();
      views[2] += branch.listed.size();
    }
  }
  if (std::ranges::count(views, 0) > 0) throw std::logic_error("a kind of view has no specimen");
}

std::deque<Specimen> make_specimens() {
  using enum AnswerKind;
  std::deque<Specimen> all;
  all.emplace_back(filled(make_example(kExists, path(3), {0, 3}), 150, 70), in_rows(300));
  all.emplace_back(filled(make_example(kExists, path(4), {0, 4}), 300, 70), in_blocks(0));
  all.emplace_back(filled(make_example(kExists, {{0, 3}, {1, 3}, {2, 3}}, {0, 1, 2}), 80, 20),
                   in_rows(200));
  all.emplace_back(with_second_branch(filled(make_example(kRows, path(2), {0, 2}, {1}), 100, 40,
                                             Spelling::kSparse)),
                   in_rows(200));
  all.emplace_back(filled(make_example(kRows, path(3), {0, 3}, {1, 2}), 100, 40), in_rows(1000));
  all.emplace_back(
      filled(make_example(kCounts, {{0, 1, 2}, {1, 2, 3}}, {0}, {2, 1}), 60, 5, Spelling::kText),
      in_rows(20));
  BuildOptions batches = in_rows(100);
  batches.batch_size = 10;
  all.emplace_back(filled(make_example(kRows, {{0, 1, 3}, {1, 2}, {2, 0}}, {0}, {2, 3}), 60, 15),
                   batches);
  all.emplace_back(with_late_column(kRows, {1, 3}), in_rows(100));
  all.emplace_back(with_late_column(kCounts, {1}), in_rows(100));
  check_variety(all);
  return all;
}

}  // namespace

Specimen::Specimen(Example query, const BuildOptions& options)
    : example(std::move(query)), index(example, options), requests(index.sample_requests(4)) {
  const auto of = [this](Part part) -> auto& { return places[static_cast<std::size_t>(part)]; };
  MemoryBlocks& blocks = index.blocks();
  const GenerationRoot root = index.built().root;
  add_blocks(blocks, Area::kInput, root.manifest, of(Part::kBlocks));
  add_blocks(blocks, Area::kStored, root.stored_blocks, of(Part::kBlocks));
  add_words({root.manifest, 0}, 1 + blocks.of(Area::kInput)[root.manifest].words[0],
            of(Part::kManifest));
  for (const BranchManifest& branch : index.manifest().branches) {
    add_words(branch.plan, branch.plan_words, of(Part::kPlans));
  }
}

std::deque<Specimen>& specimens() {
  static std::deque<Specimen> all = make_specimens();
  return all;
}

}  // namespace cqap
