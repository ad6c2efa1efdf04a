#pragma once

#include <span>

#include "pg/translate/rim/core_reader.h"

extern "C" {
#include <nodes/params.h>
}

// The plan node that stands for the scan of a core in a rim. It is a CustomScan that yields rows on
// demand, and tells the planner its order and its rows. Only a rim's own plan has one.

namespace cqap::pg::query {

// Lets the planner turn a rim's scans into that node, for as long as this object lives.
class CorePlanning {
 public:
  // Both are by the scans' numbers, and must outlive this object.
  CorePlanning(std::span<const CoreScan> scans, std::span<const double> rows);
  ~CorePlanning();
  CorePlanning(const CorePlanning&) = delete;
  CorePlanning& operator=(const CorePlanning&) = delete;

  const std::span<const CoreScan> scans;
  const std::span<const double> rows;

 private:
  const CorePlanning* outer_;
  bool outer_merge_joins_;
};

// What the nodes of one run of a rim's plan share.
struct CoreRun {
  std::span<const CoreScan> scans;
  CoreRequest* request = nullptr;
  // The nodes that may still ask the index. Once there are none, other requests may use it.
  int unsettled = 0;
  // If a node has met an error that `reason_to_give_up` knows, it gave no more rows. The run's
  // result is then worthless.
  std::optional<Error> failure = {};

  // Makes it known to the nodes that start with these parameters.
  void attach_to(ParamListInfo parameters) { parameters->paramFetchArg = this; }
};

}  // namespace cqap::pg::query
