// The dot products of listed pairs of rows, in double precision.
#pragma once

#include <cstring>

#include "kernels/common.h"

namespace closepair {
namespace {

CLOSEPAIR_INLINE double widened(double number) { return number; }
CLOSEPAIR_INLINE double widened(float number) { return number; }

// Widens a finite float16. Moved into a float, its bits give its value but for the exponent's bias.
CLOSEPAIR_INLINE double widened(u16 half) {
  const u32 bits = (half & 0x8000u) << 16 | (half & 0x7fffu) << 13;
  float number;
  std::memcpy(&number, &bits, sizeof number);
  return number * 0x1p112f;
}

// The sums are spelled out so that the compiler may vectorise them without reordering any.
template <class Number>
void dots(const Number* x, const Number* y, size_t length, const PairList& pairs, double* results) {
  constexpr size_t kSums = 16, kAhead = 2;
  for (size_t k = 0; k < pairs.size; ++k) {
    const Number *const a = x + length * pairs.i[k], *const b = y + length * pairs.j[k];
    const size_t later = smaller(k + kAhead, pairs.size - 1);
    const Number *const next_a = x + length * pairs.i[later], *next_b = y + length * pairs.j[later];
    double sums[kSums] = {}, total = 0;
    size_t at = 0;
    for (; at + kSums <= length; at += kSums) {
      prefetch(next_a + at), prefetch(next_b + at);
      CLOSEPAIR_UNROLL(1)
      for (size_t s = 0; s < kSums; ++s) sums[s] += widened(a[at + s]) * widened(b[at + s]);
    }
    for (; at < length; ++at) total += widened(a[at]) * widened(b[at]);
    for (const double sum : sums) total += sum;
    results[k] = total;
  }
}

}  // namespace
}  // namespace closepair
