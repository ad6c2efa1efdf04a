#pragma once

#include <string>
#include <vector>

#include "planner/planner.h"
#include "query/shape.h"
#include "store/manifest.h"

namespace cqap {

// Tables and columns may be renamed after a build. So the descriptions in a stored plan name
// variables and atoms by placeholders, which are filled in when the plan is shown.
Names placeholder_names(const Join& join);
std::string with_real_names(const std::string& text, const Join& join);

// Writes the plan to the input area, and notes its place in `branch`.
void write_plan(Plan plan, AreaWriter& writer, BranchManifest& branch);
// Throws kDamaged unless the plan fits the query.
Plan read_plan(Pages& input, const BranchManifest& branch, const Cqap& query);

// The lines of cqap_plan for one branch.
std::vector<std::string> describe_branch(const Join& join, const BranchManifest& branch,
                                         Pages& input);

}  // namespace cqap
