#include "delta/summary_correction.h"

#include <algorithm>
#include <utility>

#include "join/tally.h"

namespace cqap {

SummaryCorrection::WiderJoin::WiderJoin(const IdBranch& branch) : join(branch.join) {
  const std::vector<int>& variables = branch.source->aggregated;
  for (const int variable : variables) {
    const Location& column = branch.locations[variable];
    const auto first = std::ranges::find(variables, variable) - variables.begin();
    if (std::cmp_less(first, aggregated.size())) {
      aggregated.push_back(aggregated[first]);
      continue;
    }
    aggregated.push_back(column);
    if (column.kind != Location::Kind::kLate) continue;
    if (join.query.variables == kMaxVariables || join.atoms.size() == kMaxAtoms) {
      is_whole = false;
      continue;
    }
    const Var value = var(join.query.variables++);
    join.variables.emplace_back().domain = column.domain;
    JoinAtom& atom = join.atoms.emplace_back();
    atom.table = column.table;
    atom.variables = column.key;
    atom.variables.push_back(value);
    join.query.atoms.push_back(column.from | value);
    join.query.head |= value;
    aggregated.back().kind = Location::Kind::kVariable;
    aggregated.back().from = VarSet(value);
  }
}

SummaryCorrection::SummaryCorrection(const OperatorContext& context, const IdBranch& branch,
                                     const Manifest& manifest, Delta& delta)
    : context_(context),
      branch_(branch),
      wider_(branch),
      changes_(wider_.join, manifest, delta, context.values, context.input, context.sets),
      is_additive_(branch.join.kind == AnswerKind::kCounts &&
                   (branch.counted | branch.single).contains(branch.join.query.head)) {
  for (const Location& column : wider_.aggregated)
    values_.emplace_back(context, wider_.join, column);
  for (const int variable : branch.source->aggregated) {
    const Location& column = branch.locations[variable];
    if (column.kind == Location::Kind::kLate) current_.emplace_back(context, branch.join, column);
  }
}

bool SummaryCorrection::apply(const Binding& request, bool is_cut, Answer& summary) {
  if (!wider_.is_whole) return false;
  Work& work = context_.sets.work;
  work.reset();
  const DeltaJoinSet touching = changes_.touching(request, summary);
  const bool is_current =
      touching == 0 ||
      changes_.attempt(changes_.search_bound(), std::popcount(touching), summary,
                       [&] { return correct(request, touching, is_cut, summary); });
  summary.work += work.net();
  return is_current;
}

bool SummaryCorrection::correct(const Binding& request, DeltaJoinSet touching, bool is_cut,
                                Answer& summary) {
  accumulators_.clear();
  for (const Aggregate& aggregate : branch_.core->aggregates)
    accumulators_.emplace_back(context_, aggregate);
  stored_groups_ = summary.rows;
  lost_.assign(summary.rows, 0);
  in_doubt_.clear();
  least_stored_ = kTooMany;
  RowSet groups(branch_.groups.size());
  // One step may gain a solution that a later one loses, so all gains come first.
  for (DeltaJoinSet left : {touching & kGains, touching & ~kGains}) {
    while (left != 0) {
      if (!take(take_first(left), request, groups, summary)) return false;
    }
  }
  if (groups.size() == 0) return true;
  if (!settle(is_cut, summary)) return false;
  ++(is_cut ? search_tally.corrected_rankings : search_tally.corrected_summaries);
  return true;
}

// Takes the solutions of one delta join into the summary. `groups` numbers the summary's rows, and
// is filled only once there is a solution.
bool SummaryCorrection::take(int number, Binding binding, RowSet& groups, Answer& summary) {
  Direct& direct = changes_.joins()[number];
  direct.search().binding = binding;
  clear(found_);
  direct.answer({}, found_);
  if (found_.rows == 0) return true;
  if (!is_additive_ || !changes_.joins().is_additive(number)) return false;
  const std::size_t width = branch_.groups.size();
  for (std::size_t row = groups.size(); row < summary.rows; ++row) {
    check_interrupts_at(row);
    if (groups.add(summary.ids.data() + row * width) != row)
      throw_damaged("A stored summary has a group twice.");
    least_stored_ = std::min(least_stored_, count_of(summary, row));
  }
  const bool is_gain = DeltaJoins::is_gain(number);
  const VarSet listed = wider_.join.listed();
  const CacheScope cache;
  Binding key{};
  for (std::size_t row = 0; row < found_.rows; ++row) {
    check_interrupts_at(row);
    cache.relieve();
    scatter(found_.ids.data() + row * listed.size(), listed, binding);
    gather(binding, branch_.groups, key.data());
    const std::size_t group = groups.add(key.data());
    if (group == summary.rows) {
      ++summary.rows;
      summary.ids.insert(summary.ids.end(), key.begin(), key.begin() + width);
      summary.counts.push_back(0);
      for (const Accumulator& each : accumulators_) summary.aggregates.push_back(each.initial());
      lost_.push_back(0);
    }
    const Count count = count_of(found_, row);
    AggregateValue* state = summary.aggregates.data() + group * accumulators_.size();
    if (is_gain) {
      // The wider join would be wrong if a key had two values, at which this throws.
      for (const ColumnReader& column : current_) column.read(binding);
      summary.counts[group] = static_cast<std::int64_t>(plus(count_of(summary, group), count));
    } else {
      lost_[group] = plus(lost_[group], count);
    }
    for (std::size_t a = 0; a < accumulators_.size(); ++a) {
      const Id value = values_[a].read(binding);
      if (is_gain) {
        accumulators_[a].add(value, count, state[a]);
      } else if (!accumulators_[a].remove(value, count, state[a])) {
        in_doubt_.push_back(static_cast<Word>(group));
      }
    }
  }
  return true;
}

// Subtracts the losses, and drops the groups that have gone or that a ranking cannot vouch for.
bool SummaryCorrection::settle(bool is_cut, Answer& summary) const {
  // The groups that were cut off had less than every stored one.
  Count most_unstored_gain = 0;
  for (std::size_t group = 0; group < summary.rows; ++group) {
    const Count gained = count_of(summary, group);
    const bool is_known = !is_cut || group < stored_groups_;
    if (gained == kTooMany || (is_known && lost_[group] > gained)) return false;
    const Count count = gained - std::min(gained, lost_[group]);
    if (!is_known) most_unstored_gain = std::max(most_unstored_gain, count);
    summary.counts[group] = is_known ? static_cast<std::int64_t>(count) : 0;
  }
  const Count least = is_cut ? plus(least_stored_, most_unstored_gain) : 1;
  const auto stays = [&](std::size_t group) { return count_of(summary, group) >= least; };
  if (std::ranges::any_of(in_doubt_, stays)) return false;
  keep_rows(summary, stays);
  return true;
}

}  // namespace cqap
