#include "pg/translate/layout/key_type.h"

#include "pg/translate/context.h"
#include "pg/translate/tree.h"

namespace cqap::pg::query {

SqlKeyType::SqlKeyType(const Codec& codec, Oid less, Oid less_collation)
    : codec_(codec), less_collation_(less_collation), scratch_(new_child_context()) {
  if (codec.kind() == DomainKind::kCustom) {
    fenced(fmgr_info, codec.hash_function, &hash_);
    fenced(fmgr_info, codec.equal_function, &equal_);
  }
  if (less != InvalidOid) fenced(fmgr_info, less, &less_);
}

std::uint32_t SqlKeyType::hash(std::string_view value) const {
  clear_context(scratch_);
  const ContextSwitch scratch(scratch_);
  return DatumGetUInt32(fenced(FunctionCall1Coll, &hash_, codec_.collation, datum_of(value)));
}

bool SqlKeyType::equal(std::string_view a, std::string_view b) const {
  return a == b || compare(equal_, codec_.collation, a, b);
}

bool SqlKeyType::less(std::string_view a, std::string_view b) const {
  return compare(less_, less_collation_, a, b);
}

Datum SqlKeyType::datum_of(std::string_view value) const {
  return codec_.decode({.integer = 0, .bytes = value}).value;
}

bool SqlKeyType::compare(FmgrInfo& function, Oid collation, std::string_view a,
                         std::string_view b) const {
  clear_context(scratch_);
  const ContextSwitch scratch(scratch_);
  return DatumGetBool(fenced(FunctionCall2Coll, &function, collation, datum_of(a), datum_of(b)));
}

}  // namespace cqap::pg::query
