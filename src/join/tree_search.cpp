#include "join/tree_search.h"

#include <algorithm>
#include <memory>

#include "join/tally.h"
#include "store/pages.h"

namespace cqap {
namespace {

// These constants are judgements. They choose between moves that lead to the same answer.

// Costs are in ids read. Finding a set takes about as long as reading this many of its ids.
constexpr std::uint64_t kLookupCost = 16;
// What each step counts toward a move's reach, at the least.
constexpr std::uint64_t kLeastRead = kLookupCost / 4;
// Marking an id and clearing it again, against testing it.
constexpr std::uint64_t kMarkCost = 2;
// How many degrees are sampled to estimate a move, which itself costs a lookup for each.
constexpr std::uint64_t kFewestSamples = 3;
constexpr std::uint64_t kMostSamples = 32;

// How much a move may read. A dive cuts every move short, so it may miss a solution. The
// first reads a few cache lines, and all before the last add only a seventh to its cost.
constexpr std::uint64_t kWhole = Work::kUnlimited;
constexpr std::uint64_t kFirstReach = 64;
constexpr std::uint64_t kReachGrowth = 8;
// The last move of a dive stores nothing and stops at the first hit, so it may read this much more.
constexpr std::uint64_t kLastMoveReach = 16;

// From this many ids on, a move would sample a good part of what a first dive reads.
constexpr std::uint64_t kLargeFrontier = 32;

// For a loop that steps from each of `ids`, and is at `current`. A step waits for memory about as
// long as the next two take when they do not.
void prefetch_ahead(const Probe& step, std::span<const Id> ids, const Id& current) {
  constexpr std::size_t kAhead = 2;
  const std::size_t later = &current - ids.data() + kAhead;
  if (later < ids.size()) step.prefetch_degree(ids[later]);
}

}  // namespace

Frontier common_values(std::span<const Probe> probes, const Binding& binding, SetAlgebra& sets) {
  if (probes.size() > 1) return sets.common(ProbedSets(probes, binding, sets.work).all());
  sets.work.spend(1);
  return Frontier::of(probes.front().find(binding));
}

bool TreeSearch::start(State& state) {
  state.left = subjoin_.vars;
  if (selection_ != nullptr) state.untested = selection_->tested() & subjoin_.vars;
  for (const Var v : subjoin_.anchored) {
    if (!narrow(state, v, common_values(subjoin_.node(v).filters, binding_, sets_))) return false;
  }
  return true;
}

bool TreeSearch::narrow(State& state, Var v, const Frontier& allowed) {
  if (allowed.size == 0) return false;
  Frontier& set = set_of(state, v);
  std::construct_at(&set, state.known.contains(v) ? sets_.both(set, allowed) : allowed);
  state.known |= v;
  return set.size > 0;
}

// Applies the variable's conditions to its candidates. False if none is left.
bool TreeSearch::test(State& state, Var v, std::size_t enough) {
  if (!state.untested.contains(v)) return true;
  state.untested -= v;
  set_of(state, v) = selection_->keep(v, set_of(state, v), enough);
  return set_of(state, v).size > 0;
}

// The leaf's candidates are testable.
bool TreeSearch::has_neighbor(const State& state, Var leaf, const IdSet& neighbors) {
  if (!state.untested.contains(leaf)) return sets_.meets(neighbors, set_of(state, leaf));
  const Scratch::Frame frame(sets_.scratch);
  return selection_->keep(leaf, sets_.both(Frontier::of(neighbors), set_of(state, leaf)), 1).size >
         0;
}

// A leaf that nothing constrains only asks its neighbor to have some row in their atom.
bool TreeSearch::drop_open_leaves(State& state, VarSet keep) {
  for (const Var leaf : state.left - state.known - keep) {
    if (neighbors(state, leaf).size() != 1) continue;
    const Var to = neighbors(state, leaf).front();
    // One that has conditions stays, and starts from all values that the atom has.
    const bool stays = state.untested.contains(leaf);
    if (!stays) state.left -= leaf;
    sets_.work.spend(1);
    const Probe& targets = (stays ? subjoin_.edge(to, leaf) : subjoin_.edge(leaf, to)).targets;
    return narrow(state, stays ? leaf : to, Frontier::of(targets.find(binding_))) &&
           drop_open_leaves(state, keep);
  }
  return true;
}

// Looks at as many of the degrees as the best move so far makes worth while.
std::uint64_t TreeSearch::estimate(const State& state, const Move& move, std::uint64_t to_beat) {
  Frontier& from = set_of(state, move.from);
  const std::uint64_t lookups = from.size * kLookupCost;
  if (lookups >= to_beat) return lookups;
  sets_.make_walkable(from);
  const std::uint64_t worth = std::min(to_beat, 4 * lookups) / (16 * kLookupCost);
  const std::size_t samples = std::min(from.size, std::clamp(worth, kFewestSamples, kMostSamples));
  if (samples == 0) return 0;
  const Probe& step = subjoin_.edge(move.from, move.to).step;
  const std::size_t stride = from.size / samples;
  std::uint64_t degrees = 0;
  sets_.work.spend(2 * samples);
  for (std::size_t i = 1; i < samples; ++i) step.prefetch_degree(from.ids[i * stride + stride / 2]);
  for (std::size_t i = 0; i < samples; ++i) {
    binding_[number(move.from)] = from.ids[i * stride + stride / 2];
    degrees += step.degree(binding_);
  }
  const std::uint64_t reads = degrees * from.size / samples;
  return lookups + reads * (move.kind == Move::Kind::kPull ? 1 : kMarkCost);
}

// Without samples it goes by the number of lookups alone.
TreeSearch::Move TreeSearch::cheapest_move(const State& state, VarSet keep, bool by_samples) {
  const auto is_leaf = [&](Var v) { return !keep.contains(v) && neighbors(state, v).size() == 1; };
  Uninitialized<Move, 2 * std::size_t{kMaxVariables}> moves;
  std::size_t count = 0;
  for (const Var from : state.left& state.known) {
    for (const Var to : neighbors(state, from)) {
      const std::size_t size = set_of(state, from).size;
      const bool is_wide = !state.known.contains(to) || set_of(state, to).size > size * kLookupCost;
      if (is_leaf(to)) {
        moves[count++] = {Move::Kind::kPull, from, to, size};
      } else if (is_leaf(from)) {
        moves[count++] = {Move::Kind::kPush, from, to, size};
      } else if (is_wide && !state.spread.contains(to)) {
        moves[count++] = {Move::Kind::kSpread, from, to, size};
      }
    }
  }
  std::ranges::sort(&moves[0], &moves[0] + count, {}, &Move::cost);
  if (!by_samples || (count == 1 && !keep.empty())) return moves[0];
  Move best{Move::Kind::kPush, {}, {}, kWhole};
  for (std::size_t i = 0; i < count; ++i) {
    moves[i].cost = estimate(state, moves[i], best.cost);
    if (moves[i].cost < best.cost) best = moves[i];
  }
  return best;
}

// The ids that a move steps from: all, or at least as many as it can get to.
std::span<const Id> TreeSearch::starts(Frontier& from, std::uint64_t reach) {
  if (!from.walkable() && reach / kLeastRead < from.size)
    return sets_.end_of_common({&from.test, 1}, reach / kLeastRead, false).ids;
  sets_.make_walkable(from);
  return from.ids;
}

Frontier TreeSearch::push(Frontier& from, const Move& move, std::uint64_t reach) {
  const std::span<const Id> ids = starts(from, reach);
  const Probe& step = subjoin_.edge(move.from, move.to).step;
  Id& value = binding_[number(move.from)];
  if (ids.size() == 1) {
    value = ids.front();
    sets_.work.spend(2);
    return Frontier::of(step.find(binding_));
  }
  Union reached(sets_);
  const CacheScope cache;
  std::uint64_t read = 0;
  for (const Id& id : ids) {
    prefetch_ahead(step, ids, id);
    value = id;
    IdSet next = step.find(binding_);
    if (!next.is_bitmap()) next.count = std::min<std::uint64_t>(next.count, reach - read);
    sets_.work.spend(2);
    reached.add(next);
    cache.relieve();
    read += next.count + kLeastRead;
    if (read >= reach) break;
  }
  return reached.finish();
}

Frontier TreeSearch::pull(State& state, const Move& move, std::size_t enough, std::uint64_t reach) {
  Frontier& from = set_of(state, move.from);
  Frontier& to = set_of(state, move.to);
  if (to.size <= from.size && !test(state, move.to)) return {};
  const bool tests = state.untested.contains(move.from);
  state.untested -= move.from;
  const std::span<const Id> ids = starts(from, reach);
  const Probe& step = subjoin_.edge(move.from, move.to).step;
  Id* const kept = sets_.scratch.take().room(std::min(ids.size(), enough));
  std::size_t count = 0;
  const CacheScope cache;
  std::uint64_t read = 0;
  for (const Id& id : ids) {
    prefetch_ahead(step, ids, id);
    binding_[number(move.from)] = id;
    sets_.work.spend(2);
    const IdSet next = step.find(binding_);
    if (next.empty()) continue;
    // Marks are quicker to test than an array. Make them once searching has cost as much.
    read += next.count + kLookupCost;
    if (!to.testable() || (read > to.size && !to.test.is_bitmap())) sets_.make_bitmap(to);
    if (has_neighbor(state, move.to, next) && (!tests || selection_->admits(move.from, id))) {
      kept[count++] = id;
    }
    cache.relieve();
    if (count >= enough || read >= reach) break;
  }
  return from.sorted() ? Frontier::of(IdSet::of({kept, count}))
                       : Frontier::unordered({kept, count});
}

bool TreeSearch::make(State& state, const Move& move, std::uint64_t reach) {
  if (move.kind == Move::Kind::kPull) {
    state.left -= move.to;
    set_of(state, move.from) = pull(state, move, kAll, reach);
    return set_of(state, move.from).size > 0;
  }
  if (!test(state, move.from)) return false;
  if (move.kind == Move::Kind::kPush) state.left -= move.from;
  if (move.kind == Move::Kind::kSpread) state.spread |= move.to;
  return narrow(state, move.to, push(set_of(state, move.from), move, reach));
}

// The move between the last two variables.
bool TreeSearch::finish(State& state, const Move& last, std::uint64_t reach) {
  return pull(state, last, 1, reach == kWhole ? kWhole : reach * kLastMoveReach).size > 0;
}

// Where solutions abound, a few steps find one long before a whole frontier is done.
bool TreeSearch::dive(const State& state, const Move& first, std::uint64_t reach) {
  const Scratch::Frame frame(sets_.scratch);
  Uninitialized<Frontier, kMaxVariables> copies;
  ++search_tally.dives;
  State trial = state;
  trial.sets = &copies[0];
  for (const Var v : state.known) std::construct_at(&set_of(trial, v), set_of(state, v));
  if (state.left.size() == 2) return finish(trial, first, reach / kReachGrowth);
  return make(trial, first, reach) && drop_open_leaves(trial, {}) && solve(trial, reach);
}

bool TreeSearch::solve(State& state, std::uint64_t reach) {
  while (state.left.size() > 1) {
    // If every frontier is large, the first dive costs less than choosing its moves well would.
    Move move = cheapest_move(state, {}, false);
    const bool dives_blind = reach == kWhole && move.cost >= kLargeFrontier;
    if (dives_blind && dive(state, move, kFirstReach)) return true;
    if (reach > kFirstReach) move = cheapest_move(state, {});
    if (state.left.size() == 2) return finish(state, move, reach);
    for (std::uint64_t next = dives_blind ? kFirstReach * kReachGrowth : kFirstReach;
         reach == kWhole && next * kLastMoveReach < move.cost; next *= kReachGrowth) {
      if (dive(state, move, next)) return true;
    }
    if (!make(state, move, reach) || !drop_open_leaves(state, {})) return false;
  }
  return test(state, state.left.front(), 1);
}

bool TreeSearch::exists() {
  const Scratch::Frame frame(sets_.scratch);
  Uninitialized<Frontier, kMaxVariables> sets;
  State state{&sets[0], {}, {}, {}, {}};
  return start(state) && drop_open_leaves(state, {}) && solve(state, kWhole);
}

Frontier TreeSearch::values_of(Var root) {
  const VarSet keep(root);
  Uninitialized<Frontier, kMaxVariables> sets;
  State state{&sets[0], {}, {}, {}, {}};
  bool alive = start(state) && drop_open_leaves(state, keep);
  while (alive && state.left.size() > 1) {
    alive = make(state, cheapest_move(state, keep), kWhole) && drop_open_leaves(state, keep);
  }
  return alive && test(state, root) ? set_of(state, root) : Frontier();
}

}  // namespace cqap
