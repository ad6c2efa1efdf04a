#include "join/values.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace cqap {

Equality equality_of(const Shape& shape, KeyTypes key_types, int domain) {
  return {shape.domains[domain].values.kind,
          std::cmp_less(domain, key_types.size()) ? key_types[domain] : nullptr};
}

Values::Values(const Shape& shape, const Manifest& manifest, Pages& pages, KeyTypes key_types)
    : pages_(&pages) {
  for (int d = 0; std::cmp_less(d, shape.domains.size()); ++d) {
    domains_.push_back({&manifest.dictionaries[d], Interner(equality_of(shape, key_types, d))});
    universe_ = std::max(universe_, manifest.dictionaries[d].null_id() + 1);
  }
}

Id Values::find_added(const Entries& entries, const Value& value) {
  const Id id = entries.added.find(value);
  return id == kNoId ? kNoId : entries.stored->null_id() + 1 + id;
}

Id Values::intern(int domain, const Value& value) {
  const Id id = find(domain, value);
  return id != kNoId ? id : add(domain, value);
}

Id Values::add(int domain, const Value& value) {
  Entries& entries = domains_[domain];
  const Id id = entries.stored->null_id() + 1 + entries.added.intern(value);
  universe_ = std::max(universe_, id + 1);
  return id;
}

Value Values::added_value(const Entries& entries, Id id) {
  if (id == entries.stored->null_id()) return {0, {}, true};
  const Id added = id - entries.stored->null_id() - 1;
  if (added >= entries.added.size()) throw_damaged("An id is not in its dictionary.");
  return entries.added.value(added);
}

bool Values::integers(int domain, std::span<const Id> ids, std::int64_t* out) const {
  const Entries& entries = domains_[domain];
  const Dictionary stored = *entries.stored;
  if (stored.is_range()) {
    Id greatest = 0;
    for (std::size_t i = 0; i < ids.size(); ++i) {
      out[i] = stored.value(*pages_, DomainKind::kInteger, ids[i]).integer;
      greatest = std::max(greatest, ids[i]);
    }
    if (greatest < stored.size) return true;
  }
  stored.prefetch(*pages_, ids);
  const CacheScope cache;
  for (const Id id : ids) {
    const Value found = id < stored.size ? stored.value(*pages_, DomainKind::kInteger, id)
                                         : added_value(entries, id);
    if (found.null) return false;
    *out++ = found.integer;
    cache.relieve();
  }
  return true;
}

void Values::for_each(int domain, std::span<const Id> ids,
                      const std::function<bool(const Value&)>& visit) const {
  // Bytes are two misses of the processor's cache away. So many are fetched a step at a time.
  constexpr std::size_t kTogether = 32;
  const Entries& entries = domains_[domain];
  const Dictionary stored = *entries.stored;
  const bool has_bytes = equality(domain).kind != DomainKind::kInteger;
  const CacheScope cache;
  stored.prefetch(*pages_, ids);
  for (; !ids.empty(); ids = ids.subspan(std::min(ids.size(), kTogether))) {
    const std::span<const Id> some = ids.first(std::min(ids.size(), kTogether));
    std::array<Address, kTogether> addresses;
    for (std::size_t i = 0; has_bytes && i < some.size(); ++i) {
      if (some[i] >= stored.size) continue;
      addresses[i] = stored.address_of_bytes(*pages_, some[i]);
      pages_->prefetch_word(addresses[i]);
      cache.relieve();
    }
    for (std::size_t i = 0; i < some.size(); ++i) {
      if (!visit(has_bytes && some[i] < stored.size ? Dictionary::bytes_at(*pages_, addresses[i])
                                                    : value(domain, some[i])))
        return;
      cache.relieve();
    }
  }
}

Id Values::part(int domain, Id id, int position) const {
  const std::string_view tuple = value(domain, id).bytes;
  const std::size_t offset = position * sizeof(Id);
  if (tuple.size() < offset + sizeof(Id)) throw_damaged("A composite key is cut short.");
  Id result = 0;
  std::memcpy(&result, tuple.data() + offset, sizeof result);
  return result;
}

}  // namespace cqap
