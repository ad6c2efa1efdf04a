#pragma once

#include <optional>
#include <vector>

#include "pg/translate/divide/arm.h"

namespace cqap::pg::query {

// The cores of one statement, as they are found. A core comes after those that it reads. Some may
// end up unused, since an attempt to divide a level can be given up.
class Cores {
 public:
  // In an operand of a recursive core that has not been added yet: that core.
  static constexpr int kItself = -1;

  int add(CoreQuery core);
  const std::vector<CoreQuery>& all() const { return cores_; }

  // An operand with the values of a query that has one output and no outer reference, encoded by
  // `codec`. None if no core gives just those. It is `single` only if the query cannot return two
  // rows, not even equal ones.
  std::optional<Operand> set_of(Query* values, const Codec& codec);
  // The same for a core that is ready.
  Operand set_of(CoreQuery core, bool single);

  // Whether the operand's values can differ from one request to the next.
  bool varies(const Operand& operand) const;

  // Columns that are joined share one order, so an index sorts its strings by one collation only:
  // the first that it is asked for.
  bool admits(const Ordering& ordering);

  // To take back what an attempt has added.
  struct Mark {
    std::size_t cores;
    std::size_t known_sets;
  };
  Mark mark() const { return {cores_.size(), known_sets_.size()}; }
  void forget_since(Mark mark) {
    cores_.resize(mark.cores);
    known_sets_.resize(mark.known_sets);
  }

 private:
  struct KnownSet {
    Query* values;
    Codec codec;
    std::optional<Operand> operand;
  };

  std::vector<CoreQuery> cores_;
  std::vector<KnownSet> known_sets_;  // each arm of a union asks for the same ones
  Oid collation_ = InvalidOid;
};

}  // namespace cqap::pg::query
