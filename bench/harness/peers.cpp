#include "harness/peers.h"

#include <fmt/core.h>

#include "harness/tables.h"

namespace cqap::bench {
namespace {

// `statements` may name the new table, the source, and its columns of sets and of members.
std::string provide_peer_table(Connection& connection, const Workload& workload,
                               const std::string& kind, const std::string& statements) {
  std::string table = fmt::format("{}_{}_by_{}", kind, workload.table, name_of(workload.keys));
  if (!table_exists(connection, table)) {
    connection.run(fmt::format(fmt::runtime(statements), fmt::arg("table", table),
                               fmt::arg("source", workload.table),
                               fmt::arg("set", name_of(workload.keys)),
                               fmt::arg("member", name_of(other(workload.keys)))));
    connection.run("VACUUM (FREEZE, ANALYZE) " + table);
  }
  return table;
}

}  // namespace

Peer gin_on_arrays(Connection& connection, const Workload& workload, const Edges& edges) {
  const std::string table = provide_peer_table(
      connection, workload, "gin",
      "CREATE TABLE {table} AS SELECT {member} AS member, array_agg({set} ORDER BY {set}) AS sets "
      "FROM {source} GROUP BY 1 ORDER BY 1;"
      "CREATE INDEX ON {table} USING gin (sets)");
  const std::string from =
      fmt::format("FROM {0} WHERE sets @> ARRAY[$1::{1}, $2::{1}]", table, edges.sql_type());
  if (workload.output == Output::kList) return {table, {"SELECT member " + from}};
  if (workload.output == Output::kCount) return {table, {"SELECT count(*) " + from}};
  // Under EXISTS the planner hopes for an early row, and may scan the table instead.
  return {table, {"SELECT EXISTS (SELECT " + from + ")", "SELECT count(*) > 0 " + from}};
}

bool has_roaring_bitmaps(Connection& connection) {
  return connection.run("SELECT FROM pg_available_extensions WHERE name = 'roaringbitmap'").rows() >
         0;
}

Peer roaring_bitmaps(Connection& connection, const Workload& workload, const Edges& edges) {
  connection.run("CREATE EXTENSION IF NOT EXISTS roaringbitmap");
  // A bitmap holds only integers. It is spared the cost of turning them back into text.
  const bool numbered = std::string_view(edges.sql_type()) == "text";
  const std::string number = numbered ? "dense_rank() OVER (ORDER BY {member})" : "{member}";
  // Bitmaps of up to a page stay in their rows, where they are quickest to read.
  const std::string table =
      provide_peer_table(connection, workload, "roaring",
                         "CREATE TABLE {table} WITH (toast_tuple_target = 8160) AS "
                         "SELECT key, rb_runoptimize(rb_build_agg(number::integer)) AS members "
                         "FROM (SELECT {set}, " +
                             number +
                             " FROM {source}) AS numbered(key, number) GROUP BY 1 ORDER BY 1;"
                             "ALTER TABLE {table} ADD PRIMARY KEY (key)");
  const auto select = [&](const std::string& expression) {
    return fmt::format("SELECT {0} FROM {1} a, {1} b WHERE a.key = $1 AND b.key = $2", expression,
                       table);
  };
  if (workload.output == Output::kExists)
    return {table, {select("rb_intersect(a.members, b.members)")}};
  if (workload.output == Output::kCount)
    return {table, {select("rb_and_cardinality(a.members, b.members)")}};
  return {table,
          {select("rb_iterate(rb_and(a.members, b.members))"),
           select("unnest(rb_to_array(rb_and(a.members, b.members)))")},
          numbered};
}

}  // namespace cqap::bench
