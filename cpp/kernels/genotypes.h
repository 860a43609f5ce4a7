// Pearson's r of two rows of 0, 1 and 2, over the people that both have, from eight popcounts.
//
// A row is three planes of equal width: who was called, who has 1 or more, and who has 2. With
// a = some + two, the square a * a is some + 3 two. All the sums are exact integers, so only the
// last division rounds.
#pragma once

#include <math.h>

#include "kernels/common.h"

namespace closepair {
namespace {

constexpr size_t kPairsAtOnce = 128;
constexpr int kFieldBits = 21;  // Three counts share a word, so that lanes are summed only twice.

CLOSEPAIR_INLINE Vec shared(Vec a, Vec b) { return popcounts(bit_and(a, b)); }

CLOSEPAIR_INLINE Vec fields(Vec first, Vec second, Vec third) {
  return add(first, add(shift_left(second, kFieldBits), shift_left(third, 2 * kFieldBits)));
}

inline double field(u64 packed, int number) {
  return static_cast<i32>(packed >> number * kFieldBits & ((u64{1} << kFieldBits) - 1));
}

// `words` is the width of one plane, in whole vectors. A constant side gives NaN.
void correlate(const u64* x, const u64* y, size_t words, const PairList& pairs, double* r) {
  for (size_t first = 0; first < pairs.size; first += kPairsAtOnce) {
    const size_t count = smaller(kPairsAtOnce, pairs.size - first);
    u64 a_counts[kPairsAtOnce], b_counts[kPairsAtOnce];
    for (size_t k = 0; k < count; ++k) {
      const u64* const a = x + 3 * words * pairs.i[first + k];
      const u64* const b = y + 3 * words * pairs.j[first + k];
      Vec of_a = broadcast(0), of_b = broadcast(0);
      for (size_t word = 0; word < words; word += kLanes) {
        const Vec a_called = load(a + word), b_called = load(b + word);
        const Vec a_some = load(a + words + word), b_some = load(b + words + word);
        const Vec a_two = load(a + 2 * words + word), b_two = load(b + 2 * words + word);
        // A product is 1, 1 + 1 or 1 + 3.
        const Vec is_2 = bit_xor(bit_and(a_some, b_two), bit_and(a_two, b_some));
        const Vec fours = shared(a_two, b_two);
        const Vec products =
            add(add(shared(a_some, b_some), popcounts(is_2)), add(fours, shift_left(fours, 1)));
        of_a = add(of_a, fields(shared(a_some, b_called), shared(a_two, b_called), products));
        of_b = add(of_b, fields(shared(b_some, a_called), shared(b_two, a_called),
                                shared(a_called, b_called)));
      }
      a_counts[k] = sum_lanes(of_a);
      b_counts[k] = sum_lanes(of_b);
    }
    // In a loop of its own, which the compiler vectorises.
    for (size_t k = 0; k < count; ++k) {
      const double a_some = field(a_counts[k], 0), a_two = field(a_counts[k], 1);
      const double b_some = field(b_counts[k], 0), b_two = field(b_counts[k], 1);
      const double products = field(a_counts[k], 2), people = field(b_counts[k], 2);
      const double a_sum = a_some + a_two, b_sum = b_some + b_two;
      const double a_spread = people * (a_some + 3 * a_two) - a_sum * a_sum;
      const double b_spread = people * (b_some + 3 * b_two) - b_sum * b_sum;
      r[first + k] = (people * products - a_sum * b_sum) / sqrt(a_spread * b_spread);
    }
  }
}

}  // namespace
}  // namespace closepair
