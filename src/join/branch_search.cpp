#include "join/branch_search.h"

#include <algorithm>
#include <memory>

#include "join/groups.h"
#include "join/page.h"
#include "join/tally.h"

namespace cqap {
namespace {

// A division holds the lists of all its values at once, so with more than this it counts instead.
constexpr std::size_t kMostDivisors = 64;
// Accumulator::add_all spends at most this many times Work::kPerRow on each value.
constexpr std::size_t kRowsPerValue = 3;

}  // namespace

BranchSearch::Variant::Variant(const OperatorContext& context, const IdBranch& branch,
                               AnswerKind as, VarSet head, VarSet given)
    : kind(as),
      needed(head),
      selection(context, branch, branch.single, given, branch.join.query.all()),
      join(branch.restated(as, branch.single, head | selection.residual_variables())),
      direct(join, context.input, context.sets, &selection) {}

// The variant that lists `needed`, with the request in it. Null if the arguments reject every row.
BranchSearch::Variant* BranchSearch::begin(AnswerKind kind, VarSet needed) {
  const VarSet given = request_.sets.variables;
  auto found = std::ranges::find_if(variants_, [&](const std::unique_ptr<Variant>& known) {
    return known->kind == kind && known->needed == needed &&
           known->selection.given().variables == given;
  });
  if (found == variants_.end()) {
    found =
        variants_.insert(found, std::make_unique<Variant>(context_, branch_, kind, needed, given));
  }
  Variant& variant = **found;
  variant.direct.search().binding = request_.values;
  for (const Var v : given)
    variant.selection.given().sets[number(v)] = request_.sets.sets[number(v)];
  return variant.selection.prepare(request_.arguments, request_.values) ? &variant : nullptr;
}

// From here on, the variable takes only these values. There is at least one.
void BranchSearch::restrict(Var v, Frontier values) {
  request_.sets.sets[number(v)] = context_.sets.as_id_set(values);
  request_.sets.variables |= v;
}

// Relational division. Say that a group's count is how many values of one neighbor it has, and that
// HAVING asks for all that there are. Then the groups are the intersection of those values' lists,
// and need not be counted. Returns whether there may be any, or nothing if the case is another.
std::optional<bool> BranchSearch::divide(Count least) {
  const VarSet divisors = branch_.counted - branch_.groups;
  const auto repeats = [&](const JoinAtom& atom) {
    return atom.counts_duplicates && context_.input.has_duplicates(atom.table);
  };
  if (branch_.groups.size() != 1 || divisors.size() != 1 || least > kMostDivisors ||
      std::ranges::any_of(branch_.join.atoms, repeats)) {
    return {};
  }
  const Var group = branch_.groups.front();
  const Var divisor = divisors.front();
  Variant* const variant = begin(AnswerKind::kRows, branch_.groups);
  if (variant == nullptr) return false;
  Search& search = variant->direct.search();
  const Subjoin& part =
      search.subjoin(branch_.join.query.all() - branch_.single).part_with(branch_.groups);
  if (!part.tree || !part.node(group).neighbors.contains(divisor)) return {};

  SetAlgebra& sets = context_.sets;
  Frontier values = search.part_values(part, divisor);
  if (values.size == least) sets.make_walkable(values);
  if (values.size != least) return values.size < least ? std::optional(false) : std::nullopt;
  ++search_tally.divisions;
  sets.work.spend(2 * values.size);
  Uninitialized<IdSet, kMostDivisors> lists;
  std::size_t count = 0;
  for (const Id id : values.ids) {
    search.binding[number(divisor)] = id;
    std::construct_at(&lists[count++], part.edge(divisor, group).step.find(search.binding));
  }
  Frontier common = sets.common({&lists[0], count});
  if (request_.sets.variables.contains(group)) {
    common = sets.both(common, Frontier::of(request_.sets.sets[number(group)]));
  }
  if (common.size == 0) return false;
  restrict(group, common);
  return true;
}

// The variable whose first values give the first rows, if there is one. Each value that has a
// solution has a row, so `first_rows` values are enough.
std::optional<Var> BranchSearch::page_variable(const RowsWanted& wanted) const {
  if (wanted.first_rows > kMaxIds || branch_.groups.empty() || !wanted.having.is_everything()) {
    return {};
  }
  if (wanted.order.empty()) return branch_.groups.front();
  const SortKey* const key = rows_.leading_key(wanted.order);
  if (key == nullptr || !key->output) return {};
  const Location& column = branch_.output(*key->output);
  const Var v = (column.from - branch_.single).front();
  return ColumnInverse::exists(column, v, branch_.single) ? std::optional(v) : std::nullopt;
}

void BranchSearch::find_first_values(Var v, const RowsWanted& wanted, Answer& out) {
  Variant& variant = *begin(AnswerKind::kRows, VarSet(v));
  if (wanted.order.empty()) {
    variant.direct.answer({.first_rows = wanted.first_rows}, out);
    return;
  }
  const SortKey& key = *rows_.leading_key(wanted.order);
  const int sorted = branch_.source->outputs[*key.output];
  const PageRequest page{branch_.locations[sorted], key, variant.selection.interval(sorted),
                         wanted.first_rows};
  if (find_page(context_, variant.direct.search(), page, out.ids)) {
    out.rows = out.ids.size();
  } else {
    variant.direct.answer({}, out);
  }
  rows_.keep_first(key, wanted.first_rows, VarSet(v), request_.values, out);
}

// Where there is one group, and each value of one variable counts once, the aggregates work on that
// variable's whole set. Returns false if the case is another.
bool BranchSearch::aggregate_one_set(Variant& variant, Answer& out) {
  const Join& join = variant.join;
  if (!branch_.groups.empty() || join.listed().size() != 1 || join.listed() != variant.needed ||
      !variant.direct.counts_each_row_once()) {
    return false;
  }
  const Var v = join.listed().front();
  const Frontier values = variant.direct.search().values_of(join.query.all() - branch_.single, v);
  if (values.size == 0) return true;
  // The paper's way would list these rows, and fold them once for each aggregate at no charge.
  context_.sets.work.credit_rows(values.size *
                                 (1 + kRowsPerValue * branch_.core->aggregates.size()));
  out.rows = 1;
  out.counts.push_back(static_cast<std::int64_t>(values.size));
  for (const Aggregate& aggregate : branch_.core->aggregates) {
    const Location& location = branch_.locations[branch_.source->aggregated[out.aggregates.size()]];
    const Accumulator accumulator(context_, aggregate);
    accumulator.add_all({context_, join, location}, v, values, 1, request_.values,
                        out.aggregates.emplace_back(accumulator.initial()));
  }
  return true;
}

void BranchSearch::list(Answer& out) {
  const VarSet aggregated = branch_.sources(branch_.source->aggregated) - branch_.single;
  Variant& variant = *begin(branch_.kind, branch_.groups | aggregated);
  if (Reducer::is_needless(branch_, variant.join) && !variant.selection.has_residual()) {
    variant.direct.answer({}, out);
    return;
  }
  if (!aggregated.empty() && aggregate_one_set(variant, out)) return;
  Answer listed;
  variant.direct.answer({}, listed);
  Reducer reducer(context_, branch_, variant.join, &variant.selection);
  reducer.add(request_.values, listed);
  reducer.finish(out);
}

void BranchSearch::answer(const BranchRequest& request, RowsWanted wanted, Answer& out) {
  request_.values = request.values;
  request_.arguments = request.arguments;
  request_.sets.variables = request.sets.variables;
  for (const Var v : request.sets.variables)
    request_.sets.sets[number(v)] = request.sets.sets[number(v)];
  Variant* const rows = begin(AnswerKind::kRows, branch_.groups);
  if (rows == nullptr) return;
  // A residual condition may reject any row, so no shortcut is open to it.
  const bool shortcuts = !rows->selection.has_residual();

  if (shortcuts && !wanted.having.is_everything()) {
    if (const std::optional<bool> any = divide(wanted.having.least)) {
      if (!*any) return;
      wanted.having = {};
    }
  }
  if (shortcuts && wanted.as_set != nullptr && wanted.having.is_everything() &&
      branch_.groups.size() == 1 && branch_.output(0).is(branch_.groups.front())) {
    Search& search = begin(AnswerKind::kRows, branch_.groups)->direct.search();
    *wanted.as_set =
        search.values_of(branch_.join.query.all() - branch_.single, branch_.groups.front());
    return;
  }
  if (const std::optional<Var> v = shortcuts ? page_variable(wanted) : std::nullopt) {
    if (wanted.total) {
      begin(AnswerKind::kCounts, {})->direct.answer({}, out);
      out.total = total_of(out);
      wanted.total = false;
      keep_first_rows(out, 0);
    }
    if (wanted.first_rows > 0) find_first_values(*v, wanted, out);
    if (out.rows == 0) return;
    if (branch_.groups.size() == 1 && branch_.source->aggregated.empty()) {
      if (branch_.kind == AnswerKind::kCounts)
        begin(branch_.kind, branch_.groups)->direct.count(out);
      return;
    }
    restrict(*v, Frontier::unordered(context_.sets.copy(out.ids)));
    keep_first_rows(out, 0);
  }
  list(out);
  rows_.select(wanted, request_.values, out);
}

}  // namespace cqap
