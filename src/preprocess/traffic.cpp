#include "preprocess/traffic.h"

#include "join/direct.h"
#include "preprocess/demands.h"
#include "store/hash.h"

namespace cqap {
namespace {

// The host's planner needs only the order of magnitude.
constexpr std::size_t kSamples = 48;
// A sample is cut short after this much work, so that all take under 20 ms. It is then taken to
// have had as many rows as that work could list.
constexpr std::uint64_t kMostWork = 200'000;

}  // namespace

std::optional<Binding> draw_request(BuildState& build, const Join& join, std::size_t draw) {
  Binding request{};
  for (const Var v : join.query.access) {
    const Grouping axis = usual_axis(join, v);
    const std::uint64_t rows = build.tables().size(axis.table);
    if (rows == 0) return {};
    const std::size_t row = home_slot(hash_integer(draw * kMaxVariables + number(v)), rows);
    request[number(v)] = build.tables().value(axis.table, row, axis.key.front());
  }
  return request;
}

double mean_rows(BuildState& build, const IdBranch& branch) {
  const Join join = branch.restated(AnswerKind::kRows, branch.join.query.access, branch.groups);
  if (join.listed().empty()) return 1;
  // Counting the rows needs no memory for them, and earns no credit that would lift the limit.
  Join counting = join;
  counting.kind = AnswerKind::kCounts;
  counting.counted = join.listed();
  counting.query.head = join.query.access;
  for (JoinAtom& atom : counting.atoms) atom.counts_duplicates = false;
  Direct direct(counting, build.input(), build.sets());
  const std::size_t samples = join.query.access.empty() ? 1 : kSamples;
  double rows = 0;
  for (std::size_t draw = 0; draw < samples; ++draw) {
    const std::optional<Binding> request = draw_request(build, join, draw);
    if (!request) return 0;
    direct.search().binding = *request;
    build.sets().work.reset(kMostWork);
    try {
      Answer count;
      direct.answer({}, count);
      rows += count.rows == 0 ? 0 : static_cast<double>(count_of(count, 0));
    } catch (const Abandoned&) {
      rows += static_cast<double>(kMostWork) / Work::kPerRow;
    }
  }
  build.sets().work.reset();
  return rows / static_cast<double>(samples);
}

}  // namespace cqap
