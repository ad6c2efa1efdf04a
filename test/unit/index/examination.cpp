#include "index/examination.h"

#include <algorithm>
#include <array>

#include "index/plain_join.h"
#include "index/random_example.h"

namespace cqap {
namespace {

constexpr std::array kStrategies{Strategy::kAuto, Strategy::kDirect, Strategy::kPanda};
constexpr std::size_t kMostFaults = 5;

std::string name_of(const Tuple& request, Strategy strategy) {
  constexpr std::array kNames{" under auto", " under direct", " under panda"};
  return to_string(request) + kNames[static_cast<std::size_t>(strategy)];
}

bool has_rows(const Reply& reply, const Result& expected) {
  return reply.rows.size() == expected.size() && reply.result() == expected;
}

bool has_first_rows(const Reply& reply, const Result& expected, std::size_t wanted) {
  const auto same = [](const auto& a, const auto& b) {
    return a.first == b.first && a.second == b.second;
  };
  return reply.rows.size() == std::min(wanted, expected.size()) &&
         std::equal(reply.rows.begin(), reply.rows.end(), expected.begin(), same);
}

bool has_some_rows(const Reply& reply, const Result& expected, std::size_t wanted) {
  const Result given = reply.result();
  return reply.rows.size() == std::min(wanted, expected.size()) &&
         given.size() == reply.rows.size() && std::ranges::includes(expected, given);
}

std::string wrong_rows(const Reply& reply, const Result& expected) {
  return "wrong answer, of " + std::to_string(reply.rows.size()) + " rows where " +
         std::to_string(expected.size()) + " are right";
}

}  // namespace

Examination::Examination(const Example& example, BuiltIndex& index, int requests, Dice& dice,
                         Sightings& seen)
    : example_(example),
      index_(index),
      dice_(dice),
      seen_(seen),
      requests_(index.sample_requests(requests / 3)) {
  while (std::cmp_less(requests_.size(), requests)) {
    requests_.push_back(random_request(example, dice));
  }
  foresee(example, requests_);
}

void Examination::foresee(const Example& example, const Bag& requests) {
  const PlainJoin oracle(example);
  Bag distinct = requests;
  std::ranges::sort(distinct);
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  expected_.clear();
  for (const Tuple& request : distinct) {
    std::optional<Result> result = oracle.answer(request);
    note(true, result ? "requests" : "requests too large for the oracle");
    if (result) expected_.emplace_back(request, std::move(*result));
  }
}

void Examination::expect(bool holds, const std::string& what, const std::string& fault) {
  if (holds || faults_.size() == kMostFaults) return;
  faults_.push_back(what + (pending_ ? ", with changes pending: " : ": ") + fault);
}

void Examination::check_budget(const BuildOptions& options) {
  const BuildResult& built = index_.built();
  const BlockKey stored = index_.blocks().count(Area::kStored);
  expect(built.root.stored_blocks == stored, "the root", "miscounts the stored blocks");
  expect(built.root.input_blocks == index_.blocks().count(Area::kInput), "the root",
         "miscounts the input's blocks");
  expect(stored <= options.budget.blocks, "the build", "has too many blocks");
  expect(built.stored_rows <= options.budget.rows, "the build", "has too many rows");
  expect(built.work_bound <= options.max_work.value_or(built.work_bound), "the build",
         "misses max_work");
  expect(index_.index().verify().empty(), "verify", "finds damage");
  expect(!index_.index().describe().empty(), "describe", "says nothing");
  note(stored > 0 && stored == options.budget.blocks, "budgets of blocks used up");
  note(built.stored_rows > options.budget.rows / 2, "budgets of rows half used");
}

// An empty answer may come from an unknown argument, which reaches no path at all.
void Examination::check_path(const Reply& reply, Strategy strategy, const std::string& what) {
  if (strategy == Strategy::kDirect) {
    expect(reply.path == Path::kDirect, what, "another path answered");
  } else if (strategy == Strategy::kPanda) {
    const bool excused = reply.path == Path::kDirect && reply.rows.empty();
    expect(reply.path == Path::kPanda || excused, what, "another path answered");
    note(reply.path == Path::kPanda, "answers by forced PANDA");
    note(reply.path == Path::kPanda && pending_, "answers by forced PANDA despite changes");
  } else {
    note(reply.path == Path::kStored && !pending_, "answers by one probe");
    note(reply.path == Path::kStored && pending_, "answers by one probe despite changes");
    note(reply.path == Path::kDirect && !reply.rows.empty(), "answers by direct search");
    note(reply.path == Path::kPanda, "direct searches abandoned");
  }
}

void Examination::check_request(const Tuple& request, const Result& expected,
                                const AnswerOptions& options) {
  const std::string what = name_of(request, options.strategy);
  const Reply reply = index_.answer(request, options);
  const bool ordered = !example_.core().order.empty();
  expect(ordered ? has_first_rows(reply, expected, options.first_rows)
                 : has_some_rows(reply, expected, options.first_rows),
         what, wrong_rows(reply, expected));
  note(ordered && reply.rows.size() < expected.size(), "ordered answers cut short");
  check_path(reply, options.strategy, what);
  if (options.strategy == Strategy::kDirect) return;
  const std::uint64_t bound = reply.work_bound.value_or(0);
  // PANDA has a bound of its own, where that of the build rests on a sweep.
  const bool own_bound = options.strategy == Strategy::kPanda && bound > index_.built().work_bound;
  expect(pending_ || own_bound || bound == index_.built().work_bound, what,
         "the bound is not the build's");
  if (const auto before = unchanged_.find(request); pending_ && before != unchanged_.end()) {
    const bool altered = before->second != expected;
    note(altered && reply.path == Path::kStored, "stored answers altered by changes");
    note(altered && reply.path == Path::kStored && reply.rows.size() < expected.size(),
         "stored pages altered by changes");
    note(altered && reply.path == Path::kPanda, "answers by PANDA altered by changes");
  }
  expect(reply.work <= bound, what,
         "work " + std::to_string(reply.work) + " is over " + std::to_string(bound));
}

void Examination::check_requests() {
  for (const auto& [request, expected] : expected_) {
    note(true, expected.empty() ? "empty answers" : "answers with rows");
    for (const Strategy strategy : kStrategies) {
      check_request(request, expected, {strategy});
      if (expected.size() < 2 || !dice_.one_in(2)) continue;
      check_request(request, expected, {strategy, dice_.pick<std::size_t>({0, 1, 3, 20})});
    }
  }
}

void Examination::check_batches() {
  std::vector<std::size_t> members(3 * expected_.size() / 2);
  for (std::size_t i = 0; i < members.size(); ++i) members[i] = i % expected_.size();
  dice_.shuffle(members);
  const bool tuned =
      std::ranges::any_of(index_.manifest().branches,
                          [](const BranchManifest& branch) { return branch.batch_size > 1; });
  Bag batch;
  for (const std::size_t member : members) batch.push_back(expected_[member].first);
  for (const Strategy strategy : kStrategies) {
    const std::vector<Reply> replies = index_.answer_batch(batch, strategy);
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const std::string what = name_of(batch[i], strategy) + " in a batch";
      const Result& expected = expected_[members[i]].second;
      expect(has_rows(replies[i], expected), what, wrong_rows(replies[i], expected));
      check_path(replies[i], strategy, what);
      note(tuned && strategy == Strategy::kAuto && replies[i].path == Path::kPanda,
           "batches answered by their own plan");
    }
  }
  if (example_.core().kind == AnswerKind::kExists) check_wide_batch();
}

