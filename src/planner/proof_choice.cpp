#include "planner/proof_choice.h"

#include <algorithm>
#include <set>
#include <utility>

#include "base/error.h"

namespace cqap {
namespace {

// Prices are added to log T, so 0.05 gives away 3.5% of a bound. They only have to break ties, so
// what matters is that they are small, and their order.
constexpr double kMovePrice = 0.001;
constexpr double kPriceOfUniformWeights = 0.02;
constexpr double kPriceOfStoredJoin = 0.05;
// A proof whose T is within a factor of 2 of the best counts as a tie. Each tie that is kept adds
// online steps, so only a few are.
constexpr double kTieInBits = 1;
constexpr std::size_t kMaxTies = 3;

bool is_uniform(const Measure& measure) {
  return measure.kind == Measure::Kind::kFanout && measure.key.empty();
}

// Products of one-variable shares are stored at a bit a row. Anything else takes an id a row, and
// a fanout also makes the weight depend on more than the request.
double surcharge(const Constraint& constraint) {
  double price = constraint.is_split() ? 0 : kPriceOfUniformWeights;
  if (const std::optional<Measure>& measure = constraint.stored) {
    if (!given(*measure).empty()) price += kPriceOfStoredJoin;
    if (spanned(*measure).size() > 1) price += kPriceOfStoredJoin;
  }
  return price;
}

// The size of an atom or of the batch, a key, or a split: what holds however the data is skewed.
bool is_robust(const Constraint& constraint, const Cqap& query) {
  const Measure measure = constraint.stored.value_or(constraint.online.value_or(Measure()));
  if (constraint.is_split() || constraint.log_size == 0 || measure.atom == kRequestAtom)
    return true;
  const VarSet atom = query.atoms[measure.atom];
  return measure.key.empty() && measure.of.contains(constraint.stored ? atom : atom - query.access);
}

bool uses(const Certificate& certificate, const Constraint& constraint) {
  return std::ranges::count(certificate.constraints, constraint, &Counted<Constraint>::item) > 0;
}

}  // namespace

double WrittenProof::log_time(double log_space) const {
  const auto online_targets = static_cast<double>(certificate.online.target_count());
  const auto stored_targets = static_cast<double>(certificate.stored.target_count());
  if (online_targets == 0) return 0;
  return std::max(0.0, (certificate.log_cost() - stored_targets * log_space) / online_targets);
}

Penalties ProofChooser::penalties() const {
  return {kMovePrice, [this](const Constraint& constraint) -> std::optional<double> {
            if (!use_degrees_ && !is_robust(constraint, query_)) return std::nullopt;
            return surcharge(constraint);
          }};
}

WrittenProof ProofChooser::best(ViewMask rule) {
  Penalties terse = penalties();
  for (const double move_price : {kMovePrice, 0.1, 1.0}) {
    terse.move_price = move_price;
    if (auto proof = write(prover_.least_time(rule, log_space_, terse))) return std::move(*proof);
  }
  return greedy(rule);
}

WrittenProof ProofChooser::greedy(ViewMask rule) {
  std::optional<WrittenProof> proof = write(prover_.greedy_cover(rule));
  if (!proof) throw Error(ErrorCode::kInternal, "a rule of the plan has no program");
  return std::move(*proof);
}

std::optional<WrittenProof> ProofChooser::write(std::optional<Certificate> certificate) {
  if (!certificate) return std::nullopt;
  std::optional<Program> stored = write_program(*certificate, true, prover_.effort());
  std::optional<Program> online = write_program(*certificate, false, prover_.effort());
  if (!stored || !online) return std::nullopt;
  return WrittenProof{std::move(*certificate), std::move(*stored), std::move(*online)};
}

std::vector<WrittenProof> ProofChooser::alternatives(const WrittenProof& proof) {
  const std::vector<Counted<VarSet>>& stored = proof.certificate.stored.targets;
  if (stored.size() != 1 || proof.certificate.online.targets.empty() ||
      !stored.front().item.meets(query_.head - query_.access)) {
    return {};
  }
  std::vector<WrittenProof> found = single_splits(proof);
  return found.empty() ? ties(proof) : std::move(found);
}

// The proofs that say "this argument has many rows": one split on access variables, and uniform
// weights for the rest of the view. Alone each stores much, but together they store the least.
std::vector<WrittenProof> ProofChooser::single_splits(const WrittenProof& proof) {
  const ViewMask rule = prover_.views_of(proof.certificate);
  const auto is_filler = [](const Constraint& c) {
    if (c.stored) return !c.online && is_uniform(*c.stored);
    return c.online && c.online->atom == kRequestAtom;
  };
  const Constraint* split = nullptr;
  const Penalties narrow{kMovePrice, [&](const Constraint& c) -> std::optional<double> {
                           if (&c != split && !is_filler(c)) return std::nullopt;
                           return surcharge(c);
                         }};
  const std::optional<Certificate> whole = prover_.least_space(rule, narrow);
  if (!whole) return {};
  const double almost_all =
      whole->log_cost() / static_cast<double>(whole->stored.target_count()) - 0.01;
  const VarSet online_view = proof.certificate.online.targets.front().item;
  std::vector<WrittenProof> found;
  for (const Constraint& c : prover_.constraints()) {
    if (!c.stored || !c.online || !query_.access.contains(spanned(*c.stored))) continue;
    if (!(spanned(*c.online) | query_.access).contains(online_view)) continue;
    if (uses(proof.certificate, c) && proof.certificate.online.target_count() == 1) continue;
    split = &c;
    std::optional<WrittenProof> other = write(prover_.least_time(rule, almost_all, narrow));
    if (other && prover_.views_of(other->certificate) == rule) found.push_back(std::move(*other));
  }
  return found;
}

// Mirror images of `proof`, found by forbidding the whole atoms that it and they have stored.
std::vector<WrittenProof> ProofChooser::ties(const WrittenProof& proof) {
  const ViewMask rule = prover_.views_of(proof.certificate);
  std::set<Constraint> forbidden;
  const Penalties usual = penalties();
  const Penalties fresh{kMovePrice, [&](const Constraint& c) {
                          return forbidden.contains(c) ? std::nullopt : usual.surcharge(c);
                        }};
  std::vector<WrittenProof> found;
  while (found.size() < kMaxTies) {
    const std::size_t before = forbidden.size();
    for (const auto& used : (found.empty() ? proof : found.back()).certificate.constraints) {
      if (!used.item.online) forbidden.insert(used.item);
    }
    if (forbidden.size() == before) break;
    std::optional<WrittenProof> other = write(prover_.least_time(rule, log_space_, fresh));
    if (!other || prover_.views_of(other->certificate) != rule ||
        other->log_time(log_space_) > proof.log_time(log_space_) + kTieInBits) {
      break;
    }
    found.push_back(std::move(*other));
  }
  return found;
}

}  // namespace cqap
