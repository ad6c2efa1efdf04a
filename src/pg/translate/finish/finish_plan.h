#pragma once

#include <array>
#include <memory>
#include <vector>

#include "pg/translate/divide/division.h"
#include "pg/translate/finish/kept_plan.h"
#include "pg/translate/translation.h"

extern "C" {
#include <nodes/plannodes.h>
#include <utils/tuplestore.h>
}

namespace cqap::pg::query {

// Runs the finish query, through plans that are made when first needed and then kept. Its
// arguments must outlive it, and its memory goes with the context that is current when it is made.
class FinishPlan {
 public:
  FinishPlan(const Division& division, const std::vector<Codec>& outputs,
             const std::vector<Oid>& parameter_types);

  // Runs to the end, under the active snapshot.
  std::unique_ptr<ResultRows> run(Index& index, const Answer& answer, Datums parameters);

 private:
  std::shared_ptr<KeptPlan> plan_for(std::size_t rows);
  PlannedStmt* make_plan(int size_class) const;
  TupleDesc output_description();
  Tuplestorestate* store_output(Index& index, const Answer& answer);

  const Division& division_;
  const std::vector<Codec>& outputs_;
  const std::vector<Oid>& parameter_types_;
  MemoryContext context_;
  TupleDesc description_ = nullptr;
  // The best way to join the output to a table depends on its size: one plan for each power of 16.
  std::array<std::shared_ptr<KeptPlan>, 6> kept_;
};

}  // namespace cqap::pg::query
