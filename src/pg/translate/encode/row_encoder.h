#pragma once

#include <optional>
#include <vector>

#include "pg/translate/encode/formula.h"
#include "pg/translate/layout/layout.h"
#include "pg/translate/translation.h"

namespace cqap::pg::query {

// Turns the rows of tables into rows of the core's relations. The layout and the key types must
// outlive it, and its memory goes with the context that is current when it is made.
class RowEncoder {
 public:
  RowEncoder(const Layout& layout, KeyTypes key_types);

  const std::vector<Source>& sources() const { return sources_; }
  void encode(std::size_t source, Datums row, const Translation::RowSink& emit);
  bool can_fail() const { return can_fail_; }

 private:
  struct Step {
    Formula formula;
    Codec codec;
    int column;
    int domain;
    bool drops_null;
    bool repeats;  // the column has its value already, which this one must equal
  };
  // One scan of one relation.
  struct Feed {
    int relation = 0;
    std::optional<Formula> filter;
    std::vector<Step> steps;
    std::vector<Value> row;
  };

  std::size_t source_of(const Scan& scan);
  void add_feed(const Layout& layout, int relation, std::size_t scan);
  bool fill(Feed& feed, Datums row);
  bool equal(int domain, const Value& a, const Value& b) const;

  const Definition& definition_;
  KeyTypes key_types_;
  std::vector<Source> sources_;
  std::vector<std::vector<Feed>> feeds_;  // for each source
  MemoryContext scratch_;
  bool can_fail_ = false;
  bool busy_ = false;
};

}  // namespace cqap::pg::query
