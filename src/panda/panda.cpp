#include "panda/panda.h"

#include <algorithm>
#include <utility>

namespace cqap {

Panda::Panda(Plan plan, const Join& join, const Input& input, MeasureSource& measures,
             const StoredViews& stored)
    : plan_(std::move(plan)), join_(join), input_(input), measures_(measures), stored_(stored) {
  const std::vector<AtomSet> unchecked = unchecked_atoms(plan_, join.query);
  for (const int step : online_targets(plan_)) {
    Feed& feed = feeds_.emplace_back(Feed{step, false, {}});
    if (step == kUnitStep) continue;
    feed.checks_request = unchecked[step][kRequestBit];
    for (std::size_t a = 0; a < join.atoms.size(); ++a) {
      if (unchecked[step][a]) feed.checks.emplace_back(input, join, a);
    }
  }
}

TViews Panda::fill(const Rows& requests, double limit, Work& work) const {
  RowSet asked(requests.width());
  for (std::size_t i = 0; i < requests.size(); ++i) asked.add(requests[i]);
  StepRunner runner(plan_, join_, measures_, requests, limit, work);
  TViews views;
  Binding binding{};
  const auto passes = [&](const AtomCheck& check) { return check.passes(binding, work); };
  for (const Feed& feed : feeds_) {
    const WeightedRows& found = runner.run(feed.step);
    RowSet& view = views.try_emplace(found.vars, found.vars.size()).first->second;
    const CacheScope cache;
    for (std::size_t i = 0; i < found.rows.size(); ++i) {
      work.spend(feed.checks_request ? 2 : 1);
      scatter(found.rows[i], found.vars, binding);
      Binding request;
      gather(binding, join_.query.access, request.data());
      if (feed.checks_request && asked.find(request.data()) == RowSet::kAbsent) continue;
      if (std::ranges::all_of(feed.checks, passes)) view.add(found.rows[i]);
      cache.relieve();
    }
  }
  return views;
}

// The plan has only the trivial PMTDs, so the one T-view is the whole join of the requests.
void Panda::count(const TViews& views, Work& work, HeadRows& out) const {
  const Cqap& query = join_.query;
  const auto view = views.find(query.all());
  if (view == views.end()) return;
  const VarSet told_apart = query.head | join_.counted;
  RowSet seen(told_apart.size());
  Binding binding{};
  Binding row;
  for (std::size_t i = 0; i < view->second.size(); ++i) {
    work.spend(2);
    scatter(view->second.rows()[i], query.all(), binding);
    gather(binding, told_apart, row.data());
    const std::size_t known = seen.size();
    if (seen.add(row.data()) < known) continue;
    gather(binding, query.head, row.data());
    const Word group = out.rows.add(row.data());
    out.counts.resize(out.rows.size());
    out.counts[group] = plus(out.counts[group], duplicates(join_, input_, binding, told_apart, {}));
  }
}

HeadRows Panda::answer(const Rows& requests, double limit, Work& work) const {
  const Cqap& query = join_.query;
  HeadRows out{RowSet(query.head.size()), {}};
  const TViews views = fill(requests, limit, work);
  if (join_.kind == AnswerKind::kCounts) {
    count(views, work, out);
    return out;
  }
  for (int pmtd = 0; std::cmp_less(pmtd, plan_.pmtds.size()); ++pmtd) {
    if (query.head == query.access && out.rows.size() == requests.size()) break;
    Yannakakis(plan_, pmtd, query, stored_, work).run(views, requests, out.rows);
  }
  return out;
}

}  // namespace cqap
