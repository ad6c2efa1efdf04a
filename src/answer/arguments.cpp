#include "answer/arguments.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"

namespace cqap {

Arguments::Arguments(Generation& generation)
    : generation_(generation),
      sets_(generation.definition.arguments.size()),
      single_ids_(sets_.size()) {
  for (int c = 0; std::cmp_less(c, generation.definition.cores.size()); ++c) {
    const Core& core = generation.definition.cores[c];
    std::vector<int> list;
    for (const CountTest& test : core.having) note_read(test.argument, c, list);
    for (const Branch& branch : core.branches) {
      CQAP_ASSERT(branch.arguments.size() == sets_.size());
      for (int i = 0; std::cmp_less(i, branch.arguments.size()); ++i) {
        if (branch.arguments[i]) note_read(i, c, list);
      }
      for (const Exclusion& exclusion : branch.exclusions) note_read(exclusion.argument, c, list);
      for (const Range& range : branch.ranges) {
        for (const Range::Bound& bound : range.bounds) note_read(bound.argument, c, list);
      }
    }
    read_by_.push_back(std::move(list));
  }
}

void Arguments::note_read(int argument, int core, std::vector<int>& list) const {
  const std::optional<int> source = generation_.definition.arguments[argument].core;
  if (source == core || std::ranges::count(list, argument) > 0) return;
  if (source) {
    CQAP_ASSERT(*source < core);
    for (const int earlier : read_by_[*source]) note_read(earlier, core, list);
  }
  list.push_back(argument);
}

void Arguments::set(int argument, ArgumentValues values) {
  const int domain = generation_.definition.arguments[argument].domain;
  ArgumentSet& set = sets_[argument];
  if (values.size() == 1) {
    const Value& value = values.front();
    Id& id = single_ids_[argument];
    id = value.null ? kNoId : generation_.values.find(domain, value);
    set = {{&id, id == kNoId ? 0U : 1U}, value.null, false, value};
    return;
  }
  CQAP_ASSERT(values.empty() || !generation_.definition.arguments[argument].single);
  set = {};
  set.empty = values.empty();
  Id* const ids = generation_.sets.scratch.take().room(values.size());
  std::size_t count = 0;
  const CacheScope cache;
  for (std::size_t i = 0; i < values.size(); ++i) {
    check_interrupts_at(i);
    set.has_null = set.has_null || values[i].null;
    ids[count] = values[i].null ? kNoId : generation_.values.find(domain, values[i]);
    count += ids[count] == kNoId ? 0 : 1;
    cache.relieve();
  }
  set.ids = SetAlgebra::sort_distinct({ids, count});
}

void Arguments::set(int argument, Frontier values) {
  const Argument& declared = generation_.definition.arguments[argument];
  SetAlgebra& sets = generation_.sets;
  sets.work.reset();
  if (declared.single) sets.make_sorted(values);
  ArgumentSet& set = sets_[argument];
  set = {sets.as_id_set(values), false, values.size == 0};
  const Id null = generation_.values.null_id(declared.domain);
  set.has_null = set.ids.contains(null);
  if (set.has_null) set.ids = sets.as_id_set(sets.without(Frontier::of(set.ids), {&null, 1}));
  if (declared.single && !set.ids.empty()) {
    set.value = {generation_.values.value(declared.domain, set.ids.words[0]).integer, {}};
  }
}

}  // namespace cqap
