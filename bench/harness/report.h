#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace cqap::bench {

inline constexpr double kMegabyte = 1024 * 1024;

// For cells. Numbers get three significant digits.
std::string number(double value);
std::string micros(double seconds);
std::string megabytes(double bytes);
std::string percent(double share);

// A Markdown table.
class Table {
 public:
  Table(std::string title, std::vector<std::string> header);

  // Also shows the row on standard error, since the table may be long in coming.
  void add(std::vector<std::string> row);
  void add_quietly(std::vector<std::string> row) { rows_.push_back(std::move(row)); }
  void print() const;  // nothing, if it has no rows

 private:
  std::string title_;
  std::vector<std::vector<std::string>> rows_;  // the header first
};

// A figure that each of several workloads has, and the limit that it should keep.
class Target {
 public:
  enum Summary : std::uint8_t { kEach, kGeometricMean };
  static Target at_least(double limit, std::string measure, Summary summary = kEach);
  static Target at_most(double limit, std::string measure, Summary summary = kEach);

  void add(const std::string& workload, double value);  // unless it is kUnknown
  bool empty() const { return samples_.empty(); }
  bool met() const;
  // Measure, limit and what was measured.
  std::vector<std::string> cells() const;

 private:
  struct Sample {
    std::string workload;
    double value;
  };

  Target(double limit, bool at_least, Summary summary, std::string measure)
      : limit_(limit), at_least_(at_least), summary_(summary), measure_(std::move(measure)) {}
  bool allows(double value) const { return at_least_ ? value >= limit_ : value <= limit_; }
  double geometric_mean() const;

  double limit_;
  bool at_least_;
  Summary summary_;
  std::string measure_;
  std::vector<Sample> samples_;
};

// What a run ends with: every target, met or missed, and every fault.
class Report {
 public:
  void begin_experiment() { incomplete_ = false; }
  // A target of an experiment with a fault, or that ran out of time, is at best incomplete.
  void judge(const std::vector<Target>& targets);
  void fault(const std::string& where, const std::string& what);
  void skip(const std::string& what);

  bool has_faults() const { return !faults_.empty(); }
  void print() const;

 private:
  Table targets_{"Targets", {"measure", "target", "measured", "verdict"}};
  std::vector<std::string> faults_;
  std::vector<std::string> skipped_;
  bool incomplete_ = false;
};

}  // namespace cqap::bench
