#include "pg/plan/replacement.h"

#include "pg/catalog/function_body.h"
#include "pg/compat/permissions.h"
#include "pg/plan/levels.h"
#include "pg/translate/tree.h"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
}

namespace cqap::pg {

using namespace query;

namespace {

RangeTblFunction* function_of(Query* replacement) {
  return linitial_node(RangeTblFunction, entry_of(replacement, 1)->functions);
}

}  // namespace

Query* replacement_for(Query* form) {
  RangeTblFunction* function = CQAP_NEW_NODE(RangeTblFunction);
  FuncExpr* rows = fenced(makeFuncExpr, extension_function("cqap_rows", {REGPROCEDUREOID, ANYOID}),
                          RECORDOID, NIL, InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
  rows->funcretset = true;
  function->funcexpr = as_node(rows);
  RangeTblEntry* entry = CQAP_NEW_NODE(RangeTblEntry);
  entry->rtekind = RTE_FUNCTION;
  entry->eref = fenced(makeAlias, "cqap", NIL);
  entry->inFromCl = true;
  append(entry->functions, function);
  Query* query = select_from(entry, nullptr);
  query->hasSubLinks = false;
  query->sortClause = order_of_outputs(form);
  for (TargetEntry* output : outputs_of(form)) {
    call([&] {
      Var* column = makeVarFromTargetEntry(1, output);
      TargetEntry* target = flatCopyTargetEntry(output);
      target->expr = &column->xpr;
      target->ressortgroupref = output->ressortgroupref != 0 ? output->resno : 0;
      query->targetList = lappend(query->targetList, target);
      auto* name = makeString(output->resname != nullptr ? output->resname : pstrdup("?column?"));
      entry->eref->colnames = lappend(entry->eref->colnames, name);
      function->funccolnames = lappend(function->funccolnames, name);
      function->funccoltypes = lappend_oid(function->funccoltypes, column->vartype);
      function->funccoltypmods = lappend_int(function->funccoltypmods, column->vartypmod);
      function->funccolcollations = lappend_oid(function->funccolcollations, column->varcollid);
      ++function->funccolcount;
    });
  }
  const compat::RangeTable relations = relations_in(form);
  call([&] { compat::add_entries(query, relations); });
  return query;
}

void set_call(Query* replacement, Oid definition, const ServedLevel& served, List* arguments) {
  call([&] {
    auto* lasting = static_cast<ServedLevel*>(palloc(sizeof served));
    *lasting = served;
    List* all = lappend(NIL, makeConst(REGPROCEDUREOID, -1, InvalidOid, sizeof(Oid),
                                       ObjectIdGetDatum(definition), false, true));
    all = lappend(all, makeConst(INTERNALOID, -1, InvalidOid, sizeof(void*),
                                 PointerGetDatum(lasting), false, true));
    castNode(FuncExpr, function_of(replacement)->funcexpr)->args =
        list_concat(all, static_cast<List*>(copyObjectImpl(arguments)));
  });
}

const ServedLevel* served_level_of(const FuncExpr* call) {
  if (list_length(call->args) < 2) return nullptr;
  const auto* second = CQAP_NODE_IF(Const, lsecond(call->args));
  if (second == nullptr || second->consttype != INTERNALOID || second->constisnull) return nullptr;
  return reinterpret_cast<const ServedLevel*>(DatumGetPointer(second->constvalue));
}

}  // namespace cqap::pg
