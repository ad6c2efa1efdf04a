#include "pg/translate/match/fit.h"

#include <algorithm>
#include <functional>

#include "base/interrupts.h"
#include "pg/translate/divide/determined.h"
#include "pg/translate/match/term_classes.h"

namespace cqap::pg::query {
namespace {

// A join of n like tables has n! ways to pair them with another's, and if the two differ elsewhere,
// each way fails. The first way that passes the early tests nearly always fits, so this is ample.
constexpr int kMostPairings = 500;

// What has been settled so far. A search copies it before each guess.
struct Guesses {
  std::vector<std::pair<Operand, Operand>> operands;  // as in Fit
  std::vector<std::pair<int, int>> cores;             // a held core, and the wanted one that it is
};

bool holds_same_rows(const Scan& a, const Scan& b) {
  const auto implies = [](const Scan& one, const Scan& other) {
    return std::ranges::all_of(other.filters,
                               [&](Node* filter) { return is_implied(filter, one.filters); });
  };
  return a.table == b.table && a.with_children == b.with_children &&
         a.columns.has_value() == b.columns.has_value() &&
         (!a.columns || same(*a.columns, *b.columns)) && implies(a, b) && implies(b, a);
}

// Pairs each of `wanted` with one of `held`, so that `fits` holds of each pair. `fits` may add to
// the guesses. It takes the first partner that fits.
template <typename T, typename Fits>
bool pair_off(const std::vector<T>& wanted, const std::vector<T>& held, Guesses& guesses,
              Fits fits) {
  if (wanted.size() != held.size()) return false;
  std::vector<bool> taken(held.size());
  return std::ranges::all_of(wanted, [&](const T& each) {
    for (std::size_t i = 0; i < held.size(); ++i) {
      Guesses tried = guesses;
      if (taken[i] || !fits(each, held[i], tried)) continue;
      guesses = std::move(tried);
      taken[i] = true;
      return true;
    }
    return false;
  });
}

std::optional<Ordering> ordering_of(const Arm& arm, const Term& term) {
  if (term.codec.kind() == DomainKind::kInteger) return Ordering{};
  const TermClasses classes(arm.equalities);
  for (const OrderedTerm& each : arm.ordered) {
    if (classes.are_equal(each.term, term)) return each.ordering;
  }
  return std::nullopt;
}

// The wanted arm with the held arm's numbers for its occurrences.
Arm renumbered_arm(const Arm& wanted, const Arm& held, const std::vector<int>& numbers) {
  Arm arm = wanted;
  arm.occurrences.assign(held.occurrences.size(), {});
  for (int i = 0; i < std::ssize(numbers); ++i) {
    if (wanted.has(i)) arm.occurrences[numbers[i]] = wanted.occurrences[i];
  }
  const auto renumber = [&](Term& term) { term = renumbered(term, numbers); };
  for (Equality& equality : arm.equalities) {
    renumber(equality.left);
    renumber(equality.right);
  }
  for (Access& access : arm.accesses) renumber(access.column);
  for (ExcludedValues& exclusion : arm.exclusions) renumber(exclusion.column);
  for (std::vector<RangeBound>& range : arm.ranges) {
    for (RangeBound& bound : range) renumber(bound.column);
  }
  for (std::vector<Term>* terms : {&arm.not_null, &arm.counted, &arm.outputs, &arm.aggregated})
    std::ranges::for_each(*terms, renumber);
  std::erase_if(arm.ordered,
                [&](const OrderedTerm& each) { return !wanted.has(*each.term.occurrence); });
  for (OrderedTerm& each : arm.ordered) renumber(each.term);
  return arm;
}

// Whether values that the core finds equal are equal to the type too.
bool tells_values_apart(const Term& term) {
  return has_own_equality(term) || term.codec == image_codec(type_of(term.expression));
}

Expressions values_of(const std::vector<Term>& terms) {
  Expressions values;
  for (const Term& term : terms) {
    if (tells_values_apart(term)) values.push_back(term.expression);
  }
  return values;
}

// Whether rows of the arm's join that `determined` describes agree in the term.
bool agree_in(const Determined& determined, const Term& term) {
  return has_own_equality(term) ? determined.includes_value(term.expression)
                                : determined.includes_image(term.expression);
}

// Whether two rows of the join that count as one under `coarse` do so under `fine` too. The arms
// differ only in what they count.
bool counts_no_more(const Arm& fine, const Arm& coarse) {
  const Determined determined(coarse, counted_apart(coarse));
  for (int i = 0; i < std::ssize(fine.occurrences); ++i) {
    if (fine.has(i) && fine.occurrences[i].counts_duplicates &&
        !coarse.occurrences[i].counts_duplicates && !determined.includes_row(i))
      return false;
  }
  const auto counts_no_more_apart = [&](const Term& term) {
    return coarse.occurrences[term.occurrence.value()].counts_duplicates ||
           std::ranges::count(coarse.counted, term) + std::ranges::count(coarse.outputs, term) +
                   std::ranges::count(coarse.aggregated, term) >
               0 ||
           agree_in(determined, term);
  };
  return std::ranges::all_of(fine.counted, counts_no_more_apart) &&
         std::ranges::all_of(fine.outputs, counts_no_more_apart) &&
         std::ranges::all_of(fine.aggregated, counts_no_more_apart);
}

class Fitter {
 public:
  Fitter(const std::vector<CoreQuery>& wanted, const std::vector<CoreQuery>& held)
      : wanted_(wanted), held_(held) {}

