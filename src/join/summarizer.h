#pragma once

#include "join/answer.h"
#include "join/column_reader.h"

namespace cqap {

// Makes a Summary, which a build stores for a heavy request. A ranking is cut between two counts,
// so that what is kept does not depend on how ties are broken. A last row of count 0 marks the cut.
class Summarizer {
 public:
  // All must outlive it.
  Summarizer(const Shape& shape, const Join& join, const Manifest& manifest, Pages& pages,
             const Input& input, SetAlgebra& sets);
  Summarizer(const Summarizer&) = delete;
  Summarizer& operator=(const Summarizer&) = delete;

  // Turns the join's whole answer to a request into its summary.
  void summarize(const Binding& request, Answer& answer);

  // Takes the mark off a summary, and says whether it was there.
  static bool remove_cut(Answer& summary);

 private:
  void cut(std::size_t rows, Answer& answer);

  const IdBranch& branch_;
  Values values_;
  ValueOrders orders_;
  OperatorContext context_;
  Buffer<std::uint64_t> positions_;
};

}  // namespace cqap
