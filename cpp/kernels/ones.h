// The ones of sparse rows, for Tanimoto similarity.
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

}  // namespace
}  // namespace closepair
