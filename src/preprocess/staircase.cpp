#include "preprocess/staircase.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/assert.h"
#include "base/interrupts.h"
#include "store/hash.h"

namespace cqap {
namespace {

// Bounds the memory of a staircase to a few megabytes. Two axes of 255 classes stay under it.
constexpr std::size_t kMostBoxes = 100'000;

// The ratio between the degrees of one class and the next. More axes make more boxes, so they get
// wider classes. A degree is less than 2^32, so even at seven classes to a doubling a class's
// number fits in a byte.
double class_ratio(std::size_t axes) {
  return std::exp2(axes <= 2 ? 1.0 / 7 : axes == 3 ? 0.25 : axes == 4 ? 0.5 : 1);
}

}  // namespace

Staircase::Staircase(Threshold threshold, bool symmetric, Statistics& statistics)
    : threshold_(std::move(threshold)), symmetric_(symmetric) {
  const double ratio = class_ratio(threshold_.axes.size());
  bool empty = false;
  for (const Grouping& grouping : threshold_.axes) {
    Ranks& axis = axes_.emplace_back(Ranks{&statistics.ranked(grouping), {}, {}});
    double least = std::numeric_limits<double>::infinity();
    for (Word rank = 0; rank < axis.ranked->size(); ++rank) {
      const double degree = (*axis.ranked)[rank][1];
      if (degree > least) continue;
      least = degree / ratio;
      axis.starts.push_back(rank);
      axis.log_degrees.push_back(std::log2(degree));
    }
    CQAP_ASSERT(axis.starts.size() <= std::numeric_limits<Classes::value_type>::max());
    axis.starts.push_back(static_cast<Word>(axis.ranked->size()));
    empty = empty || axis.ranked->empty();
  }
  if (!empty) frontier_.push({threshold_of({}), {}});
}

double Staircase::threshold_of(const Classes& classes) const {
  std::array<double, kMaxVariables> log_degrees{};
  for (std::size_t i = 0; i < axes(); ++i) log_degrees[i] = axes_[i].log_degrees[classes[i]];
  if (!symmetric_) return threshold_.of(log_degrees);
  // The degrees never rise, so this goes through all of their orders.
  double greatest = threshold_.of(log_degrees);
  while (std::ranges::prev_permutation(std::span(log_degrees).first(axes())).found) {
    greatest = std::max(greatest, threshold_.of(log_degrees));
  }
  return greatest;
}

void Staircase::bind(const Binding& ranks, VarSet variables, Binding& binding) const {
  std::size_t axis = 0;
  for (const Var v : variables) {
    binding[number(v)] = id(axis, ranks[axis]);
    ++axis;
  }
}

Word Staircase::values() const {
  Word fewest = kMaxIds;
  for (const Ranks& axis : axes_) fewest = std::min(fewest, axis.starts.back());
  return fewest;
}

bool Staircase::holds(std::size_t boxes, Binding ranks) const {
  if (symmetric_) std::ranges::sort(std::span(ranks).first(axes()));
  const Classes classes = classes_at(ranks);
  return boxes > 0 && !Later()({threshold_of(classes), classes}, boxes_[boxes - 1]);
}

std::vector<Word> Staircase::row_ends(std::size_t boxes, std::size_t axis) const {
  CQAP_ASSERT(axes() == 2);
  std::vector<Word> ends(class_ends(1 - axis).size());
  for (const Box& box : std::span(boxes_).first(boxes)) {
    Word& end = ends[box.classes[1 - axis]];
    end = std::max(end, end_rank(axis, box));
  }
  return ends;
}

std::uint8_t Staircase::class_of(std::size_t axis, Word rank) const {
  const std::span<const Word> ends = class_ends(axis);
  return static_cast<std::uint8_t>(std::ranges::upper_bound(ends, rank) - ends.begin());
}

Staircase::Classes Staircase::classes_at(const Binding& ranks) const {
  Classes classes{};
  for (std::size_t i = 0; i < axes(); ++i) classes[i] = class_of(i, ranks[i]);
  return classes;
}

// To put each box in the queue once, a box raises only its first class above 0 and those before it.
void Staircase::push_successors(const Classes& classes) {
  for (std::size_t i = 0; i < axes(); ++i) {
    Classes next = classes;
    ++next[i];
    const bool falls = symmetric_ && i + 1 < axes() && next[i] > next[i + 1];
    if (next[i] < axes_[i].log_degrees.size() && !falls) frontier_.push({threshold_of(next), next});
    if (classes[i] > 0) break;
  }
}

void Staircase::take_next() {
  check_interrupts_at(boxes_.size());
  Box box = frontier_.top();
  frontier_.pop();
  CQAP_ASSERT(boxes_.empty() || box.threshold <= boxes_.back().threshold);
  push_successors(box.classes);
  double cells = 1;
  double rows = 1;
  Word diagonal = kMaxIds;
  // From a class of n ranks, m axes of a symmetric staircase can choose in C(n + m - 1, m) ways.
  for (std::size_t i = 0, m = 0; i < axes(); ++i) {
    const std::uint8_t least = symmetric_ && i > 0 ? box.classes[i - 1] : 0;
    m = symmetric_ && box.classes[i] == least ? m + 1 : 1;
    rows = box.classes[i] == least ? cells : 0;
    const std::size_t n = end_rank(i, box) - first_rank(i, box);
    cells = cells * static_cast<double>(n + m - 1) / static_cast<double>(m);
    diagonal = std::min(diagonal, end_rank(i, box));
  }
  const Box before = boxes_.empty() ? Box() : boxes_.back();
  box.cells = before.cells + cells;
  box.rows = before.rows + rows;
  box.diagonal = std::max(before.diagonal, diagonal);
  boxes_.push_back(box);
}

bool Staircase::has(std::size_t box) {
  while (boxes_.size() <= box && boxes_.size() < kMostBoxes && !frontier_.empty()) take_next();
  return box < boxes_.size();
}

double Staircase::threshold_beyond(std::size_t boxes) {
  if (has(boxes)) return boxes_[boxes].threshold;
  return frontier_.empty() ? -std::numeric_limits<double>::infinity() : frontier_.top().threshold;
}

std::optional<std::size_t> Staircase::boxes_above(double threshold, double most_cells) {
  const auto is_above = [threshold](const Box& box) { return box.threshold > threshold; };
  std::size_t count = std::ranges::partition_point(boxes_, is_above) - boxes_.begin();
  for (; count == 0 || boxes_[count - 1].cells <= most_cells; ++count) {
    if (threshold_beyond(count) <= threshold) return count;
    if (!has(count)) break;
  }
  return {};
}

Binding Staircase::cell_near(double position, double Box::*total) const {
  const auto found = std::ranges::upper_bound(boxes_, position, {}, total);
  const Box& box = found == boxes_.end() ? boxes_.back() : *found;
  Binding ranks{};
  for (std::size_t i = 0; i < axes(); ++i) {
    const Word draw = hash_integer(static_cast<std::uint64_t>(position) * kMaxVariables + i);
    ranks[i] = first_rank(i, box) + draw % (end_rank(i, box) - first_rank(i, box));
  }
  if (symmetric_) std::ranges::sort(std::span(ranks).first(axes()));
  return ranks;
}

}  // namespace cqap