// Many last arguments for each of some choices of the others, so that members share searches.
// That is too much for the oracle, so they are compared with single requests, which it has checked.
void Examination::check_wide_batch() {
  const std::size_t width = example_.definition.arguments.size();
  if (width == 0) return;
  Bag batch;
  const int groups = dice_.pick({2, 20, 300});
  const int members = groups > 20 ? 12 : 80;  // too few for a search of their own, they share lanes
  for (int group = 0; group < groups; ++group) {
    Tuple request = random_request(example_, dice_);
    for (int i = 0; i < members; ++i) {
      request.back() = i % 2 == 0 ? i / 2 : random_request(example_, dice_).back();
      batch.push_back(request);
    }
  }
  const Strategy strategy = dice_.pick({Strategy::kAuto, Strategy::kDirect});
  const std::vector<Reply> replies = index_.answer_batch(batch, strategy);
  for (std::size_t i = 0; i < batch.size(); ++i) {
    if (replies[i].rows == index_.answer(batch[i], {Strategy::kDirect}).rows) continue;
    expect(false, name_of(batch[i], strategy) + " in a wide batch", "wrong answer");
  }
}

std::vector<Examination::Change> Examination::draw_changes(Example& changed) {
  const int form = dice_.below(3);  // only inserts, only deletes, or both
  std::vector<Change> changes;
  for (int n = dice_.pick({1, 5, 40, 200}); n > 0; --n) {
    const int relation = dice_.below(changed.relations.size());
    Bag& bag = changed.relations[relation];
    if (form == 0 || (form == 2 && dice_.one_in(2))) {
      const Change& change = changes.emplace_back(
          Change{relation, random_row(changed, relation, dice_), dice_.pick({1, 1, 2})});
      bag.insert(bag.end(), change.copies, change.row);
    } else if (!bag.empty()) {
      std::swap(bag[dice_.below(bag.size())], bag.back());
      changes.push_back({relation, bag.back(), -1});
      bag.pop_back();
    }
  }
  // Changes commute, so a row may go before it has come.
  dice_.shuffle(changes);
  return changes;
}

