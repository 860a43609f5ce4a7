// The distance between two aligned sequences, over the letters that both have.
//
// A row lists only its words that differ from the consensus, with their places, and ends with a
// place past the last. A word holds eight letters, a byte each: A, C, G and T are 0 to 3 in the
// low two bits, and bit 2 marks a letter that is not known.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

CLOSEPAIR_INLINE unsigned differing_letters(u64 a, u64 b) {
  constexpr u64 kLowBits = 0x0101010101010101;
  const u64 differ = a ^ b;
  return popcount((differ | differ >> 1) & ~((a | b) >> 2) & kLowBits);
}

// Counting stops once it has passed the radius.
void count_letters(const SparseRows& x, const SparseRows& y, const u64* consensus, size_t words,
                   const PairList& pairs, u32 radius, u32* distances) {
  for (size_t k = 0; k < pairs.size; ++k) {
    size_t a = x.starts[pairs.i[k]], b = y.starts[pairs.j[k]];
    u32 distance = 0;
    while (distance <= radius) {
      const size_t place = smaller(x.places[a], y.places[b]);
      if (place >= words) break;
      const bool in_a = x.places[a] == place, in_b = y.places[b] == place;
      const u64 usual = consensus[place];
      // Select with masks, since a branch here could not be predicted.
      distance += differing_letters(usual ^ ((usual ^ x.words[a]) & (0 - u64{in_a})),
                                    usual ^ ((usual ^ y.words[b]) & (0 - u64{in_b})));
      a += in_a;
      b += in_b;
    }
    distances[k] = distance;
  }
}

}  // namespace
}  // namespace closepair
