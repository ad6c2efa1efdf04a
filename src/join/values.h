#pragma once

#include <functional>

#include <span>
#include <vector>

#include "query/shape.h"
#include "store/dictionary.h"
#include "store/interner.h"
#include "store/manifest.h"

namespace cqap {

// The dictionaries of a generation, with the values that pending changes have added. Those get
// ids after NULL's, which stay good even when the changes are forgotten.
class Values {
 public:
  // The manifest, the pages and the key types must outlive it.
  Values(const Shape& shape, const Manifest& manifest, Pages& pages, KeyTypes key_types);

  // kNoId if the value is unknown.
  Id find(int domain, const Value& value) const {
    const Entries& entries = domains_[domain];
    if (value.null) return entries.stored->null_id();
    const Id id = entries.stored->find(*pages_, entries.added.equality(), value);
    return id != kNoId || entries.added.size() == 0 ? id : find_added(entries, value);
  }
  Id intern(int domain, const Value& value);
  // The same for a value that the generation is known to lack, which spares a look at its blocks.
  Id add(int domain, const Value& value);
  // Lower ids are the generation's, and higher ones have been added.
  Id null_id(int domain) const { return domains_[domain].stored->null_id(); }

  const Equality& equality(int domain) const { return domains_[domain].added.equality(); }

  Value value(int domain, Id id) const {
    const Entries& entries = domains_[domain];
    if (id >= entries.stored->size) [[unlikely]] {
      return added_value(entries, id);
    }
    return entries.stored->value(*pages_, entries.added.equality().kind, id);
  }
  // Of an integer domain. False if one is NULL.
  bool integers(int domain, std::span<const Id> ids, std::int64_t* out) const;
  // Of any domain: calls `visit` with the value of each id, while it returns true.
  void for_each(int domain, std::span<const Id> ids,
                const std::function<bool(const Value&)>& visit) const;

  // One part of a value of a tuple domain.
  Id part(int domain, Id id, int position) const;

  // More than any id of the domain.
  Word size(int domain) const {
    return domains_[domain].stored->null_id() + 1 + domains_[domain].added.size();
  }
  // Whether ids rise as the domain's values do, given that it is an ordered one.
  bool keeps_order(int domain) const { return domains_[domain].added.size() == 0; }
  // More than any id of any domain.
  Word universe() const { return universe_; }

 private:
  struct Entries {
    const Dictionary* stored;
    Interner added;
  };

  static Id find_added(const Entries& entries, const Value& value);
  static Value added_value(const Entries& entries, Id id);

  Pages* pages_;
  std::vector<Entries> domains_;
  Word universe_ = 1;
};

Equality equality_of(const Shape& shape, KeyTypes key_types, int domain);

}  // namespace cqap
