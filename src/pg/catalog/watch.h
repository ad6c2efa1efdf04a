#pragma once

#include <bitset>
#include <cstdint>
#include <vector>

#include "pg/postgres.h"

namespace cqap::pg {

// Listens for PostgreSQL's cache invalidations, to tell whether something read from the catalogs
// may be out of date. Construct it before reading, and call `narrow` afterwards: a change that
// arrives in between is then not lost. It learns only of the invalidations that the process has
// accepted, as it does whenever it takes a new lock.
class CatalogWatch {
 public:
  enum class Scope : std::uint8_t {
    kRelations,   // only the relations given to `narrow`
    kEverything,  // also any function, type, operator or role
  };

  explicit CatalogWatch(Scope scope);
  ~CatalogWatch();
  CatalogWatch(const CatalogWatch&) = delete;
  CatalogWatch& operator=(const CatalogWatch&) = delete;

  // Names the relations that matter, once they are known. Their earlier changes count too.
  void narrow(std::vector<Oid> relations);
  // Once true, this stays true.
  bool fired() const { return fired_; }

 private:
  friend void connect_invalidations();
  static void on_relation(Datum argument, Oid relation);
  static void on_object(Datum argument, int cache, uint32 hash);

  // All live watches are in one list, which the callbacks walk.
  static CatalogWatch* first_;
  CatalogWatch* next_;
  Scope scope_;
  bool fired_ = false;
  bool narrowed_ = false;
  // The relations that changed before `narrow`, by OID modulo the size, since a callback must not
  // allocate. A collision only makes the watch fire needlessly, so any size would be right.
  std::bitset<4096> changed_;
  std::vector<Oid> relations_;  // sorted
};

// Registers the callbacks. It is called once, from _PG_init.
void connect_invalidations();

}  // namespace cqap::pg
