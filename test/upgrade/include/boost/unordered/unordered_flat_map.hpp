#pragma once

// Release 1.0 uses this one class of Boost 1.81. With this header it builds against Debian's default
// Boost, which is older.

#include <unordered_map>

namespace boost {

template <typename Key, typename Value>
using unordered_flat_map = std::unordered_map<Key, Value>;

}  // namespace boost
