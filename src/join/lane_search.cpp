#include "join/lane_search.h"

#include <algorithm>
#include <cstdint>

#include "join/tally.h"
#include "store/pages.h"

namespace cqap {
namespace {

// Making a place for a value takes about as long as reading this many ids, and adding lanes to it
// this many.
constexpr std::uint64_t kWorkPerPlace = 8;
constexpr std::uint64_t kWorkPerTarget = 2;

}  // namespace

bool LaneSearch::applies(Search& search) { return search.subjoin(search.join().query.all()).tree; }

// There are two levels, and one is there twice while it grows.
bool LaneSearch::surely_fits(Word universe) {
  return 3 * std::size_t{universe} * (sizeof(Lanes) + 2 * sizeof(Id)) <=
         MemoryLimit::headroom() / 2;
}

LaneSearch::LaneSearch(Search& search, Var one_end, Var other_end, Word universe)
    : search_(search), subjoin_(search.subjoin(search.join().query.all())), places_(universe) {
  find_way(one_end, other_end, {});
  VarSet way;
  for (const Stop& stop : stops_) way |= stop.variable;
  for (Stop& stop : stops_) note_allowed(stop, way);
}

// Lists the way backward.
bool LaneSearch::find_way(Var from, Var to, VarSet seen) {
  bool found = from == to;
  for (const Var next : subjoin_.node(from).neighbors - seen) {
    found = found || find_way(next, to, seen | from);
  }
  if (found) stops_.push_back({from, false, {}});
  return found;
}

// What hangs off the way is the same for all sources. A value is allowed if it has a solution
// there, and is in the atoms that have no other variable.
void LaneSearch::note_allowed(Stop& stop, VarSet way) {
  const Var v = stop.variable;
  const Subjoin::Node& node = subjoin_.node(v);
  stop.filtered = !node.filters.empty() || !way.contains(node.neighbors);
  if (!stop.filtered) return;
  stop.allowed.resize(places_.size() / kWordBits + 1);
  const Subjoin& off_the_way = search_.subjoin(subjoin_.vars - way);
  const Scratch::Frame frame(search_.sets().scratch);
  search_.any_value(v, search_.candidates(subjoin_, v), [&] {
    const Id id = search_.binding[number(v)];
    const bool allowed = std::ranges::all_of(off_the_way.parts, [&](const Subjoin* part) {
      return !part->border.contains(v) || search_.part_exists(*part);
    });
    if (allowed && id < places_.size()) stop.allowed[id / kWordBits] |= 1U << id % kWordBits;
    return false;
  });
}

void LaneSearch::begin_level() {
  for (const Id id : reached()) places_[id] = 0;
  std::swap(before_, now_);
  now_.ids.resize(1);
  now_.lanes.resize(1);
}

// Adds the lanes to each of the targets that the stop allows.
void LaneSearch::spread(const Lanes& lanes, const IdSet& targets, const Stop& stop) {
  const std::size_t known = now_.ids.size();
  target_places_.clear();
  targets.for_each([&](Id id) {
    if (id >= places_.size()) return;
    if (places_[id] == 0) {
      if (stop.filtered && (stop.allowed[id / kWordBits] >> id % kWordBits & 1U) == 0) return;
      places_[id] = static_cast<Word>(now_.ids.size());
      now_.ids.push_back(id);
    }
    target_places_.push_back(places_[id]);
  });
  if (now_.ids.size() > now_.lanes.capacity()) {
    now_.lanes.reserve(std::min(2 * now_.ids.size(), places_.size() + 1));
  }
  now_.lanes.resize(now_.ids.size());
  kernels_.spread_lanes(lanes, IdSet::of(target_places_), now_.lanes);
  search_.sets().work.spend(1 + targets.bitmap_words + kWorkPerTarget * targets.count +
                            kWorkPerPlace * (now_.ids.size() - known));
}

void LaneSearch::run(Var from, std::span<const Id> sources) {
  ++search_tally.lane_passes;
  if (stops_.front().variable != from) std::ranges::reverse(stops_);
  begin_level();
  for (std::size_t lane = 0; lane < sources.size(); ++lane) {
    Lanes own{};
    own.set(lane);
    spread(own, IdSet::of(sources.subspan(lane, 1)), stops_.front());
  }
  for (std::size_t i = 1; i < stops_.size(); ++i) {
    const Var behind = stops_[i - 1].variable;
    const Probe& step = subjoin_.edge(behind, stops_[i].variable).step;
    begin_level();
    const CacheScope cache;
    for (std::size_t place = 1; place < before_.ids.size(); ++place) {
      search_.binding[number(behind)] = before_.ids[place];
      spread(before_.lanes[place], step.find(search_.binding), stops_[i]);
      cache.relieve();
    }
  }
}

}  // namespace cqap
