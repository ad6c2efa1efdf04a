#include "pg/catalog/dependencies.h"

#include <algorithm>
#include <array>
#include <set>
#include <tuple>

#include "pg/fence.h"

extern "C" {
#include <access/genam.h>
#include <access/htup_details.h>
#include <access/stratnum.h>
#include <access/table.h>
#include <catalog/dependency.h>
#include <catalog/pg_depend.h>
#include <miscadmin.h>
#include <utils/fmgroids.h>
}

namespace cqap::pg {
namespace {

enum class Side : bool { kDependent, kReferenced };

// Calls visit(row) inside the fence, for the rows of pg_depend that have `object` on this side.
template <typename Visit>
void scan_dependencies(const ObjectAddress& object, Side side, Visit visit) {
  const bool referenced = side == Side::kReferenced;
  call([&] {
    CHECK_FOR_INTERRUPTS();
    std::array<ScanKeyData, 3> keys{};
    ScanKeyInit(&keys[0], referenced ? Anum_pg_depend_refclassid : Anum_pg_depend_classid,
                BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(object.classId));
    ScanKeyInit(&keys[1], referenced ? Anum_pg_depend_refobjid : Anum_pg_depend_objid,
                BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(object.objectId));
    ScanKeyInit(&keys[2], referenced ? Anum_pg_depend_refobjsubid : Anum_pg_depend_objsubid,
                BTEqualStrategyNumber, F_INT4EQ, Int32GetDatum(object.objectSubId));
    ::Relation catalog = table_open(DependRelationId, AccessShareLock);
    SysScanDesc scan =
        systable_beginscan(catalog, referenced ? DependReferenceIndexId : DependDependerIndexId,
                           true, nullptr, object.objectSubId != 0 ? 3 : 2, keys.data());
    while (HeapTuple tuple = systable_getnext(scan))
      visit(*reinterpret_cast<Form_pg_depend>(GETSTRUCT(tuple)));
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
  });
}

}  // namespace

std::vector<Oid> dependents(const ObjectAddress& referenced, Oid of_class) {
  std::vector<Oid> found;
  scan_dependencies(referenced, Side::kReferenced, [&](const FormData_pg_depend& row) {
    if (row.classid == of_class) found.push_back(row.objid);
  });
  std::ranges::sort(found);
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

std::vector<Oid> reached_by_drop(std::vector<ObjectAddress> objects, DropBehavior behavior,
                                 Oid of_class) {
  std::set<std::tuple<Oid, Oid, int32>> reached;
  while (!objects.empty()) {
    const ObjectAddress object = objects.back();
    objects.pop_back();
    if (!reached.emplace(object.classId, object.objectId, object.objectSubId).second) continue;
    scan_dependencies(object, Side::kReferenced, [&](const FormData_pg_depend& row) {
      if (behavior == DROP_CASCADE || row.deptype != DEPENDENCY_NORMAL)
        objects.push_back({row.classid, row.objid, row.objsubid});
    });
    // An object that is part of another, as a rule is of its view, takes the whole with it.
    if (behavior != DROP_CASCADE) continue;
    scan_dependencies(object, Side::kDependent, [&](const FormData_pg_depend& row) {
      if (row.deptype == DEPENDENCY_INTERNAL && row.objsubid == object.objectSubId)
        objects.push_back({row.refclassid, row.refobjid, row.refobjsubid});
    });
  }
  std::vector<Oid> found;
  for (const auto& [catalog, oid, column] : reached) {
    if (catalog == of_class && (found.empty() || found.back() != oid)) found.push_back(oid);
  }
  return found;
}

void drop_along_with(Oid dependent_class, Oid dependent, Oid referenced_class, Oid referenced) {
  const ObjectAddress from{dependent_class, dependent, 0};
  const ObjectAddress to{referenced_class, referenced, 0};
  call([&] { recordDependencyOn(&from, &to, DEPENDENCY_AUTO); });
}

}  // namespace cqap::pg
