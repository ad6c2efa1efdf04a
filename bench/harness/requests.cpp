#include "harness/requests.h"

#include <fmt/format.h>

#include <algorithm>

namespace cqap::bench {
namespace {

constexpr std::size_t kHubCount = 200;

void append_element(std::string& array, const std::string& text) {
  array += '"';
  for (const char c : text) {
    if (c == '"' || c == '\\') array += '\\';
    array += c;
  }
  array += '"';
}

}  // namespace

const char* name_of(Mix mix) {
  if (mix == Mix::kTraffic) return "traffic";
  if (mix == Mix::kEven) return "even";
  return mix == Mix::kHubs ? "hubs" : "related";
}

Requests Requests::slice(std::size_t begin, std::size_t end) const {
  Requests part(*edges_, arity_);
  for (std::size_t i = begin; i < end; ++i) part.add((*this)[i]);
  return part;
}

Parameters Requests::arguments(std::size_t i) const {
  Parameters texts;
  for (const Id id : (*this)[i]) texts.push_back(edges_->text(id));
  return texts;
}

Parameters Requests::arrays() const {
  Parameters arrays(arity_, "{");
  for (std::size_t i = 0; i < ids_.size(); ++i) {
    std::string& array = arrays[i % arity_];
    if (i >= arity_) array += ',';
    append_element(array, edges_->text(ids_[i]));
  }
  for (std::string& array : arrays) array += '}';
  return arrays;
}

std::string Requests::array_parameters() const {
  std::string list;
  for (std::size_t i = 1; i <= arity_; ++i) {
    list += fmt::format("{}${}::{}[]", i > 1 ? ", " : "", i, edges_->sql_type());
  }
  return list;
}

std::string Requests::rows_sql() const {
  std::string sql = "SELECT";
  for (std::size_t i = 1; i <= arity_; ++i) {
    sql += fmt::format("{0} unnest(${1}::{2}[]) AS a{1}", i > 1 ? "," : "", i, edges_->sql_type());
  }
  return sql;
}

std::vector<Id> keys_by_rows(const Edges& edges, Column column) {
  std::vector<Id> keys;
  for (Id id = 0; id < edges.id_limit(); ++id) {
    if (!edges.list(column, id).empty()) keys.push_back(id);
  }
  std::stable_sort(keys.begin(), keys.end(), [&](Id a, Id b) {
    return edges.list(column, a).size() > edges.list(column, b).size();
  });
  return keys;
}

Id draw(std::span<const Id> values, Random& random) { return values[random() % values.size()]; }

Requests draw_requests(const Workload& workload, const Edges& edges, Mix mix, std::size_t count,
                       Random& random) {
  const std::vector<Column> columns = workload.parameters();
  std::vector<std::vector<Id>> keys;
  if (mix == Mix::kHubs || mix == Mix::kEven) {
    keys = {keys_by_rows(edges, Column::kSrc), keys_by_rows(edges, Column::kDst)};
  }

  Requests requests(edges, columns.size());
  std::vector<Id> request;
  while (requests.size() < count) {
    const Id shared = draw(edges.values(other(workload.keys)), random);
    request.clear();
    for (const Column column : columns) {
      std::span<const Id> pool = edges.values(column);
      if (!keys.empty()) pool = keys[static_cast<int>(column)];
      if (mix == Mix::kHubs) pool = pool.first(std::min(pool.size(), kHubCount));
      if (mix == Mix::kRelated) pool = edges.list(other(column), shared);
      request.push_back(draw(pool, random));
    }
    requests.add(request);
  }
  return requests;
}

std::string parameter_list(const Workload& workload) {
  std::string list = "$1";
  for (std::size_t i = 2; i <= workload.parameters().size(); ++i) list += fmt::format(", ${}", i);
  return list;
}

std::string for_row(const std::string& sql) {
  std::string out;
  for (const char c : sql) out += c == '$' ? std::string("r.a") : std::string(1, c);
  return out;
}

}  // namespace cqap::bench
