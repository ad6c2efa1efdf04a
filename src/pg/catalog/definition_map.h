#pragma once

#include <memory>
#include <unordered_map>

#include "pg/fence.h"

extern "C" {
#include <utils/syscache.h>
}

namespace cqap::pg {

// What this process keeps for each index, by the OID of its definition. Adding an entry removes
// those of dropped indexes, so that a long-lived connection does not grow with the DDL it has seen.
template <typename Entry>
class DefinitionMap {
 public:
  // A new entry is constructed from the OID.
  std::shared_ptr<Entry> find_or_add(Oid definition) {
    if (const auto found = entries_.find(definition); found != entries_.end()) return found->second;
    std::erase_if(entries_, [](const auto& known) {
      return !call([&] { return SearchSysCacheExists1(PROCOID, ObjectIdGetDatum(known.first)); });
    });
    return entries_.emplace(definition, std::make_shared<Entry>(definition)).first->second;
  }

 private:
  std::unordered_map<Oid, std::shared_ptr<Entry>> entries_;
};

}  // namespace cqap::pg
