#pragma once

#include "pg/translate/layout/codec.h"

namespace cqap::pg::query {

// A type's own functions, called on encoded values. Its memory goes with the context that is
// current when it is made.
class SqlKeyType final : public KeyType {
 public:
  // `less` is the function of an ordering operator, or invalid if the domain is not ordered.
  SqlKeyType(const Codec& codec, Oid less, Oid less_collation);

  std::uint32_t hash(std::string_view value) const override;
  bool equal(std::string_view a, std::string_view b) const override;
  bool less(std::string_view a, std::string_view b) const override;

 private:
  Datum datum_of(std::string_view value) const;
  bool compare(FmgrInfo& function, Oid collation, std::string_view a, std::string_view b) const;

  Codec codec_;
  Oid less_collation_;
  MemoryContext scratch_;
  mutable FmgrInfo hash_{};
  mutable FmgrInfo equal_{};
  mutable FmgrInfo less_{};
};

}  // namespace cqap::pg::query
