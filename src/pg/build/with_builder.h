#pragma once

#include <functional>

#include "pg/translate/translation.h"
#include "preprocess/builder.h"

namespace cqap::pg {

// Calls `use` with a Builder for the query, which has the memory, the threads and the temporary
// files that the settings allow.
void with_builder(Translation& translation, const std::function<void(Builder&)>& use);

}  // namespace cqap::pg
