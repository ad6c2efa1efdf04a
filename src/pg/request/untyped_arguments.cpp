// The forms of cqap_answer, cqap_answer_batch and cqap_explain that take their arguments as text.
//
// PostgreSQL infers no type for a bind parameter that is passed as "any", so a driver that sends
// untyped parameters cannot call those functions. Given a form with VARIADIC text[], it infers
// text. That form calls the other with each string as an untyped literal.

#include "pg/sql_function.h"
#include "pg/translate/tree.h"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <utils/array.h>
#include <utils/builtins.h>

Datum cqap_answer(PG_FUNCTION_ARGS);
Datum cqap_answer_batch(PG_FUNCTION_ARGS);
Datum cqap_explain(PG_FUNCTION_ARGS);
}

namespace cqap::pg {
namespace {

// Runs inside the fence. The call that is passed on needs an FmgrInfo of its own, whose expression
// gives the arguments' types.
FmgrInfo* inner_function(FmgrInfo* outer, Oid type, int count) {
  auto* inner = static_cast<FmgrInfo*>(outer->fn_extra);
  if (inner != nullptr && inner->fn_nargs == count + 1) return inner;
  MemoryContext caller = MemoryContextSwitchTo(outer->fn_mcxt);
  List* arguments = lappend(NIL, makeNullConst(TEXTOID, -1, InvalidOid));
  for (int i = 0; i < count; ++i)
    arguments = lappend(arguments, makeNullConst(type, -1, InvalidOid));
  inner = static_cast<FmgrInfo*>(palloc(sizeof(FmgrInfo)));
  fmgr_info_copy(inner, outer, outer->fn_mcxt);
  inner->fn_nargs = static_cast<int16>(count + 1);
  inner->fn_expr = query::as_node(makeFuncExpr(outer->fn_oid, get_fn_expr_rettype(outer), arguments,
                                               InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL));
  MemoryContextSwitchTo(caller);
  outer->fn_extra = inner;
  return inner;
}

Datum pass_on(PGFunction function, FunctionCallInfo fcinfo) {
  const Datum packed = required_argument(fcinfo, 1, "args");
  return call([&] {
    ArrayType* array = DatumGetArrayTypeP(packed);
    const int count = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
    if (count >= FUNC_MAX_ARGS) {
      ereport(ERROR, (errcode(ERRCODE_TOO_MANY_ARGUMENTS),
                      errmsg("cannot pass more than %d arguments to a function", FUNC_MAX_ARGS)));
    }
    const bool is_text = ARR_ELEMTYPE(array) == TEXTOID;
    auto* inner = static_cast<FunctionCallInfo>(palloc(SizeForFunctionCallInfo(count + 1)));
    InitFunctionCallInfoData(
        *inner, inner_function(fcinfo->flinfo, is_text ? UNKNOWNOID : ARR_ELEMTYPE(array), count),
        count + 1, fcinfo->fncollation, fcinfo->context, fcinfo->resultinfo);
    inner->args[0] = fcinfo->args[0];
    ArrayIterator elements = array_create_iterator(array, 0, nullptr);
    for (int i = 1; i <= count; ++i) {
      NullableDatum& argument = inner->args[i];
      array_iterate(elements, &argument.value, &argument.isnull);
      if (is_text && !argument.isnull) {
        argument.value = CStringGetDatum(TextDatumGetCString(argument.value));
      }
    }
    const Datum result = function(inner);
    fcinfo->isnull = inner->isnull;
    return result;
  });
}

Datum sql_answer_text(FunctionCallInfo fcinfo) { return pass_on(cqap_answer, fcinfo); }
Datum sql_answer_batch_text(FunctionCallInfo fcinfo) { return pass_on(cqap_answer_batch, fcinfo); }
Datum sql_explain_text(FunctionCallInfo fcinfo) { return pass_on(cqap_explain, fcinfo); }

}  // namespace
}  // namespace cqap::pg

CQAP_SQL_FUNCTION(answer_text)
CQAP_SQL_FUNCTION(answer_batch_text)
CQAP_SQL_FUNCTION(explain_text)
