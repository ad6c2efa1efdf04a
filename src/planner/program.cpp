#include "planner/program.h"

#include <algorithm>
#include <set>
#include <utility>

#include "base/error.h"
#include "planner/product.h"

namespace cqap {
namespace {

// A proof past any of these caps is given up for a shorter one, since each step of a program adds
// to every request's bound. They count the terms and moves of its certificate, the cases that it
// forks into, and the steps that feed its views. They are round numbers, not tuned.
constexpr std::int64_t kMaxCopies = 600;
constexpr int kMaxCases = 200;
constexpr std::size_t kMaxOutputs = 24;

// The entropy term h(span | key), and the weights that stand for it.
struct EntropyTerm {
  VarSet key;
  VarSet span;
  Product weights;
};

// What is left of a proof, for the tuples that are heavy in some steps and light in others. The
// terms always equal the targets plus the moves, and for each such tuple that no output has yet,
// their weights multiply to limit^-targets or more.
struct Case {
  std::vector<EntropyTerm> terms;
  std::vector<Move> moves;
  std::vector<VarSet> targets;
  std::set<int> heavy;
  std::set<int> light;
};

// A term, and a move that consumes its span.
struct Use {
  std::size_t term;
  std::size_t move;
};

bool consumes(const Move& move, VarSet span) {
  return move.a == span || (move.b == span && !move.is_monotonicity());
}

// What `move` splits a span on.
VarSet kept_by(const Move& move) { return move.a & move.b; }

template <typename T>
T take(std::vector<T>& items, std::size_t at) {
  T item = std::move(items[at]);
  items.erase(items.begin() + static_cast<std::ptrdiff_t>(at));
  return item;
}

template <typename T, typename Predicate>
std::optional<T> take_if(std::vector<T>& items, Predicate matches) {
  const auto found = std::ranges::find_if(items, matches);
  if (found == items.end()) return std::nullopt;
  return take(items, found - items.begin());
}

// Every use whose split keeps the term's key, those of unconditional terms first.
std::vector<Use> uses(const Case& state) {
  std::vector<Use> found;
  for (std::size_t t = 0; t < state.terms.size(); ++t) {
    const EntropyTerm& term = state.terms[t];
    for (std::size_t m = 0; m < state.moves.size(); ++m) {
      const Move& move = state.moves[m];
      if (m > 0 && move == state.moves[m - 1]) continue;
      if (consumes(move, term.span) && kept_by(move).contains(term.key)) found.push_back({t, m});
    }
  }
  std::ranges::stable_partition(found, [&](Use use) { return state.terms[use.term].key.empty(); });
  return found;
}

void apply(Case& state, Use use, Split split) {
  const EntropyTerm term = take(state.terms, use.term);
  const Move move = take(state.moves, use.move);
  if (kept_by(move) != term.key) {
    state.terms.push_back({term.key, kept_by(move), std::move(split.marginal)});
  }
  if (!move.is_monotonicity()) {
    const VarSet other = move.a == term.span ? move.b : move.a;
    state.terms.push_back({other, move.a | move.b, std::move(split.conditional)});
  }
}

// Follows PANDA's proof sequence, with weights in place of degree buckets. Products stay symbolic
// for as long as they can, so the proof forks into cases only where a table has to be computed.
class ProgramWriter {
 public:
  ProgramWriter(VarSet constants, bool stored, Effort& effort)
      : constants_(constants), stored_(stored), effort_(effort), algebra_(constants) {}

  std::optional<Program> write(Case start) {
    const auto trivial =
        std::ranges::find_if(start.targets, [&](VarSet view) { return constants_.contains(view); });
    if (trivial != start.targets.end()) {
      output(algebra_.chain({}), *trivial);
    } else {
      pending_.push_back(std::move(start));
    }
    for (int cases = 0; !pending_.empty(); ++cases) {
      if (cases == kMaxCases || outputs_.size() > kMaxOutputs) return std::nullopt;
      for (Case state = take(pending_, pending_.size() - 1); !state.targets.empty();) {
        effort_.spend(1000 + 5 * std::ssize(state.terms) * std::ssize(state.moves));
        if (!reach_target(state) && !join(state, true) && !rearrange(state) &&
            !join(state, false)) {
          compute(state);
        }
      }
    }
    return Program{algebra_.steps(), {outputs_.begin(), outputs_.end()}};
  }

 private:
  void output(int step, VarSet view) { outputs_.insert(algebra_.marginal(step, view)); }

  bool known_light(const Case& state, int step) const {
    for (; step != kUnitStep; step = algebra_.steps()[step].input) {
      if (state.light.contains(step)) return true;
      if (algebra_.steps()[step].op == Step::Op::kMarginal) break;
    }
    return false;
  }

  // The heavy tuples are output. The others are light here, so the remaining terms make up for it.
  bool reach_target(Case& state) {
    for (std::size_t t = 0; t < state.terms.size(); ++t) {
      if (!state.terms[t].key.empty()) continue;
      const std::optional<VarSet> view = take_target(state, state.terms[t].span);
      if (!view) continue;
      const int step = algebra_.chain(take(state.terms, t).weights);
      if (!known_light(state, step)) output(step, *view);
      if (state.heavy.contains(step)) state.targets.clear();
      state.light.insert(step);
      return true;
    }
    return false;
  }

