#include "join/lane_search.h"

#include <algorithm>
#include <cstdint>

#include "join/tally.h"
#include "store/pages.h"

namespace cqap {
namespace {

bool is_clear(const Lanes& lanes) {
  std::uint64_t any = 0;
  for (const std::uint64_t word : lanes.words) any |= word;
  return any == 0;
}

}  // namespace

bool LaneSearch::applies(Search& search, Word universe) {
  const std::size_t bytes = 2 * std::size_t{universe} * sizeof(Lanes);
  return search.stage(search.join().query.all()).tree && 2 * bytes <= MemoryLimit::headroom();
}

LaneSearch::LaneSearch(Search& search, Var from, Var to, Word universe)
    : search_(search),
      stage_(search.stage(search.join().query.all())),
      now_(universe),
      next_(universe) {
  find_way(to, from, {});
  VarSet way;
  for (const Stop& stop : stops_) way |= stop.variable;
  for (Stop& stop : stops_) note_allowed(stop, way);
}

// Lists the way backward.
bool LaneSearch::find_way(Var from, Var to, VarSet seen) {
  bool found = from == to;
  for (const Var next : stage_.node(from).neighbors - seen) {
    found = found || find_way(next, to, seen | from);
  }
  if (found) stops_.push_back({from, false, {}});
  return found;
}

// What hangs off the way is the same for all sources. A value is allowed if it has a solution
// there, and is in the atoms that have no other variable.
void LaneSearch::note_allowed(Stop& stop, VarSet way) {
  const Var v = stop.variable;
  const Stage::Node& node = stage_.node(v);
  stop.filtered = !node.filters.empty() || !way.contains(node.neighbors);
  if (!stop.filtered) return;
  stop.allowed.resize(now_.size() / kWordBits + 1);
  const Stage& off_the_way = search_.stage(stage_.vars - way);
  const Scratch::Frame frame(search_.sets().scratch);
  search_.any_value(v, search_.candidates(stage_, v), [&] {
    const Id id = search_.binding[number(v)];
    const bool allowed = std::ranges::all_of(off_the_way.parts, [&](const Stage* part) {
      return !part->border.contains(v) || search_.part_exists(*part);
    });
    if (allowed && id < now_.size()) stop.allowed[id / kWordBits] |= 1U << id % kWordBits;
    return false;
  });
}

void LaneSearch::restrict(const Stop& stop) {
  for (Id id = 0; stop.filtered && id < now_.size(); ++id) {
    check_interrupts_at(id);
    if ((stop.allowed[id / kWordBits] >> id % kWordBits & 1U) == 0) now_[id] = kNone;
  }
}

void LaneSearch::run(std::span<const Id> sources) {
  const Kernels& kernels = vector_kernels();
  ++search_tally.lane_passes;
  std::ranges::fill(now_, kNone);
  for (std::size_t lane = 0; lane < sources.size(); ++lane) {
    if (sources[lane] < now_.size()) now_[sources[lane]].set(lane);
  }
  restrict(stops_.front());
  for (std::size_t i = 1; i < stops_.size(); ++i) {
    const Var from = stops_[i - 1].variable;
    const Probe& step = stage_.edge(from, stops_[i].variable).step;
    const CacheScope cache;
    // This leaves `now_` clear for its turn as `next_`.
    for (Id id = 0; id < now_.size(); ++id) {
      check_interrupts_at(id);
      if (is_clear(now_[id])) continue;
      search_.binding[number(from)] = id;
      const IdSet reached = step.find(search_.binding);
      search_.sets().work.spend(1 + reached.length());
      kernels.spread_lanes(now_[id], reached, next_);
      now_[id] = kNone;
      cache.relieve();
    }
    now_.swap(next_);
    restrict(stops_[i]);
  }
}

}  // namespace cqap
