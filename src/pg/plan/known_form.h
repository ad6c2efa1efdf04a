#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "pg/catalog/watch.h"
#include "pg/plan/match.h"

// The forms that this process has met lately, each with the index that serves it or the reasons why
// none does. Matching takes a millisecond or so, and looking a form up a few microseconds.

namespace cqap::pg {

class KnownForm {
 public:
  KnownForm(const Query* query, std::uint32_t shape_hash, std::uint32_t hash);

  const Query* query() const { return query_; }
  std::uint32_t shape_hash() const { return shape_hash_; }
  std::uint32_t hash() const { return hash_; }
  // The query as nodeToString writes it. That is how a plan holds it, since text is quick to copy.
  const char* text();
  void set_text(const char* text);

  // Up to date with the catalogs. The form's relations must be locked.
  const MatchResult& result();
  // The same, but it also looks again if the tables have other indexes than last time.
  const MatchResult& result(const Candidates& candidates);
  // Whether the catalogs may have changed since the form was made or last matched.
  bool is_invalidated() const;
  bool is_stale() const { return !has_result_ || is_invalidated(); }
  void forget_result() { has_result_ = false; }

  // What follows is known once an index serves the form.

  // A SELECT of the form's outputs from one function, whose call is left for the caller to fill
  // in. Its range table keeps the form's relations, for their privileges, locks and invalidations.
  const Query* replacement() const { return replacement_; }
  bool is_parallel_unsafe() const { return is_parallel_unsafe_; }
  // Whether the current user may call all of the form's functions, some of which the index has
  // called for it.
  bool may_call_functions();

  PlainSql& plain_sql() { return plain_sql_; }

 private:
  void start_watch();
  void match();

  OwnedContext context_;
  Query* query_;
  std::uint32_t shape_hash_;
  std::uint32_t hash_;
  const char* text_ = nullptr;
  std::vector<Oid> parameter_types_;
  PlainSql plain_sql_;

  std::unique_ptr<CatalogWatch> watch_;
  bool has_result_ = false;
  Candidates candidates_;
  MatchResult result_;
  Query* replacement_ = nullptr;
  bool is_parallel_unsafe_ = false;
  std::vector<Oid> functions_;
  Oid permitted_user_ = InvalidOid;
};

// Finds or adds a form that has no obstacle. Returns null if the form is not worth matching yet:
// it is new, and many others differ from it only in their constants.
std::shared_ptr<KnownForm> known_form(const Form& form);

// Finds or adds the form that a plan holds.
std::shared_ptr<KnownForm> known_form(const char* text, std::uint32_t shape_hash,
                                      std::uint32_t hash);

}  // namespace cqap::pg
