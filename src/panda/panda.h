#pragma once

#include <cstdint>
#include <vector>

#include "join/subjoin.h"
#include "panda/bound.h"
#include "panda/steps.h"
#include "panda/yannakakis.h"

namespace cqap {

// The rows of an access request's answer, over the head.
struct HeadRows {
  RowSet rows;
  Buffer<Count> counts;  // for AnswerKind::kCounts
};

// The online phase (the paper's section 4.3), which carries the bound on work: proof programs fill
// the T-views, and Online Yannakakis answers each PMTD. It answers for the tables as they
// were built.
class Panda {
 public:
  // All but the plan must outlive it.
  Panda(Plan plan, const Join& join, const Input& input, MeasureSource& measures,
        const StoredViews& stored);

  // The requests are distinct, and few enough for the plan at this limit. For counts, none
  // of them has its answer stored.
  HeadRows answer(const Rows& requests, double limit, Work& work) const;

 private:
  // A step whose rows go into a T-view, and the checks that each must pass first.
  struct Feed {
    int step = 0;
    bool checks_request = false;
    std::vector<AtomCheck> checks;
  };

  TViews fill(const Rows& requests, double limit, Work& work) const;
  void count(const TViews& views, Work& work, HeadRows& out) const;

  Plan plan_;
  const Join& join_;
  const Input& input_;
  MeasureSource& measures_;
  const StoredViews& stored_;
  std::vector<Feed> feeds_;
};

}  // namespace cqap
