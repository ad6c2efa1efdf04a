#include "harness/workload.h"

#include <fmt/format.h>

#include <numeric>

namespace cqap::bench {
namespace {

struct Join {
  std::string tables;
  std::vector<std::string> bound;  // the column that each parameter fixes
  std::string member;

  std::string from_where() const {
    std::string sql = "FROM " + tables;
    for (std::size_t i = 0; i < bound.size(); ++i) {
      sql += fmt::format(" {} {} = ${}", i == 0 ? "WHERE" : "AND", bound[i], i + 1);
    }
    return sql;
  }
};

Join path_join(const std::string& table, int hops) {
  Join join{table + " e1", {"e1.src", fmt::format("e{}.dst", hops)}, {}};
  for (int i = 2; i <= hops; ++i) {
    join.tables += fmt::format(" JOIN {0} e{1} ON e{1}.src = e{2}.dst", table, i, i - 1);
  }
  return join;
}

Join star_join(const std::string& table, int size, Column keys) {
  const char* member = name_of(other(keys));
  Join join{table + " e1", {}, fmt::format("e1.{}", member)};
  for (int i = 1; i <= size; ++i) {
    if (i > 1) join.tables += fmt::format(" JOIN {0} e{1} ON e{1}.{2} = e1.{2}", table, i, member);
    join.bound.push_back(fmt::format("e{}.{}", i, name_of(keys)));
  }
  return join;
}

Join join_of(const Workload& workload) {
  return workload.shape == Shape::kStar ? star_join(workload.table, workload.size, workload.keys)
                                        : path_join(workload.table, workload.size);
}

}  // namespace

std::vector<Column> Workload::parameters() const {
  if (shape != Shape::kStar) return {Column::kSrc, Column::kDst};
  return std::vector<Column>(size, keys);
}

std::string Workload::sql() const {
  if (shape == Shape::kShortPath) {
    std::vector<std::string> branches;
    for (int hops = 1; hops <= size; ++hops) {
      branches.push_back(fmt::format("EXISTS (SELECT {})", path_join(table, hops).from_where()));
    }
    return fmt::format("SELECT {}", fmt::join(branches, " OR "));
  }
  const Join join = join_of(*this);
  switch (output) {
    case Output::kExists:
      return fmt::format("SELECT EXISTS (SELECT {})", join.from_where());
    case Output::kCount:
      return "SELECT count(*) " + join.from_where();
    case Output::kList:
      return fmt::format("SELECT {} {}", join.member, join.from_where());
    case Output::kFirstRows:
      break;
  }
  return fmt::format("SELECT {0} {1} ORDER BY {0} LIMIT {2}", join.member, join.from_where(),
                     kFirstRowCount);
}

std::string Workload::full_view_sql() const {
  const Join join = join_of(*this);
  std::vector<std::string> columns;
  for (std::size_t i = 0; i < join.bound.size(); ++i) {
    columns.push_back(fmt::format("{} AS a{}", join.bound[i], i + 1));
  }
  if (output == Output::kList) columns.push_back(join.member + " AS member");
  return fmt::format("SELECT DISTINCT {} FROM {}", fmt::join(columns, ", "), join.tables);
}

double Workload::full_join_rows(const Edges& edges) const {
  std::vector<double> rows(edges.id_limit(), 1);  // for each member, or each end of a path
  for (int atom = 0; atom < size; ++atom) {
    std::vector<double> next(rows.size());
    for (Id id = 0; id < rows.size(); ++id) {
      if (shape == Shape::kStar) {
        next[id] = rows[id] * static_cast<double>(edges.list(other(keys), id).size());
      } else {
        for (const Id from : edges.list(Column::kDst, id)) next[id] += rows[from];
      }
    }
    rows = std::move(next);
  }
  return std::accumulate(rows.begin(), rows.end(), 0.0);
}

Workload path_exists(const std::string& table, int hops) {
  return {fmt::format("{}_hops{}", table, hops), table, Shape::kPath, hops, Output::kExists};
}

Workload sets_meet(const std::string& table, int sets) {
  return {fmt::format("{}_meet{}", table, sets), table, Shape::kStar, sets, Output::kExists};
}

Workload shared_members(const std::string& table, int sets) {
  return {fmt::format("{}_list{}", table, sets), table, Shape::kStar, sets, Output::kList};
}

std::vector<Workload> graph_workloads(const std::string& table) {
  return {path_exists(table, 2),
          path_exists(table, 3),
          path_exists(table, 4),
          {table + "_both", table, Shape::kStar, 2, Output::kList, Column::kDst}};
}

std::vector<Workload> standard_workloads() {
  std::vector<Workload> workloads;
  for (const char* table : {"slashdot", "cnr"}) {
    for (const Workload& workload : graph_workloads(table)) workloads.push_back(workload);
  }
  for (const char* table : {"census", "wordnet"}) {
    for (const int sets : {2, 3}) workloads.push_back(sets_meet(table, sets));
    for (const int sets : {2, 3}) workloads.push_back(shared_members(table, sets));
  }
  return workloads;
}

}  // namespace cqap::bench
