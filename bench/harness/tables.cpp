#include "harness/tables.h"

#include <fmt/core.h>
#include <zlib.h>

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <set>

#include "harness/requests.h"
#include "harness/timings.h"

namespace cqap::bench {
namespace {

constexpr int kLightestClass = 4;
constexpr int kHeaviestClass = 11;

std::string btrees_sql(const std::string& table) {
  return fmt::format("CREATE INDEX ON {0} (src, dst); CREATE INDEX ON {0} (dst, src)", table);
}

std::set<Id> random_set(std::size_t size, Id universe, Random& random) {
  std::set<Id> members;
  while (members.size() < size) members.insert(random() % universe);
  return members;
}

// Calls `use` with j for each set of 2^j members that `rows` rows of each class make.
void for_each_set(int rows, const std::function<void(int j)>& use) {
  for (int j = kLightestClass; j <= kHeaviestClass; ++j) {
    for (int i = 0; i < rows >> j; ++i) use(j);
  }
}

std::string class_rows() {
  Random random(1);
  std::string lines;
  Id set = 0;
  for_each_set(1 << 17, [&](int j) {
    for (const Id member : random_set(1U << j, 1U << 2 * j, random)) {
      lines += fmt::format("{}\t{}\n", set, member);
    }
    ++set;
  });
  return lines;
}

// Every vertex has one of four colours, and edges keep to a colour. Heavy sources have the first
// two and heavy targets the others, so a search between them finds much and never meets. Light
// ones have any, so that every edge lies on some path.
std::string layer_rows() {
  constexpr Id kColours = 4;
  constexpr Id kPerColour = 4096;  // in each middle layer
  constexpr Id kLayer = kColours * kPerColour;
  constexpr int kFirstHeavyClass = 8;
  constexpr std::size_t kMiddleDegree = 16;

  Random random(1);
  std::string lines;
  const auto link = [&](Id vertex, bool outwards, std::size_t degree, Id layer, Id colour) {
    for (const Id i : random_set(degree, kPerColour, random)) {
      const Id middle = layer * kLayer + i * kColours + colour;
      lines += fmt::format("{}\t{}\n", outwards ? vertex : middle, outwards ? middle : vertex);
    }
  };
  for (Id vertex = 0; vertex < kLayer; ++vertex) {
    link(vertex, true, kMiddleDegree, 1, vertex % kColours);
  }
  Id next = 2 * kLayer;
  for_each_set(1 << 15, [&](int j) {
    const Id colour = random() % (j < kFirstHeavyClass ? kColours : kColours / 2);
    link(next++, true, 1U << j, 0, colour);
    link(next++, false, 1U << j, 1, kColours - 1 - colour);
  });
  return lines;
}

void create_from_lines(Connection& connection, const std::string& table, const std::string& lines,
                       const std::string& columns = "src integer, dst integer") {
  connection.run(fmt::format("CREATE TEMPORARY TABLE lines ({})", columns));
  connection.copy_in("lines", lines);
  create_table(connection, table, "SELECT src, dst FROM lines");
  connection.run("DROP TABLE lines");
}

void create_copies(Connection& connection, const std::string& table, const std::string& original) {
  create_table(connection, table,
               fmt::format("SELECT src + {0} * copy AS src, dst + {0} * "
                           "((copy + (hashint8(src::bigint * {0} + dst) % 100 = 0)::integer) % 10) "
                           "AS dst FROM generate_series(0, 9) copy, "
                           "LATERAL (SELECT * FROM {1} WHERE copy >= 0 OFFSET 0) original",
                           copy_stride(connection, original), original));
}

void create_separate_copies(Connection& connection, const std::string& table,
                            const std::string& original, int copies) {
  connection.run(
      fmt::format("CREATE TABLE {0} AS SELECT src + {2} * copy AS src, dst + {2} * copy AS dst "
                  "FROM generate_series(0, {3}) copy, LATERAL (SELECT * FROM {1} WHERE copy >= 0 "
                  "OFFSET 0) original",
                  table, original, copy_stride(connection, original), copies - 1));
  connection.run("VACUUM (FREEZE, ANALYZE) " + table);
}

// Some of the changes that are noted may never have been made.
void undo_changes(Connection& connection, const std::string& table) {
  connection.run(
      "SELECT cqap_drop(quote_ident(name)) FROM cqap_indexes WHERE starts_with(name, $1 || '_')",
      {table});
  connection.run(
      fmt::format("DELETE FROM {0} WHERE (src, dst) IN (SELECT src, dst FROM {0}_changes);"
                  "INSERT INTO {0} SELECT src, dst FROM {0}_changes WHERE NOT inserted;"
                  "DROP TABLE {0}_changes",
                  table));
  // Pages that were split would slow plain SQL, and flatter input_bytes.
  connection.run("REINDEX TABLE " + table);
  connection.run("VACUUM (FREEZE, ANALYZE) " + table);
}

}  // namespace

std::string read_file(const std::string& path) {
  const std::unique_ptr<gzFile_s, decltype(&gzclose)> file(gzopen(path.c_str(), "rb"), gzclose);
  if (!file) throw std::runtime_error("cannot open " + path);
  std::string text;
  std::array<char, 1 << 16> buffer{};
  for (int length = 0; (length = gzread(file.get(), buffer.data(), buffer.size())) > 0;) {
    text.append(buffer.data(), length);
  }
  int status = Z_OK;
  const char* message = gzerror(file.get(), &status);
  if (status != Z_OK) throw std::runtime_error(message);
  return text;
}

bool table_exists(Connection& connection, const std::string& table) {
  return connection.run("SELECT to_regclass($1) IS NOT NULL", {table}).boolean();
}

void provide_table(Connection& connection, const std::string& table, const std::string& folder) {
  static const std::map<std::string, std::string> kFiles{
      {"wiki", "wiki-vote"},        {"slashdot", "soc-slashdot0902"},
      {"cnr", "web-cnr2000"},       {"census", "roaring-census1881"},
      {"wordnet", "wordnet-gloss"}, {"retail", "fimi-retail"}};
  const auto file = [&] { return read_file(folder + "/" + kFiles.at(table) + ".tsv.gz"); };

  if (table_exists(connection, table + "_changes")) undo_changes(connection, table);
  if (table_exists(connection, table)) return;
  if (table == "classes") {
    create_from_lines(connection, table, class_rows());
  } else if (table == "layers") {
    create_from_lines(connection, table, layer_rows());
  } else if (table == "cnr10") {
    provide_table(connection, "cnr", folder);
    create_copies(connection, table, "cnr");
  } else if (table == "cnr32") {
    provide_table(connection, "cnr", folder);
    create_separate_copies(connection, table, "cnr", 32);
  } else if (table == "wordnet") {
    create_from_lines(connection, table, file(), "dst text, src text");  // the sets are the words
  } else {
    create_from_lines(connection, table, file());
  }
}

std::int64_t copy_stride(Connection& connection, const std::string& original) {
  return connection.run("SELECT greatest(max(src), max(dst)) + 1 FROM " + original).integer();
}

void create_table(Connection& connection, const std::string& table, const std::string& query) {
  connection.run(fmt::format("DROP TABLE IF EXISTS {0} CASCADE; CREATE TABLE {0} AS {1}; {2}",
                             table, query, btrees_sql(table)));
  connection.run("VACUUM (FREEZE, ANALYZE) " + table);
}

void prewarm(Connection& connection, const std::string& table) {
  connection.run(
      "SELECT count(get_raw_page(relation::text, page)) FROM "
      "(WITH heaps(id) AS (SELECT unnest(ARRAY[oid, nullif(reltoastrelid, 0)])::regclass "
      "FROM pg_class WHERE oid = $1::regclass) "
      "TABLE heaps UNION SELECT indexrelid FROM pg_index JOIN heaps ON id = indrelid) "
      "AS relations(relation), generate_series("
      "0, pg_relation_size(relation) / current_setting('block_size')::integer - 1) AS page",
      {table});
}

double time_btrees(Connection& connection, const std::string& table) {
  const Stopwatch stopwatch;
  connection.run("BEGIN; " + btrees_sql(table));
  const double seconds = stopwatch.seconds();
  connection.run("ROLLBACK");
  return seconds;
}

void change_remote_rows(Connection& connection, const std::string& table) {
  connection.run(fmt::format(
      "CREATE TABLE {0}_changes AS "
      "WITH degrees AS (SELECT v, count(*) AS n FROM {0}, unnest(ARRAY[src, dst]) v GROUP BY v) "
      "(SELECT src, dst, false AS inserted FROM {0} JOIN degrees a ON a.v = src "
      " JOIN degrees b ON b.v = dst ORDER BY a.n + b.n, src, dst LIMIT 1) "
      "UNION ALL SELECT max(v) + 1, max(v) + 2, true FROM degrees;"
      "DELETE FROM {0} WHERE (src, dst) IN (SELECT src, dst FROM {0}_changes WHERE NOT inserted);"
      "INSERT INTO {0} SELECT src, dst FROM {0}_changes WHERE inserted",
      table));
}

void change_rows(Connection& connection, const std::string& table, std::size_t count) {
  // No row is changed twice, so the order of undoing does not matter. The draws do not depend
  // on the rows' order on disk, so that saved answers stay right.
  connection.run(fmt::format(
      "CREATE TABLE IF NOT EXISTS {0}_changes (LIKE {0}, inserted boolean);"
      "CREATE TEMPORARY TABLE drawn ON COMMIT DROP AS SELECT *, row_number() OVER () AS n "
      "FROM (SELECT * FROM {0} ORDER BY hash_record_extended((src, dst), {1}), src, dst "
      "      LIMIT 12 * {1}) shuffled;"
      "CREATE TEMPORARY TABLE chosen ON COMMIT DROP AS "
      "(SELECT src, dst, false AS inserted FROM drawn "
      " WHERE (src, dst) NOT IN (SELECT src, dst FROM {0}_changes) ORDER BY n LIMIT {1}) UNION ALL "
      "(SELECT a.src, b.dst, true FROM drawn a JOIN drawn b ON b.n = a.n + 1 "
      " WHERE NOT EXISTS (SELECT FROM {0} t WHERE (t.src, t.dst) = (a.src, b.dst)) "
      " AND (a.src, b.dst) NOT IN (SELECT src, dst FROM {0}_changes) "
      " GROUP BY 1, 2 ORDER BY min(a.n) DESC LIMIT {1});"
      "DELETE FROM {0} WHERE (src, dst) IN (SELECT src, dst FROM chosen WHERE NOT inserted);"
      "INSERT INTO {0} SELECT src, dst FROM chosen WHERE inserted;"
      "INSERT INTO {0}_changes TABLE chosen",
      table, count / 2));
  // Plain SQL gets its index-only scans back.
  connection.run("VACUUM (INDEX_CLEANUP ON) " + table);
}

}  // namespace cqap::bench
