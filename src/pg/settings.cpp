#include "pg/settings.h"

#include <array>

#include "pg/fence.h"
#include "store/pages.h"

extern "C" {
#include <utils/guc.h>
}

namespace cqap::pg {

Settings settings;

void define_settings() {
  static constexpr std::array<config_enum_entry, 5> kStrategies{{
      {"auto", static_cast<int>(Strategy::kAuto), false},
      {"direct", static_cast<int>(Strategy::kDirect), false},
      {"panda", static_cast<int>(Strategy::kPanda), false},
      {"sql", Settings::kPlainSql, false},
      {nullptr, 0, false},
  }};
  call([] {
    DefineCustomEnumVariable("cqap.strategy", "Forces one way of answering requests.", nullptr,
                             &settings.strategy, static_cast<int>(Strategy::kAuto),
                             kStrategies.data(), PGC_USERSET, 0, nullptr, nullptr, nullptr);
    DefineCustomIntVariable("cqap.cache_size",
                            "Sets the most memory that a session keeps for copies of blocks.",
                            nullptr, &settings.cache_kilobytes, kDefaultCacheBytes / 1024, 0,
                            MAX_KILOBYTES, PGC_USERSET, GUC_UNIT_KB, nullptr, nullptr, nullptr);
    DefineCustomIntVariable("cqap.max_build_memory",
                            "Sets the most memory that a build or refresh may use.", nullptr,
                            &settings.build_kilobytes, 1024 * 1024, 64, MAX_KILOBYTES, PGC_USERSET,
                            GUC_UNIT_KB, nullptr, nullptr, nullptr);
    DefineCustomBoolVariable(
        "cqap.auto_refresh",
        "Starts a background worker to fold or refresh an index whose changes have piled up.",
        nullptr, &settings.auto_refresh, true, PGC_USERSET, 0, nullptr, nullptr, nullptr);
    DefineCustomBoolVariable(
        "cqap.rewrite", "Lets the planner use cqap indexes for ordinary statements.", nullptr,
        &settings.rewrite, false, PGC_USERSET, GUC_EXPLAIN, nullptr, nullptr, nullptr);
    MarkGUCPrefixReserved("cqap");
  });
}

}  // namespace cqap::pg
