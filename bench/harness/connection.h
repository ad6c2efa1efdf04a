#pragma once

#include <libpq-fe.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace cqap::bench {

// The values of $1, $2 and so on, as text.
using Parameters = std::vector<std::string>;

// A statement ran into statement_timeout. Every other error is a plain std::runtime_error.
class Timeout : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The rows of a statement that succeeded. NULL reads as an empty text, and as no number.
class Result {
 public:
  explicit Result(PGresult* result);  // throws if the statement failed

  int rows() const { return PQntuples(result_.get()); }
  int columns() const { return PQnfields(result_.get()); }
  std::string_view text(int row = 0, int column = 0) const;
  std::int64_t integer(int row = 0, int column = 0) const;
  double real(int row = 0, int column = 0) const;
  Parameters row(int number) const;
  bool boolean(int row = 0, int column = 0) const { return text(row, column) == "t"; }

 private:
  std::unique_ptr<PGresult, decltype(&PQclear)> result_;
};

// A connection to a server on this machine.
class Connection {
 public:
  // Each setting is `name=value`, without spaces. It is in force before the first statement.
  // `server` is a connection string; what it leaves out comes from libpq's variables.
  explicit Connection(const std::vector<std::string>& settings = {},
                      const std::string& server = "");

  Result run(const std::string& sql, const Parameters& parameters = {});
  // The backend's memory, less shared buffers, which the kernel's own high-water mark would count.
  double private_bytes() const;
  // Also raises `peak_bytes` to the most private memory that the backend had.
  Result run_watched(const std::string& sql, const Parameters& parameters, double& peak_bytes);

  // A connection keeps one prepared statement.
  void prepare(const std::string& sql);
  Result run_prepared(const Parameters& parameters);

  void copy_in(const std::string& table, std::string_view lines, const std::string& format = "");
  void copy_out(const std::string& table, const std::function<void(std::string_view line)>& use);

  void set_timeout(double seconds);  // 0 for none

 private:
  [[noreturn]] void fail() const;
  Result finish();

  std::unique_ptr<PGconn, decltype(&PQfinish)> connection_;
};

}  // namespace cqap::bench
