#include "harness/writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <set>
#include <string_view>
#include <thread>

namespace cqap::bench {

Writer::Writer(Run& run, const std::string& table, std::size_t count)
    : table_(table),
      deleted_(run.edges(table), 2),
      inserted_(run.edges(table), 2),
      connection_({"cqap.auto_refresh=on", "enable_seqscan=off"}) {
  const Edges& edges = run.edges(table);
  if (count > edges.rows()) {
    throw std::runtime_error(fmt::format("{} is too small for {} changes", table, count));
  }
  Random random(run.options().seed);
  draw_changes(edges, count / 2, random);
  connection_.run(fmt::format("CREATE TABLE {0}_changes (LIKE {0}, inserted boolean)", table));
  for (const Requests* rows : {&deleted_, &inserted_}) {
    connection_.run(fmt::format("INSERT INTO {}_changes SELECT *, {} FROM ({}) r", table,
                                rows == &inserted_, rows->rows_sql()),
                    rows->arrays());
  }
}

void Writer::draw_changes(const Edges& edges, std::size_t each, Random& random) {
  std::set<std::array<Id, 2>> drawn;
  while (deleted_.size() < each || inserted_.size() < each) {
    const bool deletes = deleted_.size() < each;
    const Id src = draw(edges.values(Column::kSrc), random);
    const std::span<const Id> targets = edges.list(Column::kSrc, src);
    const std::array row{src, draw(deletes ? targets : edges.values(Column::kDst), random)};
    if (std::ranges::binary_search(targets, row[1]) == deletes && drawn.insert(row).second)
      (deletes ? deleted_ : inserted_).add(row);
  }
}

double Writer::write(double rate) {
  constexpr std::size_t kRowsInTransaction = 10;
  const std::string rows = deleted_.rows_sql();
  const std::string removal = fmt::format("DELETE FROM {} WHERE (src, dst) IN ({})", table_, rows);
  const std::string addition = fmt::format("INSERT INTO {} {}", table_, rows);
  const Stopwatch stopwatch;
  for (std::size_t begin = 0; begin < deleted_.size(); begin += kRowsInTransaction) {
    const double due = 2 * static_cast<double>(begin) / rate;
    std::this_thread::sleep_for(std::chrono::duration<double>(due - stopwatch.seconds()));
    const std::size_t end = std::min(begin + kRowsInTransaction, deleted_.size());
    commit(removal, deleted_.slice(begin, end));
    commit(addition, inserted_.slice(begin, end));
  }
  return stopwatch.seconds();
}

// The top node's figure comes first. It leaves out AFTER triggers, such as those that write the
// log.
void Writer::commit(const std::string& statement, const Requests& rows) {
  constexpr std::string_view kKey = "\"WAL Bytes\": ";
  const Result result = connection_.run(
      "EXPLAIN (ANALYZE, WAL, TIMING OFF, FORMAT JSON) " + statement, rows.arrays());
  const std::string_view plan = result.text();
  const std::size_t key = plan.find(kKey);
  if (key == std::string_view::npos) throw std::runtime_error("EXPLAIN shows no WAL");
  own_wal_bytes_ += std::stoll(std::string(plan.substr(key + kKey.size())));
}

}  // namespace cqap::bench
