#include "harness/report.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

namespace cqap::bench {
namespace {

std::size_t characters(const std::string& text) {
  return std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xc0) != 0x80; });
}

}  // namespace

std::string number(double value) {
  if (std::isnan(value)) return "-";
  if (value == 0) return "0";
  if (value >= 1e10) return fmt::format("{:.2e}", value);
  const double decimals = std::clamp(2 - std::floor(std::log10(std::abs(value))), 0.0, 4.0);
  return fmt::format("{:.{}f}", value, static_cast<int>(decimals));
}

std::string micros(double seconds) { return number(seconds * 1e6); }
std::string megabytes(double bytes) { return number(bytes / kMegabyte); }
std::string percent(double share) { return fmt::format("{:.0f}%", share * 100); }

Table::Table(std::string title, std::vector<std::string> header)
    : title_(std::move(title)), rows_{std::move(header)} {}

void Table::add(std::vector<std::string> row) {
  fmt::print(stderr, "  {}\n", fmt::join(row, "  "));
  add_quietly(std::move(row));
}

void Table::print() const {
  if (rows_.size() == 1) return;
  std::vector<std::size_t> widths(rows_[0].size(), 3);
  for (const auto& row : rows_) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths.at(i) = std::max(widths.at(i), characters(row[i]));
    }
  }
  const auto print_row = [&](std::vector<std::string> row, char padding) {
    row.resize(widths.size());
    for (std::size_t i = 0; i < row.size(); ++i) {
      row[i].append(widths[i] - characters(row[i]), padding);
    }
    fmt::print("| {} |\n", fmt::join(row, " | "));
  };
  fmt::print("\n## {}\n\n", title_);
  print_row(rows_[0], ' ');
  print_row({}, '-');
  for (std::size_t i = 1; i < rows_.size(); ++i) print_row(rows_[i], ' ');
  std::fflush(stdout);
}

Target Target::at_least(double limit, std::string measure, Summary summary) {
  return {limit, true, summary, std::move(measure)};
}

Target Target::at_most(double limit, std::string measure, Summary summary) {
  return {limit, false, summary, std::move(measure)};
}

void Target::add(const std::string& workload, double value) {
  if (!std::isnan(value)) samples_.push_back({workload, value});
}

double Target::geometric_mean() const {
  double sum = 0;
  for (const Sample& sample : samples_) sum += std::log(sample.value);
  return std::exp(sum / static_cast<double>(samples_.size()));
}

bool Target::met() const {
  if (summary_ == kGeometricMean) return allows(geometric_mean());
  return std::all_of(samples_.begin(), samples_.end(),
                     [&](const Sample& sample) { return allows(sample.value); });
}

std::vector<std::string> Target::cells() const {
  const Sample* worst = &samples_.front();
  int misses = 0;
  for (const Sample& sample : samples_) {
    if (at_least_ ? sample.value < worst->value : sample.value > worst->value) worst = &sample;
    if (!allows(sample.value)) ++misses;
  }
  std::string measured = fmt::format("{} ({})", number(worst->value), worst->workload);
  if (summary_ == kGeometricMean) {
    measured = fmt::format("{} over {}", number(geometric_mean()), samples_.size());
  } else if (samples_.size() > 1) {
    measured = fmt::format("worst {}; geometric mean {}; {} of {} miss", measured,
                           number(geometric_mean()), misses, samples_.size());
  }
  return {summary_ == kGeometricMean ? measure_ + ", geometric mean" : measure_,
          fmt::format("at {} {}", at_least_ ? "least" : "most", limit_), measured};
}

void Report::judge(const std::vector<Target>& targets) {
  for (const Target& target : targets) {
    if (target.empty()) continue;
    std::vector<std::string> row = target.cells();
    if (!target.met()) {
      row.emplace_back("**missed**");
    } else {
      row.emplace_back(incomplete_ ? "**incomplete**" : "met");
    }
    targets_.add(std::move(row));
  }
}

void Report::fault(const std::string& where, const std::string& what) {
  std::string line = where + ": " + what;
  std::replace(line.begin(), line.end(), '\n', ' ');
  fmt::print(stderr, "  FAULT in {}\n", line);
  faults_.push_back(std::move(line));
  incomplete_ = true;
}

void Report::skip(const std::string& what) {
  skipped_.push_back(what);
  incomplete_ = true;
}

void Report::print() const {
  targets_.print();
  if (!skipped_.empty()) fmt::print("\nOut of time before: {}.\n", fmt::join(skipped_, ", "));
  if (has_faults()) fmt::print("\n## Faults\n\n- {}\n", fmt::join(faults_, "\n- "));
}

}  // namespace cqap::bench
