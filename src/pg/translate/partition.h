#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace cqap::pg::query {

// Disjoint classes of the numbers below some size.
class Partition {
 public:
  explicit Partition(std::size_t size) : parents_(size) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  void unite(int a, int b) {
    a = least_with(a);
    b = least_with(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

  // The class of each number. Classes are numbered from 0, in the order of their least members.
  std::vector<int> classes() const {
    std::vector<int> classes(parents_.size());
    int count = 0;
    for (int i = 0; i < std::ssize(parents_); ++i) {
      classes[i] = parents_[i] == i ? count++ : classes[parents_[i]];
    }
    return classes;
  }

 private:
  int least_with(int member) const {
    while (parents_[member] != member) member = parents_[member];
    return member;
  }

  std::vector<int> parents_;
};

}  // namespace cqap::pg::query
