#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pg/catalog/source_tree.h"

// Making, examining and removing an index's triggers. Each leaf has two internal triggers for each
// index, one for rows and one for TRUNCATE. What they do when they fire is in capture.cpp.

namespace cqap::pg {

// What a trigger's one argument says, as numbers between spaces. It tells the trigger all that it
// needs, so that a writer never has to translate the query.
struct TriggerArgument {
  Oid definition = InvalidOid;
  std::size_t source = 0;
  std::vector<LeafColumn> columns;

  std::string to_string() const;
  static TriggerArgument parse(const char* digits);
};

// What the catalogs say about the triggers that an index should have.
struct TriggerSurvey {
  // Identifies the query and its triggers. A generation built under the same stamp has had every
  // change logged. It is empty unless each trigger is there, and has never been altered. Each
  // trigger adds a term to it, so that the stamp can be amended for a new leaf.
  std::optional<std::uint64_t> stamp;
  bool some_disabled = false;
  std::vector<Oid> intact;  // the triggers that are as they were made
};
TriggerSurvey survey_triggers(Oid definition, const Translation& translation,
                              const SourceTree& tree);

// Makes the triggers that are missing or altered, and removes all that are of no more use. Locks
// out the writers of a table only if it has to change it, and never its readers.
void repair_triggers(Oid definition, Oid log, const Translation& translation,
                     const SourceTree& tree);

// Makes the triggers of a leaf that has none, and returns what they add to the stamp.
std::uint64_t add_first_triggers(Oid definition, Oid log, const Leaf& leaf);

// The tables that have a trigger of this index.
std::vector<Oid> triggered_tables(Oid log);

// Whether an index's trigger has yet to fire for some row of `leaf`, with the event in the queue.
bool has_pending_trigger_events(Oid definition, const Leaf& leaf);

}  // namespace cqap::pg
