// The ones that listed pairs of rows share, for Tanimoto similarity, or do not share.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

void count_shared(const u64* x, const u64* y, size_t words, const PairList& pairs, u32* shared) {
  for (size_t k = 0; k < pairs.size; ++k) {
    const u64* const a = x + words * pairs.i[k];
    const u64* const b = y + words * pairs.j[k];
    u32 count = 0;
    for (size_t word = 0; word < words; ++word) count += popcount(a[word] & b[word]);
    shared[k] = count;
  }
}

void count_unshared(const u64* x, const u64* y, size_t words, const PairList& pairs, u32* bits) {
  constexpr size_t kAhead = 6;
  for (size_t k = 0; k < pairs.size; ++k) {
    for (size_t word = 0; k + kAhead < pairs.size && word < smaller(words, 64); word += 8) {
      prefetch(x + words * pairs.i[k + kAhead] + word);
      prefetch(y + words * pairs.j[k + kAhead] + word);
    }
    bits[k] = differing_bits(x + words * pairs.i[k], y + words * pairs.j[k], words);
  }
}

}  // namespace
}  // namespace closepair
