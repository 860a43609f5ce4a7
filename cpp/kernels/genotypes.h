// Pearson's r of two rows of 0, 1 and 2, over the people that both have, from eight popcounts.
//
// The codes of kernels/calls.h give three planes: who was called, who has A2, and who has it twice.
// With a = some + two, the square a * a is some + 3 two. All the sums are exact integers, so only
// the last division rounds. Counting A1 in both rows would give the same r.
#pragma once

#include <math.h>

#include "kernels/calls.h"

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

struct Planes {
  Vec some, two, called;

  CLOSEPAIR_INLINE explicit Planes(Codes codes)
      : some(codes.high),
        two(bit_and(codes.high, codes.low)),
        called(bit_xor(bit_xor(codes.low, two), broadcast(~u64{0}))) {}
};

// r is NaN if either row is constant over the people that both have.
void correlate(const Symbols& x, const Symbols& y, const PairList& pairs, double* r, u32* both) {
  CallReader x_reader(x), y_reader(y);
  for (size_t first = 0; first < pairs.size; first += kPairsAtOnce) {
    const size_t count = smaller(kPairsAtOnce, pairs.size - first);
    u64 a_counts[kPairsAtOnce], b_counts[kPairsAtOnce];
    for (size_t k = 0; k < count; ++k) {
      Vec of_a = broadcast(0), of_b = broadcast(0);
      const auto take_in = [&](Planes a, Planes b) {
        // The product of two carriers is 1, plus 1 if just one has two copies, or 3 if both do.
        const Vec is_2 = bit_xor(bit_and(a.some, b.two), bit_and(a.two, b.some));
        const Vec fours = shared(a.two, b.two);
        const Vec products =
            add(add(shared(a.some, b.some), popcounts(is_2)), add(fours, shift_left(fours, 1)));
        of_a = add(of_a, fields(shared(a.some, b.called), shared(a.two, b.called), products));
        of_b = add(of_b, fields(shared(b.some, a.called), shared(b.two, a.called),
                                shared(a.called, b.called)));
      };
      const u8* const a = x_reader.row(pairs.i[first + k]);
      const u8* const b = y_reader.row(pairs.j[first + k]);
      for (size_t step = 0; step < x_reader.last_step(); ++step) {
        take_in(Planes(x_reader.whole(a, step)), Planes(y_reader.whole(b, step)));
      }
      take_in(Planes(x_reader.last(a)), Planes(y_reader.last(b)));
      a_counts[k] = sum_lanes(of_a);
      b_counts[k] = sum_lanes(of_b);
    }
    // The floating-point work has a loop of its own, so that the compiler vectorises it.
    for (size_t k = 0; k < count; ++k) {
      const double a_some = field(a_counts[k], 0), a_two = field(a_counts[k], 1);
      const double b_some = field(b_counts[k], 0), b_two = field(b_counts[k], 1);
      const double products = field(a_counts[k], 2), people = field(b_counts[k], 2);
      const double a_sum = a_some + a_two, b_sum = b_some + b_two;
      const double a_spread = people * (a_some + 3 * a_two) - a_sum * a_sum;
      const double b_spread = people * (b_some + 3 * b_two) - b_sum * b_sum;
      r[first + k] = (people * products - a_sum * b_sum) / sqrt(a_spread * b_spread);
      both[first + k] = static_cast<i32>(people);
    }
  }
}

}  // namespace
}  // namespace closepair
