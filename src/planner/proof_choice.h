#pragma once

#include <optional>
#include <vector>

#include "planner/certificate.h"
#include "planner/program.h"
#include "planner/prover.h"

namespace cqap {

// A certificate with the programs of both its sides.
struct WrittenProof {
  Certificate certificate;
  Program stored;
  Program online;

  // In base 2, given this much space for each S-view.
  double log_time(double log_space) const;
};

// Chooses among the proofs of a rule with an eye to real data, where those that tie in the exponent
// differ a hundredfold.
class ProofChooser {
 public:
  // `use_degrees` is as in Goal.
  ProofChooser(const Cqap& query, Prover& prover, double log_space, bool use_degrees)
      : query_(query), prover_(prover), log_space_(log_space), use_degrees_(use_degrees) {}

  // Never fails: if the best proof has no short program or is not found, a weaker one serves.
  WrittenProof best(ViewMask rule);
  WrittenProof greedy(ViewMask rule);

  // If `proof` stores lists in one view, other proofs over its views that store different rows.
  std::vector<WrittenProof> alternatives(const WrittenProof& proof);

  Penalties penalties() const;

 private:
  std::optional<WrittenProof> write(std::optional<Certificate> certificate);
  std::vector<WrittenProof> single_splits(const WrittenProof& proof);
  std::vector<WrittenProof> ties(const WrittenProof& proof);

  const Cqap& query_;
  Prover& prover_;
  double log_space_;
  bool use_degrees_;
};

}  // namespace cqap
