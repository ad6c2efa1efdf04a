#include "delta/layer_format.h"

#include <utility>

#include "store/hash.h"

namespace cqap {

Word portable_hash(const Shape& shape, const Values& values, int domain, Id id) {
  if (id <= values.null_id(domain)) return hash_integer(id);
  const IdDomain& of = shape.domains[domain];
  // A host's hash need not have good upper bits, which are those that pick a bucket.
  if (!of.tuple) return hash_integer(values.equality(domain).hash(values.value(domain, id)));
  Word hash = 0;
  for (int part = 0; std::cmp_less(part, of.parts.size()); ++part) {
    const Word next = portable_hash(shape, values, of.parts[part], values.part(domain, id, part));
    hash = hash_integer(std::uint64_t{hash} << kWordBits | next);
  }
  return hash;
}

}  // namespace cqap