// Folds the changes in several parts, as the worker would. Then it follows a connection through the
// folds. That applies changes singly too, and so numbers new values in its own way.
void Examination::check_folds(std::span<const Change> changes) {
  const auto apply = [&](std::span<const Change> some) {
    for (const Change& change : some) index_.apply(change.relation, change.row, change.copies);
  };
  std::vector<std::vector<LayerName>> stacks{{}};
  for (int folds = 1 + dice_.below(4); folds > 0; --folds) {
    const std::span<const Change> part = changes.first(dice_.below(changes.size() + 1));
    changes = changes.subspan(part.size());
    index_.reopen();
    std::vector<LayerName> stack = stacks.back();
    if (stack.size() > 1 && dice_.one_in(2))
      stack = {layers_.add(0, stack.back().through, index_.index().merge(stack, layers_))};
    apply(part);
    const std::int64_t mark = stack.empty() ? 0 : stack.back().through;
    stack.push_back(layers_.add(mark, mark + 1, index_.index().fold()));
    stacks.push_back(stack);
  }
  index_.reopen();
  const Paging paging{.few_rows = dice_.pick({0, 0, 10, 1000}), .rows_per_bucket = 1};
  const auto visit = [&](const std::vector<LayerName>& stack) {
    index_.index().set_layers(stack, layers_, paging);
    apply(changes.last(dice_.below(changes.size() + 1)));
    for (const Tuple& request : requests_) {
      if (dice_.one_in(3)) index_.answer(request, {});
    }
  };
  for (const std::vector<LayerName>& stack : stacks) {
    if (dice_.one_in(4)) visit(stacks[dice_.below(stacks.size())]);  // as under an old snapshot
    if (!dice_.one_in(4)) visit(stack);
  }
  index_.index().set_layers(stacks.back(), layers_, paging);
  apply(changes);
  note(stacks.back().size() > 1, "several layers");
  check_requests();
  check_batches();
}

void Examination::check_changes() {
  Example changed = example_;
  std::vector<Change> changes = draw_changes(changed);
  // Requests on the way make patches and surveys, which the later changes must not leave stale.
  for (const Change& change : changes) {
    index_.apply(change.relation, change.row, change.copies);
    if (expected_.empty() || dice_.below(changes.size()) >= 4) continue;
    for (int n = 0; n < 4; ++n) {
      index_.answer(expected_[dice_.below(expected_.size())].first,
                    {dice_.pick({Strategy::kAuto, Strategy::kPanda})});
    }
  }
  auto unchanged = std::move(expected_);
  unchanged_ = {unchanged.begin(), unchanged.end()};
  Bag requests = requests_;
  for (std::size_t i = 0; i < requests.size(); i += 2) requests[i] = random_request(changed, dice_);
  foresee(changed, requests);
  pending_ = true;
  check_requests();
  check_batches();

  dice_.shuffle(changes);
  if (dice_.one_in(3)) {
    for (const Change& change : changes) index_.apply(change.relation, change.row, -change.copies);
  } else {
    check_folds(changes);
    if (dice_.one_in(2)) {
      index_.index().forget_changes();
    } else {
      index_.index().set_layers({}, layers_);
    }
  }
  pending_ = false;
  expected_ = std::move(unchanged);
  check_requests();
}

}  // namespace cqap