  // Fills in all of the fit but its core and operands. With `recount`, the index is to count as the
  // statement does, and not as it was built to.
  bool fit_core(const CoreQuery& wanted, const CoreQuery& held, bool recount, Fit& fit,
                Guesses& guesses) {
    const bool counts = wanted.kind == AnswerKind::kCounts;
    if (wanted.arms.empty() || wanted.max_rounds != held.max_rounds ||
        (counts && !recount && held.kind != AnswerKind::kCounts))
      return false;
    const auto same_test = [&](const auto& one, const auto& other, Guesses& tried) {
      return one.first == other.first && fit_operand(one.second, other.second, tried);
    };
    const auto counts_alike = [&](const Arm& one, const Arm& other) {
      if (!recount) return counts_no_more(one, other) && counts_no_more(other, one);
      Arm by_atoms = one;
      by_atoms.counted.clear();
      return counts_no_more(one, by_atoms);
    };
    if (recount) fit.counted_atoms.resize(held.arms.size());
    const auto same_arm = [&](const Arm& one, const Arm& other, Guesses& tried) {
      return pair_tables(one, other, [&](const Arm& arm) {
        Guesses more = tried;
        Fit columns = fit;
        if (!fit_conditions(arm, other, more) || !fit_columns(wanted, arm, held, other, columns) ||
            (counts && !counts_alike(arm, other)))
          return false;
        tried = std::move(more);
        fit = std::move(columns);
        if (recount) fit.counted_atoms[&other - held.arms.data()] = counted_atoms_of(arm);
        return true;
      });
    };
    return pair_off(wanted.having, held.having, guesses, same_test) &&
           pair_off(wanted.arms, held.arms, guesses, same_arm);
  }

 private:
  using Accept = std::function<bool(const Arm& renumbered)>;

