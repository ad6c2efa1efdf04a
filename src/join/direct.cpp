#include "join/direct.h"

#include <algorithm>

namespace cqap {

void Direct::answer(Wish wish, Answer& out) {
  const Join& join = search_.join();
  const bool counts = kind_ == AnswerKind::kCounts;
  if (!join.listed().empty()) {
    list(counts ? Wish{wish.ordered} : wish, out);
  } else {
    out.rows = counts || search_.exists(join.query.all() - join.query.access) ? 1 : 0;
  }
  if (counts) count(wish.first_rows, out);
}

void Direct::list(Wish wish, Answer& out) {
  const Join& join = search_.join();
  const VarSet free = join.query.all() - join.query.access;
  if (join.listed().size() > 1) {
    Rows rows(join.listed().size());
    search_.list(free, join.listed(), rows);
    out.ids.assign(rows.ids().begin(), rows.ids().end());
    out.rows = rows.size();
    return;
  }
  SetAlgebra& sets = search_.sets();
  const Scratch::Frame frame(sets.scratch);
  Frontier values = search_.values_of(free, join.listed().front(), wish.first_rows);
  out.ordered = wish.ordered;
  if (values.size == 0) return;
  sets.work.credit_rows(std::min(values.size, wish.first_rows));
  if (wish.ordered) sets.make_sorted(values);
  sets.make_walkable(values);
  out.rows = std::min(values.size, wish.first_rows);
  out.ids.assign(values.ids.data(), values.ids.data() + out.rows);
}

// Keeps those of the listed groups that have a solution.
void Direct::count(std::size_t first_rows, Answer& out) {
  const VarSet listed = search_.join().listed();
  const std::size_t width = listed.size();
  const CacheScope cache;
  for (std::size_t row = 0; row < out.rows && out.counts.size() < first_rows; ++row) {
    scatter(out.ids.data() + row * width, listed, search_.binding);
    const Count count = counter_.count();
    cache.relieve();
    if (count == 0) continue;
    gather(search_.binding, listed, out.ids.data() + out.counts.size() * width);
    out.counts.push_back(static_cast<std::int64_t>(count));
  }
  out.rows = out.counts.size();
  out.ids.resize(out.rows * width);
}

}  // namespace cqap
