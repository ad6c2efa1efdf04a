#include "pg/translate/divide/arm.h"

#include "pg/translate/normalize/keys.h"

namespace cqap::pg::query {

int Arm::tables() const {
  return static_cast<int>(std::ranges::count_if(
      occurrences, [](const Occurrence& each) { return !each.scans.empty(); }));
}

std::vector<Term> Arm::tested_terms() const {
  std::vector<Term> terms;
  for (const Equality& each : equalities) terms.insert(terms.end(), {each.left, each.right});
  for (const Access& access : accesses) terms.push_back(access.column);
  for (const ExcludedValues& exclusion : exclusions) terms.push_back(exclusion.column);
  for (const std::vector<RangeBound>& range : ranges) {
    for (const RangeBound& bound : range) terms.push_back(bound.column);
  }
  return terms;
}

bool Arm::equates(const Node* column) const {
  const auto joins = [&](const Equality& equality) {
    return same(equality.left.expression, column) || same(equality.right.expression, column);
  };
  const auto accesses_it = [&](const Access& each) { return same(each.column.expression, column); };
  return std::ranges::any_of(equalities, joins) || std::ranges::any_of(accesses, accesses_it);
}

bool Arm::excludes_null(Node* column) const {
  if (equates(column)) return true;
  const Var* var = CQAP_NODE_IF(Var, column);
  return var != nullptr &&
         std::ranges::all_of(occurrences[var->varno - 1].scans, [&](const Scan& s) {
           return !s.columns && is_never_null(s.table, s.with_children, var->varattno);
         });
}

void Arm::add_access(const Term& column, Operand operand) {
  while (!operand.single && std::ranges::count(accesses, operand, &Access::operand) > 0) {
    ++operand.use;
  }
  accesses.push_back({column, operand});
}

std::vector<Operand> CoreQuery::operands() const {
  std::vector<Operand> copies;
  for (const Operand* each : const_cast<CoreQuery*>(this)->operands()) copies.push_back(*each);
  return copies;
}

std::vector<Operand*> CoreQuery::operands() {
  std::vector<Operand*> all;
  for (Arm& arm : arms) {
    for (Access& access : arm.accesses) all.push_back(&access.operand);
    for (ExcludedValues& exclusion : arm.exclusions) all.push_back(&exclusion.operand);
    for (std::vector<RangeBound>& range : arm.ranges) {
      for (RangeBound& bound : range) all.push_back(&bound.operand);
    }
  }
  for (auto& [comparison, operand] : having) all.push_back(&operand);
  return all;
}

std::vector<Operand> operands_of_request(const std::vector<CoreQuery>& cores, int core) {
  std::vector<Operand> given;
  std::vector<int> read = {core};
  for (std::size_t i = 0; i < read.size(); ++i) {
    for (const Operand& operand : cores[read[i]].operands()) {
      if (operand.kind == Operand::Kind::kCore) {
        intern(read, operand.core);
      } else {
        intern(given, operand);
      }
    }
  }
  return given;
}

}  // namespace cqap::pg::query
