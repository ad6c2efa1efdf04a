#include "answer/generation.h"

namespace cqap {
namespace {

// A report of this many damaged blocks already shows that the whole table needs rebuilding.
constexpr std::size_t kMostProblems = 100;

template <typename Part>
const Part& present(const Part* part) {
  if (part == nullptr) throw_damaged("The stored plan needs a part that the input copy lacks.");
  return *part;
}

}  // namespace

Generation::Generation(const Definition& indexed, KeyTypes key_types, BlockSource& source,
                       GenerationRoot root)
    : definition(indexed),
      shape(simplify(indexed)),
      input_pages(source, Area::kInput, root.input_blocks),
      stored_pages(source, Area::kStored, root.stored_blocks),
      manifest(read_manifest(input_pages, root.manifest, shape)),
      values(shape, manifest, input_pages, key_types),
      input(shape, manifest, input_pages),
      delta(indexed, shape, values, input),
      orders(shape, values) {
  sets.scratch.set_universe(values.universe());
}

const InputIndex& Generation::index(const Grouping& grouping, Pages*& pages) {
  pages = &input_pages;
  return present(manifest.index(grouping));
}

const Ranking& Generation::ranking(const Grouping& grouping, Pages*& pages) {
  pages = &input_pages;
  return present(manifest.ranking(grouping));
}

void Generation::apply(int relation, std::span<const Value> row, int copies) {
  delta.apply(relation, row, copies);
  sets.scratch.set_universe(values.universe());
}

void Generation::set_layers(std::span<const LayerName> names, LayerSource& source,
                            const Paging& paging) {
  delta.set_layers(names, source, paging);
  sets.scratch.set_universe(values.universe());
}

std::vector<std::string> Generation::verify() const {
  std::vector<std::string> problems;
  for (const Pages* pages : {&input_pages, &stored_pages}) {
    for (BlockKey key = 0; key < pages->blocks() && problems.size() < kMostProblems; ++key) {
      check_interrupts();
      try {
        pages->check_block(key);
      } catch (const Error& error) {
        if (error.code() != ErrorCode::kDamaged) throw;
        problems.push_back(error.detail());
      }
    }
  }
  return problems;
}

}  // namespace cqap