  // Offers the wanted arm under each numbering that pairs its tables with like ones of the held arm
  // and keeps its equalities.
  bool pair_tables(const Arm& wanted, const Arm& held, const Accept& accept) {
    if (wanted.tables() != held.tables() || wanted.accesses.size() != held.accesses.size() ||
        wanted.exclusions.size() != held.exclusions.size() ||
        wanted.ranges.size() != held.ranges.size())
      return false;
    const TermClasses classes(held.equalities);
    std::vector<int> numbers(wanted.occurrences.size(), -1);
    const auto keeps_equality = [&](const Equality& each) {
      return numbers[*each.left.occurrence] < 0 || numbers[*each.right.occurrence] < 0 ||
             classes.are_equal(renumbered(each.left, numbers), renumbered(each.right, numbers));
    };
    const std::function<bool(int)> pair_from = [&](int next) {
      check_interrupts();
      if (next == std::ssize(numbers))
        return ++pairings_ <= kMostPairings && accept(renumbered_arm(wanted, held, numbers));
      if (!wanted.has(next)) return pair_from(next + 1);
      for (int other = 0; other < std::ssize(held.occurrences) && pairings_ < kMostPairings;
           ++other) {
        if (std::ranges::count(numbers, other) > 0 ||
            !std::ranges::equal(wanted.occurrences[next].scans, held.occurrences[other].scans,
                                holds_same_rows))
          continue;
        numbers[next] = other;
        if (std::ranges::all_of(wanted.equalities, keeps_equality) && pair_from(next + 1))
          return true;
        numbers[next] = -1;
        ++pairings_;
      }
      return false;
    };
    return pair_from(0);
  }

  // From here on the two arms number their occurrences alike.
  bool fit_conditions(const Arm& wanted, const Arm& held, Guesses& guesses) {
    const TermClasses classes(wanted.equalities);
    const auto is_wanted = [&](const Equality& each) {
      return classes.are_equal(each.left, each.right);
    };
    const auto rejects_nulls_of = [](const Arm& one, const Arm& other) {
      return std::ranges::all_of(other.not_null, [&](const Term& term) {
        return std::ranges::count(one.not_null, term) > 0 || one.excludes_null(term.expression);
      });
    };
    const auto same_test = [&](const auto& one, const auto& other, Guesses& tried) {
      return classes.are_equal(one.column, other.column) &&
             fit_operand(one.operand, other.operand, tried);
    };
    const auto same_exclusion = [&](const ExcludedValues& one, const ExcludedValues& other,
                                    Guesses& tried) {
      return one.null_rejects == other.null_rejects && same_test(one, other, tried);
    };
    const auto same_range = [&](const auto& one, const auto& other, Guesses& tried) {
      return std::ranges::equal(one, other, [&](const RangeBound& a, const RangeBound& b) {
        return a.comparison == b.comparison &&
               ordering_of(wanted, a.column) == ordering_of(held, b.column) &&
               same_test(a, b, tried);
      });
    };
    return std::ranges::all_of(held.equalities, is_wanted) && rejects_nulls_of(wanted, held) &&
           rejects_nulls_of(held, wanted) &&
           pair_off(wanted.accesses, held.accesses, guesses, same_test) &&
           pair_off(wanted.exclusions, held.exclusions, guesses, same_exclusion) &&
           pair_off(wanted.ranges, held.ranges, guesses, same_range);
  }

  // The first arm chooses the positions, and the others must bear them out.
  static bool fit_columns(const CoreQuery& wanted_core, const Arm& wanted,
                          const CoreQuery& held_core, const Arm& held, Fit& fit) {
    const TermClasses classes(wanted.equalities);
    const auto place = [](std::vector<int>& positions, std::size_t count, std::size_t among,
                          const auto& fits) {
      for (std::size_t i = 0; i < count; ++i) {
        if (i == positions.size()) {
          positions.push_back(0);
          while (positions[i] < static_cast<int>(among) && !fits(i, positions[i])) ++positions[i];
        }
        if (positions[i] == static_cast<int>(among) || !fits(i, positions[i])) return false;
      }
      return true;
    };
    const auto same_output = [&](std::size_t one, int other) {
      const bool is_sorted =
          std::ranges::count(wanted_core.order, static_cast<int>(one), &SortKey::output) > 0;
      return classes.are_equal(wanted.outputs[one], held.outputs[other]) &&
             (!is_sorted ||
              ordering_of(wanted, wanted.outputs[one]) == ordering_of(held, held.outputs[other]));
    };
    const auto same_aggregate = [&](std::size_t one, int other) {
      const Aggregate::Function function = wanted_core.aggregates[one];
      return function == held_core.aggregates[other] &&
             classes.are_equal(wanted.aggregated[one], held.aggregated[other]) &&
             (function == Aggregate::Function::kCount ||
              ordering_of(wanted, wanted.aggregated[one]) ==
                  ordering_of(held, held.aggregated[other]));
    };
    if (!place(fit.outputs, wanted.outputs.size(), held.outputs.size(), same_output) ||
        !place(fit.aggregates, wanted.aggregated.size(), held.aggregated.size(), same_aggregate))
      return false;

    // A further output must not split the rows, unless all that matters is whether there is one.
    const Determined determined(wanted, values_of(wanted.outputs));
    for (int i = 0; i < std::ssize(held.outputs); ++i) {
      if (std::ranges::count(fit.outputs, i) == 0 && wanted_core.kind != AnswerKind::kExists &&
          (held_core.arms.size() > 1 || !agree_in(determined, held.outputs[i])))
        return false;
    }
    return true;
  }

