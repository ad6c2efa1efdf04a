#include "answer/sampling.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace cqap {
namespace {

// The axes of the view that holds whole answers, or null if none is stored.
const std::vector<Axis>* head_axes(const Join& join, const BranchManifest& branch) {
  for (const Grid& grid : branch.grids) {
    if (grid.view == join.query.access) return &grid.axes;
  }
  return branch.answers.empty() ? nullptr : &branch.answers.front().axes;
}

// Draws a value by its rank. Each order of magnitude of rank is as likely as the next.
Id ranked_value(Generation& generation, const Axis& axis, std::mt19937_64& random) {
  const Array& by_rank = generation.manifest.rankings[axis.ranking].by_rank;
  if (by_rank.size == 0) return kNoId;
  const double exponent = std::uniform_real_distribution<double>()(random);
  const auto rank = static_cast<Word>(std::pow(by_rank.size + 1.0, exponent)) - 1;
  return *by_rank.record(generation.input_pages, std::min(rank, by_rank.size - 1));
}

// Draws one of the values that some atom has for the variable, or kNoId if it has none.
Id any_value(const Generation& generation, const Join& join, Var v, std::mt19937_64& random) {
  const JoinAtom& atom = *std::ranges::find_if(
      join.atoms, [v](const JoinAtom& a) { return !a.columns(VarSet(v)).empty(); });
  const Binding no_key{};
  const IdSet values =
      generation.input.lookup(atom.table, {}, var(atom.column(v))).find(no_key.data());
  if (values.empty()) return kNoId;
  if (!values.is_bitmap()) return values.words[random() % values.count];
  const Word start = random() % values.bitmap_words;
  for (Word i = 0; i < values.bitmap_words; ++i) {
    const Word at = (start + i) % values.bitmap_words;
    const Word turn = random() % kWordBits;
    const Word bits = std::rotr(values.words[at], static_cast<int>(turn));
    if (bits == 0) continue;
    return (values.first_word + at) * kWordBits + (std::countr_zero(bits) + turn) % kWordBits;
  }
  return kNoId;
}

}  // namespace

std::optional<std::vector<Id>> sample_arguments(Generation& generation, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  std::vector<Id> ids;
  for (const Argument& argument : generation.definition.arguments) {
    const Dictionary& dictionary = generation.manifest.dictionaries[argument.domain];
    ids.push_back(dictionary.size == 0 ? dictionary.null_id() : random() % dictionary.size);
  }
  const auto is_empty = [](const Dictionary& dictionary) { return dictionary.size == 0; };
  if (!ids.empty() && std::ranges::all_of(generation.manifest.dictionaries, is_empty)) return {};
  if (generation.shape.joins.empty()) return ids;
  const std::size_t branch = random() % generation.shape.joins.size();
  const Join& join = generation.shape.joins[branch];
  const std::vector<Axis>* axes = head_axes(join, generation.manifest.branches[branch]);
  // A quarter of the draws ignore degrees, so that requests that are not stored are tried too.
  if (random() % 4 == 0) axes = nullptr;
  for (const Var v : join.query.access) {
    const Id id = axes == nullptr
                      ? any_value(generation, join, v, random)
                      : ranked_value(generation, (*axes)[join.query.access.position(v)], random);
    if (id == kNoId) continue;
    const JoinVariable& variable = join.variables[number(v)];
    for (std::size_t part = 0; part < variable.arguments.size(); ++part) {
      const Id value = variable.arguments.size() == 1
                           ? id
                           : generation.values.part(variable.domain, id, static_cast<int>(part));
      for (const int position : variable.arguments[part]) ids[position] = value;
    }
  }
  return ids;
}

}  // namespace cqap
