#pragma once

#include <string>
#include <vector>

#include "planner/planner.h"
#include "query/shape.h"
#include "store/manifest.h"

namespace cqap {

// A plan outlives renames, so its descriptions name things by placeholders.
Names placeholder_names(const Join& join);
std::string with_real_names(const std::string& text, const Join& join);

void write_plan(Plan plan, AreaWriter& writer, BranchManifest& branch);
// Throws kDamaged unless the plan fits the query.
Plan read_plan(Pages& input, const BranchManifest& branch, const Cqap& query);

// The lines of cqap_plan for one branch.
std::vector<std::string> describe_branch(const Join& join, const BranchManifest& branch,
                                         Pages& input);

}  // namespace cqap
