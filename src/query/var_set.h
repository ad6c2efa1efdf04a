#pragma once

#include <bit>
#include <compare>
#include <cstdint>

namespace cqap {

// A variable of one query, counted from 0.
enum class Var : std::uint8_t {};

constexpr Var var(int number) { return static_cast<Var>(number); }
constexpr int number(Var v) { return static_cast<int>(v); }

// The most variables and atoms in one conjunctive query, after simplification.
inline constexpr int kMaxVariables = 16;
inline constexpr int kMaxAtoms = 16;

// A set of variables. Iteration is in rising order, which is also the order of a row's columns.
class VarSet {
 public:
  class Iterator {
   public:
    constexpr explicit Iterator(std::uint32_t left) : left_(left) {}
    constexpr Var operator*() const { return var(std::countr_zero(left_)); }
    constexpr Iterator& operator++() {
      left_ &= left_ - 1;
      return *this;
    }
    constexpr bool operator==(const Iterator&) const = default;

   private:
    std::uint32_t left_;
  };

  constexpr VarSet() = default;
  constexpr explicit VarSet(Var v) : bits_(1U << number(v)) {}
  static constexpr VarSet from_bits(std::uint32_t bits) {
    VarSet set;
    set.bits_ = bits;
    return set;
  }
  // Variables 0 to count - 1.
  static constexpr VarSet first_n(int count) { return from_bits((1U << count) - 1); }

  constexpr std::uint32_t bits() const { return bits_; }
  constexpr bool empty() const { return bits_ == 0; }
  constexpr int size() const { return count(bits_); }
  constexpr bool contains(Var v) const { return (bits_ >> number(v) & 1U) != 0; }
  constexpr bool contains(VarSet other) const { return (other.bits_ & ~bits_) == 0; }
  constexpr bool meets(VarSet other) const { return (bits_ & other.bits_) != 0; }
  constexpr Var front() const { return var(std::countr_zero(bits_)); }
  constexpr Var back() const { return var(31 - std::countl_zero(bits_)); }
  // The column that `v` has in a row over this set.
  constexpr int position(Var v) const { return count(bits_ & ((1U << number(v)) - 1)); }

  constexpr Iterator begin() const { return Iterator(bits_); }
  static constexpr Iterator end() { return Iterator(0); }

  constexpr VarSet operator|(VarSet other) const { return from_bits(bits_ | other.bits_); }
  constexpr VarSet operator&(VarSet other) const { return from_bits(bits_ & other.bits_); }
  constexpr VarSet operator-(VarSet other) const { return from_bits(bits_ & ~other.bits_); }
  constexpr VarSet operator|(Var v) const { return *this | VarSet(v); }
  constexpr VarSet operator-(Var v) const { return *this - VarSet(v); }
  constexpr VarSet& operator|=(VarSet other) { return *this = *this | other; }
  constexpr VarSet& operator|=(Var v) { return *this = *this | v; }
  constexpr VarSet& operator-=(VarSet other) { return *this = *this - other; }
  constexpr VarSet& operator-=(Var v) { return *this = *this - v; }
  constexpr auto operator<=>(const VarSet&) const = default;

 private:
  // For plain x86-64, std::popcount is a call into the compiler's library.
  static constexpr int count(std::uint32_t bits) {
    bits -= bits >> 1 & 0x55555555;
    bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333);
    return static_cast<int>(((bits + (bits >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24);
  }

  std::uint32_t bits_ = 0;
};

}  // namespace cqap
