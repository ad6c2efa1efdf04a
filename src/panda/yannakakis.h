#pragma once

#include <map>
#include <vector>

#include "panda/stored_views.h"
#include "planner/plan.h"

namespace cqap {

// The T-views of one access request, by their variables.
using TViews = std::map<VarSet, RowSet>;

// How the given node, an S-view, is read.
ViewUse use_of(const Plan& plan, int pmtd, int node, const Cqap& query);

// Online Yannakakis (the paper's section 3.1 and appendix A) for one PMTD: semijoins upward, which
// probe the S-views and never scan them, then joins downward. The way down meets no dead end, so
// its work is that of emitting the rows.
class Yannakakis {
 public:
  // All must outlive it.
  Yannakakis(const Plan& plan, int pmtd, const Cqap& query, const StoredViews& stored, Work& work);

  // Adds rows over the head to `answers`.
  void run(const TViews& views, const Rows& requests, RowSet& answers);

 private:
  struct Node {
    ViewUse use;  // a T-view has its view and key here too
    bool stored = false;
    std::vector<int> children;
    bool listing = false;  // it or a node below adds a head variable
    // A T-view's rows that survive the semijoins: their keys, and under each key the head part.
    RowSet keys;
    std::vector<Buffer<Word>> groups;
    RowSet heads;
  };

  bool has(int position);
  bool children_have(const Node& node);
  void reduce(Node& node, const Rows& rows);
  void descend(std::size_t next, RowSet& answers);

  const Cqap& query_;
  const StoredViews& stored_;
  Work& work_;
  std::vector<Node> nodes_;
  Binding binding_{};
};

}  // namespace cqap