  bool fit_operand(const Operand& wanted, const Operand& held, Guesses& guesses) {
    if ((wanted.kind == Operand::Kind::kCore) != (held.kind == Operand::Kind::kCore)) return false;
    if (held.single && !wanted.single) return false;
    if (held.kind != Operand::Kind::kCore) {
      for (const auto& [known, value] : guesses.operands) {
        if (known == held) return value == wanted;
      }
      guesses.operands.emplace_back(held, wanted);
      return true;
    }
    // A recursive core meets itself here.
    if (std::ranges::count(guesses.cores, std::pair(held.core, wanted.core)) > 0) return true;
    guesses.cores.emplace_back(held.core, wanted.core);
    Fit fit;
    return fit_core(wanted_[wanted.core], held_[held.core], false, fit, guesses);
  }

  const std::vector<CoreQuery>& wanted_;
  const std::vector<CoreQuery>& held_;
  int pairings_ = 0;
};

}  // namespace

std::optional<Fit> fit_core(const std::vector<CoreQuery>& wanted, int wanted_core,
                            const std::vector<CoreQuery>& held, int held_core) {
  const CoreQuery& core = wanted[wanted_core];
  const bool may_recount =
      core.kind == AnswerKind::kCounts && core.aggregates.empty() && core.having.empty();
  for (const bool recount : {false, true}) {
    Fit fit;
    Guesses guesses{{}, {{held_core, wanted_core}}};
    if ((recount && !may_recount) ||
        !Fitter(wanted, held).fit_core(core, held[held_core], recount, fit, guesses))
      continue;
    fit.core = held_core;
    fit.operands = std::move(guesses.operands);
    return fit;
  }
  return std::nullopt;
}

std::optional<std::vector<SortKey>> order_to_ask_for(const CoreQuery& held,
                                                     std::vector<SortKey> order) {
  const auto parts = [](const SortKey& key) {
    return std::tuple(key.output, key.descending, key.nulls_first);
  };
  if (std::ranges::equal(order, held.order, {}, parts, parts)) return std::nullopt;
  return order;
}

std::uint32_t counted_atoms_of(const Arm& arm) {
  std::uint32_t atoms = 0;
  int atom = 0;
  for (const Occurrence& occurrence : arm.occurrences) {
    if (!occurrence.scans.empty()) atoms |= std::uint32_t{occurrence.counts_duplicates} << atom++;
  }
  return atoms;
}

bool is_kept_in_order(const CoreQuery& held, int output, const Ordering& ordering) {
  return ordering_of(held.arms[0], held.arms[0].outputs[output]) == ordering;
}

Expressions counted_apart(const Arm& arm) {
  std::vector<Term> terms = arm.tested_terms();
  std::erase_if(terms, [&](const Term& term) {
    return !arm.occurrences[term.occurrence.value()].counts_duplicates;
  });
  for (const std::vector<Term>* more : {&arm.counted, &arm.outputs, &arm.aggregated})
    terms.insert(terms.end(), more->begin(), more->end());
  return values_of(terms);
}

}  // namespace cqap::pg::query
