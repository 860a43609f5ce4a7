// The scalar instructions that every CPU with AVX2 has.
#pragma once

#include <immintrin.h>

#include "kernels.h"

namespace closepair {
namespace {

inline unsigned popcount(u64 word) { return static_cast<unsigned>(_mm_popcnt_u64(word)); }
inline unsigned lowest_bit(u64 word) { return static_cast<unsigned>(_tzcnt_u64(word)); }

// GCC takes a function that only prefetches to have no effect, and may drop the call.
inline void has_an_effect() {
#ifdef __GNUC__
  asm volatile("");
#endif
}
inline void prefetch(const void* address) {
  _mm_prefetch(static_cast<const char*>(address), _MM_HINT_T0);
  has_an_effect();
}
inline void prefetch_to_l2(const void* address) {
  _mm_prefetch(static_cast<const char*>(address), _MM_HINT_T1);
  has_an_effect();
}

// Tables of 4 + popcount and 4 - popcount of a nibble. The absolute difference of the two
// lookups is a byte's popcount, so one `sad` instruction both adds and sums.
inline __m128i nibble_counts_up() {
  return _mm_setr_epi8(4, 5, 5, 6, 5, 6, 6, 7, 5, 6, 6, 7, 6, 7, 7, 8);
}
inline __m128i nibble_counts_down() {
  return _mm_setr_epi8(4, 3, 3, 2, 3, 2, 2, 1, 3, 2, 2, 1, 2, 1, 1, 0);
}

}  // namespace
}  // namespace closepair
