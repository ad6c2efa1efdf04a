#include "harness/connection.h"

#include <fmt/core.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>

namespace cqap::bench {
namespace {

constexpr const char* kStatement = "request";
constexpr int kWatchMilliseconds = 10;

std::vector<const char*> pointers(const Parameters& parameters) {
  std::vector<const char*> values;
  values.reserve(parameters.size());
  for (const std::string& parameter : parameters) values.push_back(parameter.c_str());
  return values;
}

PGconn* connect(const std::vector<std::string>& settings, const std::string& server) {
  std::string options = "-c client_min_messages=error";
  for (const std::string& setting : settings) options += " -c " + setting;
  const std::array<const char*, 3> keywords{"dbname", "options", nullptr};
  const std::array<const char*, 3> values{server.c_str(), options.c_str(), nullptr};
  return PQconnectdbParams(keywords.data(), values.data(), 1);
}

}  // namespace

Result::Result(PGresult* result) : result_(result, PQclear) {
  if (result == nullptr) throw std::runtime_error("the connection to the server is lost");
  if (PQresultStatus(result) != PGRES_FATAL_ERROR) return;
  std::string message = PQresultErrorMessage(result);
  if (message.ends_with('\n')) message.pop_back();
  const char* state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
  if (state != nullptr && std::string_view(state) == "57014") throw Timeout(message);
  throw std::runtime_error(message);
}

std::string_view Result::text(int row, int column) const {
  if (row >= rows()) throw std::runtime_error("a statement returned too few rows");
  return {PQgetvalue(result_.get(), row, column),
          static_cast<std::size_t>(PQgetlength(result_.get(), row, column))};
}

Parameters Result::row(int number) const {
  Parameters cells;
  cells.reserve(columns());
  for (int column = 0; column < columns(); ++column) cells.emplace_back(text(number, column));
  return cells;
}

std::int64_t Result::integer(int row, int column) const {
  return std::stoll(std::string(text(row, column)));
}

double Result::real(int row, int column) const { return std::stod(std::string(text(row, column))); }

Connection::Connection(const std::vector<std::string>& settings, const std::string& server)
    : connection_(connect(settings, server), PQfinish) {
  if (PQstatus(connection_.get()) != CONNECTION_OK) fail();
}

Result Connection::run(const std::string& sql, const Parameters& parameters) {
  if (parameters.empty()) return Result(PQexec(connection_.get(), sql.c_str()));
  return Result(PQexecParams(connection_.get(), sql.c_str(), static_cast<int>(parameters.size()),
                             nullptr, pointers(parameters).data(), nullptr, nullptr, 0));
}

double Connection::private_bytes() const {
  std::ifstream status(fmt::format("/proc/{}/status", PQbackendPID(connection_.get())));
  for (std::string word; status >> word;) {
    double kilobytes = 0;
    if (word == "RssAnon:" && status >> kilobytes) return kilobytes * 1024;
  }
  throw std::runtime_error("cannot read the backend's memory use: did it crash, or is it remote?");
}

Result Connection::run_watched(const std::string& sql, const Parameters& parameters,
                               double& peak_bytes) {
  PGconn* connection = connection_.get();
  if (PQsendQueryParams(connection, sql.c_str(), static_cast<int>(parameters.size()), nullptr,
                        pointers(parameters).data(), nullptr, nullptr, 0) == 0) {
    fail();
  }
  pollfd socket{PQsocket(connection), POLLIN, 0};
  while (PQisBusy(connection) != 0) {
    peak_bytes = std::max(peak_bytes, private_bytes());
    if (poll(&socket, 1, kWatchMilliseconds) > 0 && PQconsumeInput(connection) == 0) fail();
  }
  return finish();
}

void Connection::prepare(const std::string& sql) {
  run("DEALLOCATE ALL");
  const Result prepared(PQprepare(connection_.get(), kStatement, sql.c_str(), 0, nullptr));
}

Result Connection::run_prepared(const Parameters& parameters) {
  return Result(PQexecPrepared(connection_.get(), kStatement, static_cast<int>(parameters.size()),
                               pointers(parameters).data(), nullptr, nullptr, 0));
}

void Connection::copy_in(const std::string& table, std::string_view lines,
                         const std::string& format) {
  run("COPY " + table + " FROM STDIN " + format);
  if (PQputCopyData(connection_.get(), lines.data(), static_cast<int>(lines.size())) != 1 ||
      PQputCopyEnd(connection_.get(), nullptr) != 1) {
    fail();
  }
  finish();
}

void Connection::copy_out(const std::string& table,
                          const std::function<void(std::string_view line)>& use) {
  run("COPY " + table + " TO STDOUT");
  char* line = nullptr;
  for (int length = 0; (length = PQgetCopyData(connection_.get(), &line, 0)) > 0;) {
    const std::unique_ptr<char, decltype(&PQfreemem)> owner(line, PQfreemem);
    use(std::string_view(line, length - 1));
  }
  finish();
}

void Connection::set_timeout(double seconds) {
  run(fmt::format("SET statement_timeout = {:.0f}", std::ceil(seconds * 1000)));
}

void Connection::fail() const { throw std::runtime_error(PQerrorMessage(connection_.get())); }

// Takes the result of the statement in progress, and leaves the connection ready for another.
Result Connection::finish() {
  PGresult* first = PQgetResult(connection_.get());
  while (PGresult* extra = PQgetResult(connection_.get())) PQclear(extra);
  return Result(first);
}

}  // namespace cqap::bench
