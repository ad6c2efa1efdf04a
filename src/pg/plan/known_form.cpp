#include "pg/plan/known_form.h"

#include <algorithm>
#include <array>
#include <unordered_map>
#include <utility>

#include "pg/compat/permissions.h"
#include "pg/plan/replacement.h"
#include "pg/translate/tree.h"

extern "C" {
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <miscadmin.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg {

using namespace query;

namespace {

// These limits are judgments, not measurements. A form takes about 110 kB, and few
// applications have this many joins over indexed tables in steady use.
constexpr std::size_t kMostForms = 256;
// More forms of one shape than this suggest a constant that is new in each request.
constexpr int kFormsMatchedAtFirstSight = 8;

class FormCache {
 public:
  template <typename Test>
  std::shared_ptr<KnownForm> find(std::uint32_t hash, Test is_wanted) {
    const auto [first, last] = forms_.equal_range(hash);
    for (auto place = first; place != last; ++place) {
      if (!is_wanted(*place->second.form)) continue;
      place->second.used_at = ++clock_;
      return place->second.form;
    }
    return nullptr;
  }

  bool admits(const Form& form) {
    if (std::exchange(seen_[form.hash % seen_.size()], form.hash) == form.hash) return true;
    return std::ranges::count(forms_, form.shape_hash, [](const auto& item) {
             return item.second.form->shape_hash();
           }) < kFormsMatchedAtFirstSight;
  }

  std::shared_ptr<KnownForm> add(std::shared_ptr<KnownForm> form) {
    // DDL can give a statement another form for good, and the old one would keep its index's old
    // catalog alive. One that does come again has to be matched anew in any case.
    std::erase_if(forms_, [](const auto& item) { return item.second.form->is_invalidated(); });
    if (forms_.size() >= kMostForms) {
      forms_.erase(std::ranges::min_element(forms_, {},
                                            [](const auto& item) { return item.second.used_at; }));
    }
    forms_.emplace(form->hash(), Slot{form, ++clock_});
    return form;
  }

 private:
  struct Slot {
    std::shared_ptr<KnownForm> form;
    std::uint64_t used_at;
  };
  std::unordered_multimap<std::uint32_t, Slot> forms_;
  std::uint64_t clock_ = 0;
  std::array<std::uint32_t, kMostForms> seen_{};  // the hashes of some forms that were not found
};

FormCache& cache() {
  static auto& forms = *new FormCache;
  return forms;
}

Query* copy_into(MemoryContext context, const Query* query) {
  const ContextSwitch lasting(context);
  return copy_of(query);
}

std::vector<Oid> parameter_types_of(Query* query) {
  std::vector<Oid> types;
  for (const auto [node, depth] : nodes_of(query)) {
    const auto* parameter = CQAP_NODE_IF(Param, node);
    if (parameter == nullptr || parameter->paramkind != PARAM_EXTERN) continue;
    if (parameter->paramid > std::ssize(types)) types.resize(parameter->paramid);
    types[parameter->paramid - 1] = parameter->paramtype;
  }
  return types;
}

std::vector<Oid> relations_of(Query* query) {
  std::vector<Oid> relations;
  for (const auto [node, depth] : nodes_of(query)) {
    const auto* entry = CQAP_NODE_IF(RangeTblEntry, node);
    if (entry != nullptr && entry->relid != InvalidOid) intern(relations, entry->relid);
  }
  return relations;
}

// The obstacles that it takes the catalogs to see.
const char* obstacle_in(Query* query, std::vector<Oid> types) {
  if (fenced(contain_volatile_functions, as_node(query)))
    return "the statement calls a volatile function";
  for (const TargetEntry* output : outputs_of(query)) types.push_back(type_of(output->expr));
  const auto is_pseudo_type = [](Oid type) {
    return type != UNKNOWNOID && fenced(get_typtype, type) == TYPTYPE_PSEUDO;
  };
  return std::ranges::any_of(types, is_pseudo_type)
             ? "an output or a parameter has a pseudo-type, such as record"
             : nullptr;
}

}  // namespace

KnownForm::KnownForm(const Query* query, std::uint32_t shape_hash, std::uint32_t hash)
    : query_(copy_into(context_.get(), query)),
      shape_hash_(shape_hash),
      hash_(hash),
      parameter_types_(parameter_types_of(query_)),
      plain_sql_(query_, parameter_types_, "a statement that cqap left to plain SQL") {
  start_watch();
}

void KnownForm::start_watch() {
  auto watch = std::make_unique<CatalogWatch>(CatalogWatch::Scope::kRelations);
  watch->narrow(relations_of(query_));
  watch_ = std::move(watch);
}

const char* KnownForm::text() {
  if (text_ == nullptr) set_text(fenced(nodeToString, query_));
  return text_;
}

void KnownForm::set_text(const char* text) {
  text_ = fenced(MemoryContextStrdup, context_.get(), text);
}

bool KnownForm::is_invalidated() const {
  return watch_->fired() || (result_.match != nullptr && result_.match->catalog->is_stale());
}

const MatchResult& KnownForm::result() {
  return is_stale() ? result(candidates_for(query_)) : result_;
}

const MatchResult& KnownForm::result(const Candidates& candidates) {
  if (is_stale() || candidates != candidates_) {
    forget_result();
    candidates_ = candidates;
    match();
  }
  return result_;
}

// A match also goes stale with its index's catalog, which watches functions, types and roles. A
// miss that outlives a change to one of those does no harm.
void KnownForm::match() {
  const ScratchContext scratch;
  start_watch();
  result_ = {};
  if (const char* obstacle = obstacle_in(query_, parameter_types_)) {
    for (const IndexOutline* outline : outlines_of(candidates_))
      result_.refusals.push_back({outline->definition, obstacle});
  } else {
    result_ = find_match(query_, parameter_types_, Candidates(candidates_));
  }
  if (result_.match != nullptr) {
    if (replacement_ == nullptr) replacement_ = copy_into(context_.get(), replacement_for(query_));
    is_parallel_unsafe_ = fenced(max_parallel_hazard, query_) == PROPARALLEL_UNSAFE;
    functions_ = functions_in(query_);
    permitted_user_ = InvalidOid;
  }
  has_result_ = result_.may_be_kept;
}

bool KnownForm::may_call_functions() {
  const Oid user = GetUserId();
  if (user == permitted_user_) return true;
  for (const Oid function : functions_) {
    if (fenced(compat::object_privilege, ProcedureRelationId, function, user, ACL_EXECUTE) !=
        ACLCHECK_OK)
      return false;
  }
  permitted_user_ = user;
  return true;
}

std::shared_ptr<KnownForm> known_form(const Form& form) {
  std::shared_ptr<KnownForm> found =
      cache().find(form.hash, [&](KnownForm& known) { return same(known.query(), form.query); });
  if (found != nullptr || !cache().admits(form)) return found;
  return cache().add(std::make_shared<KnownForm>(form.query, form.shape_hash, form.hash));
}

std::shared_ptr<KnownForm> known_form(const char* text, std::uint32_t shape_hash,
                                      std::uint32_t hash) {
  std::shared_ptr<KnownForm> found =
      cache().find(hash, [&](KnownForm& known) { return strcmp(known.text(), text) == 0; });
  if (found != nullptr) return found;
  const auto* query = static_cast<const Query*>(fenced(stringToNode, text));
  found = std::make_shared<KnownForm>(query, shape_hash, hash);
  found->set_text(text);
  return cache().add(std::move(found));
}

}  // namespace cqap::pg
