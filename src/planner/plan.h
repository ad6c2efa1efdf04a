#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <vector>

#include "query/var_set.h"

namespace cqap {

// A node of a PMTD: an S-view, which is stored, or a T-view, which each request computes.
struct PmtdNode {
  VarSet view;
  bool stored = false;
  int parent = -1;
};

// A partially materialized tree decomposition (the paper's section 3). Node 0 is the root and holds
// the access variables; parents come before their children; all children of an S-view are S-views.
// Every atom is inside some T-view or is accounted for by an S-view, whose rows are projections of
// the full join. The tree is free-connex: if a node or any node below it has a head variable that
// its parent lacks, then all that it shares with its parent are head variables.
struct Pmtd {
  std::vector<PmtdNode> nodes;
};

// In place of an atom's number: the access request, a relation over the access variables.
inline constexpr int kRequestAtom = -1;

// Weights on R, the projection of an atom onto `of`. degree(x) is the number of rows of R that
// have x in the columns `key`, a proper subset of `of`.
struct Measure {
  enum class Kind : std::uint8_t {
    kShare,   // over `key`, which is not empty: x weighs degree(x) / |R|
    kFanout,  // over `of`, given `key`: a row weighs 1 / degree(x); with no key, 1 / |R|
  };
  Kind kind = Kind::kFanout;
  int atom = 0;
  VarSet key;
  VarSet of;

  auto operator<=>(const Measure&) const = default;
};

// In place of a step's number: the table of one empty row, of weight 1.
inline constexpr int kUnitStep = -1;

// One operator of a proof program. It makes a table of weighted rows over `vars`, whose weights sum
// to at most 1. Both joins multiply weights and keep only the rows that weigh 1 / limit or more,
// where the limit is T online and S when storing. What a join is given is among the
// input's variables, and what it adds is not.
struct Step {
  enum class Op : std::uint8_t {
    kJoinMeasure,  // `input` times `measure`
    kJoinGiven,    // `input` times `other` given `key`: each row of `other` divided by the sum
                   // over its key value, or left as it is if `key` is empty
    kMarginal,     // the weights of `input` summed for each value of `vars`
  };
  Op op = Op::kJoinMeasure;
  VarSet vars;
  int input = kUnitStep;
  Measure measure;
  int other = kUnitStep;
  VarSet key;

  auto operator<=>(const Step&) const = default;
};

// A joint Shannon-flow inequality with its two programs. If S^stored_targets * T^online_targets
// is at least 2^log_cost, then each tuple of the join, with a request, projects to a row of one of
// the listed steps. A step feeds the view that has its `vars`.
//
// That is for batches within the size and degree that were planned for. If the size was 1, every
// online chain begins with the request, and a batch of n requests is covered by a limit of n * T.
struct Proof {
  int stored_targets = 0;  // with multiplicity, as in the inequality
  int online_targets = 0;
  double log_cost = 0;  // base 2, from the real sizes, and never rounded down
  std::vector<int> stored_steps;
  std::vector<int> online_steps;
};

// A disjunctive rule (section 4) and its proofs. Several are given only if all store into the same
// one view. Then all their online sides run, and a row is stored only if every one would store it.
struct Rule {
  std::vector<Proof> proofs;
  std::string description;  // for cqap_plan: views, inequality and tradeoff, on one line each
};

// Every way to pick one view from each PMTD includes all the views of some rule.
struct Plan {
  std::vector<Pmtd> pmtds;
  std::vector<Rule> rules;
  std::vector<Step> steps;  // no two are equal, and each refers only to earlier ones
};

}  // namespace cqap