  std::optional<VarSet> take_target(Case& state, VarSet span) const {
    return take_if(state.targets, [&](VarSet view) { return view - constants_ == span; });
  }

  // h(b | a) + h(c | b) = h(c | a)
  bool join(Case& state, bool unconditional_only) const {
    for (EntropyTerm& first : state.terms) {
      if (unconditional_only && !first.key.empty()) continue;
      const auto second = std::ranges::find(state.terms, first.span, &EntropyTerm::key);
      if (second == state.terms.end()) continue;
      first.span = second->span;
      first.weights = algebra_.multiply(std::move(first.weights), second->weights);
      state.terms.erase(second);
      return true;
    }
    return false;
  }

  // Makes a move that needs no computation, and if possible one that leaves its term whole.
  bool rearrange(Case& state) const {
    std::vector<Use> all = uses(state);
    std::ranges::stable_partition(all, [&](Use use) {
      const Move& move = state.moves[use.move];
      return !move.is_monotonicity() && kept_by(move) == state.terms[use.term].key;
    });
    for (const Use use : all) {
      const Move& move = state.moves[use.move];
      std::optional<Split> split =
          algebra_.split(state.terms[use.term].weights, kept_by(move), move.is_monotonicity());
      if (!split) continue;
      apply(state, use, std::move(*split));
      return true;
    }
    return false;
  }

  // Makes a move on a computed table. That has only the heavy tuples, so the light ones fork off.
  void compute(Case& state) {
    const std::vector<Use> all = uses(state);
    if (all.empty() || !state.terms[all.front().term].key.empty()) throw_unbalanced();
    const Use use = all.front();
    const Product weights = state.terms[use.term].weights;
    const Move move = state.moves[use.move];
    const Product core = algebra_.entangled(weights, kept_by(move), move.is_monotonicity());
    const int step = algebra_.chain(core);
    if (known_light(state, step)) return give_up(state, use.term);
    if (!state.heavy.contains(step)) {
      Case light = state;
      light.light.insert(step);
      give_up(light, use.term);
      if (!light.targets.empty()) pending_.push_back(std::move(light));
    }
    const VarSet vars = algebra_.steps()[step].vars;
    // Online, the shortest program is the best. A stored one goes on, as more factors cut more.
    const auto inside =
        std::ranges::find_if(state.targets, [&](VarSet view) { return vars.contains(view); });
    if (!stored_ && inside != state.targets.end()) {
      output(step, *inside);
      return state.targets.clear();
    }
    apply(state, use,
          algebra_.split_computed(weights, core, kept_by(move), move.is_monotonicity()));
    state.heavy.insert({step, algebra_.marginal(step, vars & (kept_by(move) | constants_))});
  }

  // PANDA's reset lemma: drops an unconditional term, and at most one target with it.
  void give_up(Case& state, std::size_t term) const {
    for (VarSet lost = take(state.terms, term).span; !lost.empty();) {
      if (take_target(state, lost)) return;
      if (const auto next =
              take_if(state.terms, [&](const EntropyTerm& t) { return t.key == lost; })) {
        lost = next->span;
        continue;
      }
      const auto move = take_if(state.moves, [&](const Move& m) { return consumes(m, lost); });
      if (!move) throw_unbalanced();
      if (move->is_monotonicity()) {
        lost = move->b;
      } else {
        state.moves.push_back({move->a == lost ? move->b : move->a, kept_by(*move)});
        lost = move->a | move->b;
      }
    }
  }

  [[noreturn]] static void throw_unbalanced() {
    throw Error(ErrorCode::kInternal, "a proof lost its balance while its program was written");
  }

  VarSet constants_;
  bool stored_;
  Effort& effort_;
  ProductAlgebra algebra_;
  std::vector<Case> pending_;
  std::set<int> outputs_;
};

template <typename T>
std::int64_t copies(const std::vector<Counted<T>>& items) {
  std::int64_t total = 0;
  for (const Counted<T>& counted : items) total += counted.count;
  return total;
}

}  // namespace

std::optional<Program> write_program(const Certificate& certificate, bool stored, Effort& effort) {
  const Derivation& side = certificate.side(stored);
  if (side.targets.empty()) return Program();
  if (copies(certificate.constraints) + copies(side.moves) + copies(side.targets) > kMaxCopies) {
    return std::nullopt;
  }
  Case start;
  for (const auto& [constraint, count] : certificate.constraints) {
    if (const std::optional<Measure>& measure = constraint.on_side(stored)) {
      start.terms.insert(start.terms.end(), count,
                         {given(*measure) - side.constants, spanned(*measure) - side.constants,
                          ProductAlgebra::of(*measure)});
    }
  }
  for (const auto& [move, count] : side.moves) start.moves.insert(start.moves.end(), count, move);
  for (const auto& [view, count] : side.targets) {
    start.targets.insert(start.targets.end(), count, view);
  }
  return ProgramWriter(side.constants, stored, effort).write(std::move(start));
}

}  // namespace cqap
