#include "pg/translate/translation.h"

#include <utility>

#include "pg/translate/analyse/expand.h"
#include "pg/translate/distinct/without_duplicates.h"
#include "pg/translate/divide/split.h"
#include "pg/translate/encode/row_encoder.h"
#include "pg/translate/layout/fingerprint.h"
#include "pg/translate/layout/key_type.h"
#include "pg/translate/rim/rim.h"
#include "pg/translate/work_limit.h"

extern "C" {
#include <catalog/pg_type.h>
#include <executor/executor.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg {

using namespace query;

namespace {

// The columns of the typed function.
TupleDesc columns_of(const Query* statement) {
  for (const TargetEntry* output : outputs_of(statement)) {
    const Oid type = type_of(output->expr);
    if (fenced(get_typtype, type) != TYPTYPE_PSEUDO) continue;
    refuse(
        "output columns of a pseudo-type",
        "Column " + in_quotes(output->resname) + " has type " + fenced(format_type_be, type) + ".",
        "Output its fields, or cast it to a named type.");
  }
  if (outputs_of(statement).empty()) {
    refuse("a query with no output columns", "A function must return something.",
           "Write SELECT EXISTS (...) to ask whether there is a row.");
  }
  return fenced(ExecCleanTypeFromTL, statement->targetList);
}

bool is_exists_test(Node* expression) {
  if (const auto* link = CQAP_NODE_IF(SubLink, expression)) {
    return link->subLinkType == EXISTS_SUBLINK;
  }
  const auto* junction = CQAP_NODE_IF(BoolExpr, expression);
  return junction != nullptr && std::ranges::all_of(items_of(junction->args), is_exists_test);
}

bool has_one_value(const Query* query) {
  if (list_length(query->targetList) != 1 || query->groupClause != NIL ||
      query->groupingSets != NIL || query->havingQual != nullptr || query->limitCount != nullptr ||
      query->limitOffset != nullptr) {
    return false;
  }
  Node* value = as_node(outputs_of(query)[0]->expr);
  return IsA(value, Aggref) ||
         (query->rtable == NIL && query->jointree->quals == nullptr && is_exists_test(value));
}

std::vector<CoreScan> bound_scans(const Split& split, const Layout& layout) {
  std::vector<CoreScan> scans = split.scans;
  for (CoreScan& scan : scans) bind_scan(scan, split.cores, layout);
  return scans;
}

// All that is worked out from the query, in the order of the steps. See README.md.
struct Parts {
  explicit Parts(const AnalysedQuery& analysed)
      : original(copy_of(analysed.query)),
        parameter_count(analysed.parameter_types.size()),
        expanded(expand(without_duplicates(analysed.query))),
        functions(functions_in(expanded.query)),
        result_columns(columns_of(expanded.query)),
        one_value(has_one_value(expanded.query)),
        split(split_statement(copy_of(expanded.query))),
        layout(lay_out(split.cores)),
        fingerprint(fingerprint_of(layout)),
        rim(split.rim, bound_scans(split, layout), analysed.parameter_types, false) {
    for (const auto& [codec, ordering] : layout.domains) {
      std::unique_ptr<KeyType>& type = owned_key_types.emplace_back();
      if (codec.kind() == DomainKind::kCustom || ordering.less != InvalidOid) {
        type = std::make_unique<SqlKeyType>(codec, ordering.less, ordering.collation);
      }
      key_types.push_back(type.get());
    }
    encoder = std::make_unique<RowEncoder>(layout, key_types);
  }

  Query* original;
  std::size_t parameter_count;
  ExpandedQuery expanded;
  std::vector<Oid> functions;
  TupleDesc result_columns;
  bool one_value;
  Split split;
  Layout layout;
  Fingerprint fingerprint;
  Rim rim;
  std::vector<std::unique_ptr<KeyType>> owned_key_types;
  std::vector<const KeyType*> key_types;
  std::unique_ptr<RowEncoder> encoder;
};

Parts parts_in(MemoryContext context, const AnalysedQuery& analysed) {
  const ContextSwitch lasting(context);
  const WorkLimit limit(size_of(analysed.query));
  return Parts(analysed);
}

}  // namespace

class Translation::State {
 public:
  explicit State(const AnalysedQuery& analysed) : parts(parts_in(context.get(), analysed)) {}

  OwnedContext context;
  Parts parts;
};

Translation::Translation(const AnalysedQuery& analysed)
    : state_(std::make_unique<State>(analysed)) {}

Translation::~Translation() = default;

const Definition& Translation::definition() const { return state_->parts.layout.definition; }
KeyTypes Translation::key_types() const { return state_->parts.key_types; }
const std::vector<Source>& Translation::sources() const { return state_->parts.encoder->sources(); }
std::uint64_t Translation::fingerprint() const { return state_->parts.fingerprint.hash; }
bool Translation::has_altered_function() const {
  return !std::ranges::all_of(state_->parts.fingerprint.functions, &FunctionVersion::is_current);
}
const std::vector<Oid>& Translation::row_types() const {
  return state_->parts.fingerprint.row_types;
}
bool Translation::can_fail_on_a_row() const { return state_->parts.encoder->can_fail(); }
const std::vector<Oid>& Translation::relations() const { return state_->parts.expanded.relations; }
const compat::RangeTable& Translation::range_table() const {
  return state_->parts.expanded.range_table;
}
const std::vector<Oid>& Translation::functions() const { return state_->parts.functions; }
TupleDesc Translation::result_columns() const { return state_->parts.result_columns; }
bool Translation::returns_one_value() const { return state_->parts.one_value; }
bool Translation::removes_duplicates() const { return could_repeat_rows(state_->parts.original); }
const Query* Translation::statement() const { return state_->parts.expanded.query; }
const std::vector<CoreQuery>& Translation::cores() const { return state_->parts.split.cores; }
const Layout& Translation::layout() const { return state_->parts.layout; }
Rim& Translation::rim() { return state_->parts.rim; }

bool Translation::has_bound() const {
  for (int core = 0; core < std::ssize(cores()); ++core) {
    for (const Operand& operand : cores()[core].operands()) {
      if (operand.kind == Operand::Kind::kCore && operand.core == core) return false;
    }
  }
  return has_core();
}

void Translation::encode_row(std::size_t source, Datums row, const RowSink& emit) {
  state_->parts.encoder->encode(source, row, emit);
}

void Translation::decode_arguments(std::span<const Value> arguments, NullableDatum* parameters) {
  const Parts& parts = state_->parts;
  std::fill_n(parameters, parts.parameter_count, NullableDatum{0, true});
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const Operand& operand = parts.layout.arguments[i];
    const Param* parameter = CQAP_NODE_IF(Param, operand.expression);
    if (operand.kind == Operand::Kind::kValue && parameter != nullptr &&
        parameter->paramkind == PARAM_EXTERN) {
      parameters[parameter->paramid - 1] = operand.codec.decode(arguments[i]);
    }
  }
}

}  // namespace cqap::pg
