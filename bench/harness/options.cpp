#include "harness/options.h"

#include <fnmatch.h>

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <functional>
#include <map>
#include <sstream>
#include <stdexcept>

namespace cqap::bench {
namespace {

std::vector<std::string> split(const std::string& list) {
  std::vector<std::string> items;
  std::istringstream stream(list);
  for (std::string item; std::getline(stream, item, ',');) items.push_back(item);
  if (items.empty()) throw std::invalid_argument("a list is empty");
  return items;
}

double positive(const std::string& text) {
  double number = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, number).ptr != end || !(number > 0 && number < 1e15)) {
    throw std::invalid_argument("\"" + text + "\" is not a positive number");
  }
  return number;
}

std::size_t natural(const std::string& text) {
  return std::max<std::size_t>(1, static_cast<std::size_t>(positive(text)));
}

}  // namespace

const char* const kOptionsHelp = R"(Options, where a LIST has commas:
  --workload LIST    only workloads with these names, or patterns such as "cnr_hops*"
  --mix LIST         only these of traffic, hubs, related and even
  --budget LIST      in place of an experiment's own; one that needs one budget takes the first
  --quick            time cqap only, beside the figures that an earlier run saved for plain SQL
  --reuse            keep the indexes that an earlier run built
  --strict           put only the requests that plain SQL had time for
  --set NAME=VALUE   a setting for cqap's connections, such as cqap.strategy=panda
  --other CONNINFO   a server with another build of cqap or of PostgreSQL, for "versus" and
                     "connections" to compare with; may be repeated
  --seconds N        what plain SQL is allowed for each way of timing it (default: 0.35); the
                     other allowances follow from it
  --requests N       the most requests to draw for one workload and mix (default: 8000)
  --box N            the seconds after which an experiment starts no further workload
  --patience N       the seconds after which a build has failed (default: 180); a run of
                     requests gets a tenth
  --duration N       the seconds for which the writer of `steady` runs (default: 300)
  --view-rows N      the largest join to materialize (default: 5e6)
  --application DIR  the tables.sql and statements.sql of `application`
  --seed N           for the draws (default: 1)
  --points FOLDER    where to write space.tsv and curves.tsv, for bench/plot
)";

bool Options::wants_workload(const std::string& name) const {
  return workloads.empty() ||
         std::any_of(workloads.begin(), workloads.end(), [&](const std::string& pattern) {
           return fnmatch(pattern.c_str(), name.c_str(), 0) == 0;
         });
}

bool Options::wants_mix(const std::string& name) const {
  return std::find(mixes.begin(), mixes.end(), name) != mixes.end();
}

Options parse_options(const std::vector<std::string>& arguments) {
  Options options;
  const std::map<std::string, bool*> flags{{"--quick", &options.quick},
                                           {"--reuse", &options.reuse},
                                           {"--strict", &options.strict},
                                           {"--help", &options.help}};
  const std::map<std::string, std::function<void(const std::string&)>> setters{
      {"--application", [&](const auto& value) { options.application = value; }},
      {"--box", [&](const auto& value) { options.box = positive(value); }},
      {"--workload", [&](const auto& value) { options.workloads = split(value); }},
      {"--mix", [&](const auto& value) { options.mixes = split(value); }},
      {"--budget", [&](const auto& value) { options.budgets = split(value); }},
      {"--set", [&](const auto& value) { options.settings.push_back(value); }},
      {"--other", [&](const auto& value) { options.other_servers.push_back(value); }},
      {"--points", [&](const auto& value) { options.points_folder = value; }},
      {"--seconds", [&](const auto& value) { options.seconds = positive(value); }},
      {"--patience", [&](const auto& value) { options.patience = positive(value); }},
      {"--duration", [&](const auto& value) { options.duration = positive(value); }},
      {"--view-rows", [&](const auto& value) { options.view_rows = positive(value); }},
      {"--requests", [&](const auto& value) { options.requests = natural(value); }},
      {"--seed", [&](const auto& value) { options.seed = natural(value); }},
  };
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const std::string& name = arguments[i];
    if (!name.starts_with('-')) {
      options.experiments.push_back(name);
      continue;
    }
    if (flags.contains(name)) {
      *flags.at(name) = true;
      continue;
    }
    if (!setters.contains(name)) throw std::invalid_argument("there is no option " + name);
    if (++i == arguments.size()) throw std::invalid_argument(name + " needs a value");
    setters.at(name)(arguments[i]);
  }
  for (const std::string& mix : options.mixes) {
    if (!Options().wants_mix(mix)) throw std::invalid_argument("there is no mix " + mix);
  }
  if (options.help) return options;
  if (options.experiments.empty()) throw std::invalid_argument("the data folder is missing");
  options.data_folder = options.experiments.front();
  options.experiments.erase(options.experiments.begin());
  if (!std::filesystem::is_directory(options.data_folder)) {
    throw std::invalid_argument(options.data_folder + " is not a folder");
  }
  return options;
}

}  // namespace cqap::bench
