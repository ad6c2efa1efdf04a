#include "pg/request/conversion.h"

#include "pg/sql_function.h"

extern "C" {
#include <catalog/pg_type.h>
#include <executor/executor.h>
#include <parser/parse_coerce.h>
#include <parser/parse_collate.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg {

Conversion::Conversion(Oid from, Oid to, std::size_t position) : is_needed_(from != to), to_(to) {
  if (!is_needed_ || from == UNKNOWNOID) return;
  Node* cast = call([&] {
    CaseTestExpr* input = makeNode(CaseTestExpr);
    input->typeId = from;
    input->typeMod = -1;
    input->collation = get_typcollation(from);
    return coerce_to_target_type(nullptr, reinterpret_cast<Node*>(input), from, to, -1,
                                 COERCION_ASSIGNMENT, COERCE_IMPLICIT_CAST, -1);
  });
  if (cast == nullptr) {
    raise(ERRCODE_DATATYPE_MISMATCH,
          "parameter $" + std::to_string(position) + " of type " + type_name(from) +
              " cannot be coerced to the expected type " + type_name(to),
          "", "You will need to rewrite or cast the expression.");
  }
  call([&] {
    assign_expr_collations(nullptr, cast);
    cast_ = ExecInitExpr(reinterpret_cast<Expr*>(cast), nullptr);
    context_ = CreateStandaloneExprContext();
  });
}

NullableDatum Conversion::convert(NullableDatum value) const {
  return call([&] {
    NullableDatum result{0, value.isnull};
    if (cast_ != nullptr) {
      context_->caseValue_datum = value.value;
      context_->caseValue_isNull = value.isnull;
      result.value = ExecEvalExpr(cast_, context_, &result.isnull);
    } else {
      Oid input = InvalidOid;
      Oid input_parameter = InvalidOid;
      getTypeInputInfo(to_, &input, &input_parameter);
      result.value = OidInputFunctionCall(
          input, value.isnull ? nullptr : DatumGetCString(value.value), input_parameter, -1);
    }
    return result;
  });
}

std::string text_of(Oid type, Datum value) {
  return call([&] {
    Oid output = InvalidOid;
    bool is_varlena = false;
    getTypeOutputInfo(type, &output, &is_varlena);
    return OidOutputFunctionCall(output, value);
  });
}

}  // namespace cqap::pg
