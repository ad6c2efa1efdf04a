#include "join/direct.h"

#include <algorithm>

#include "join/group_counter.h"

namespace cqap {

std::span<const Probe* const> Direct::find_anchors() {
  const Cqap& query = search_.join().query;
  std::vector<const Probe*> found;
  for (const Subjoin* part : search_.subjoin(query.all() - query.access).parts) {
    for (const Var v : part->anchored) {
      for (const Probe& filter : part->node(v).filters) found.push_back(&filter);
    }
  }
  return anchors_.emplace(std::move(found));
}

void Direct::answer(Listing listing, Answer& out) {
  for (const Probe* anchor : anchors()) anchor->prefetch_set(search_.binding);
  const Join& join = search_.join();
  const bool counts = join.kind == AnswerKind::kCounts;
  if (join.listed().empty()) {
    out.rows = counts || search_.exists(join.query.all() - join.query.access) ? 1 : 0;
  } else if (counts && listing.first_rows == kAll &&
             count_all_groups(search_, counter_, input_, listing.ordered, out)) {
    return;
  } else {
    // Each listed row has a solution, so none is lost when the rows are counted.
    list(listing, out);
  }
  if (counts) count(out);
}

void Direct::list(Listing listing, Answer& out) {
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
  // With a limit, however large, an intersection is listed as it is made.
  Frontier values = search_.values_of(free, join.listed().front(),
                                      std::min<std::size_t>(listing.first_rows, kMaxIds),
                                      listing.from_end && listing.first_rows != kAll);
  if (values.size == 0) return;
  sets.work.credit_rows(std::min(values.size, listing.first_rows));
  if (listing.first_rows < values.size && !values.walkable()) {
    values = sets.end_of_common({&values.test, 1}, listing.first_rows, listing.from_end);
  }
  if (listing.ordered) sets.make_sorted(values);
  sets.make_walkable(values);
  out.rows = std::min(values.size, listing.first_rows);
  const std::span<const Id> ids =
      listing.from_end ? values.ids.last(out.rows) : values.ids.first(out.rows);
  out.ids.assign(ids.begin(), ids.end());
}

void Direct::count(Answer& out) {
  const Join& join = search_.join();
  const VarSet listed = join.listed();
  if (!listed.empty() && counts_each_row_once()) {
    out.counts.assign(out.rows, 1);
    return;
  }
  const std::size_t width = listed.size();
  const CacheScope cache;
  for (std::size_t row = 0; row < out.rows; ++row) {
    check_interrupts_at(row);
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
