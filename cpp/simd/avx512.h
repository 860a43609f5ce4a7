// AVX-512 BW and VL. With CLOSEPAIR_VPOPCNT, `popcounts` is the one VPOPCNTDQ instruction.
#pragma once

#include "simd/x86.h"

namespace closepair {
namespace {

using Vec = __m512i;
constexpr size_t kLanes = 8;

inline Vec load(const u64* from) { return _mm512_loadu_si512(from); }
inline void store(u64* to, Vec v) { _mm512_storeu_si512(to, v); }
inline Vec broadcast(u64 word) { return _mm512_set1_epi64(word); }
inline Vec broadcast_half(u32 half) { return _mm512_set1_epi32(half); }

inline Vec bit_xor(Vec a, Vec b) { return _mm512_xor_si512(a, b); }
inline Vec bit_and(Vec a, Vec b) { return _mm512_and_si512(a, b); }
inline Vec add(Vec a, Vec b) { return _mm512_add_epi64(a, b); }
inline u64 sum_lanes(Vec v) { return _mm512_reduce_add_epi64(v); }
inline Vec shift_left(Vec v, int bits) { return _mm512_slli_epi64(v, bits); }
inline Vec shift_right(Vec v, int bits) { return _mm512_srli_epi64(v, bits); }
inline bool any(Vec v) { return _mm512_test_epi64_mask(v, v); }

inline Vec majority(Vec a, Vec b, Vec c) { return _mm512_ternarylogic_epi32(a, b, c, 0xe8); }
inline Vec full_add(Vec& sum, Vec a, Vec b) {
  // The carry follows from a, b and the new sum, which saves copying the old one.
  sum = _mm512_ternarylogic_epi32(sum, a, b, 0x96);
  return _mm512_ternarylogic_epi32(a, b, sum, 0xd4);
}

inline Vec popcounts(Vec v) {
#ifdef CLOSEPAIR_VPOPCNT
  return _mm512_popcnt_epi64(v);
#else
  const Vec nibble = _mm512_set1_epi8(0x0f);
  const Vec up = _mm512_broadcast_i32x4(nibble_counts_up());
  const Vec down = _mm512_broadcast_i32x4(nibble_counts_down());
  return _mm512_sad_epu8(_mm512_shuffle_epi8(up, bit_and(v, nibble)),
                         _mm512_shuffle_epi8(down, bit_and(shift_right(v, 4), nibble)));
#endif
}
inline Vec least(Vec a, Vec b) { return _mm512_min_epu32(a, b); }
inline Vec least_words(Vec a, Vec b) { return _mm512_min_epu64(a, b); }
inline unsigned lanes_below(Vec v, Vec limit) { return _mm512_cmplt_epu64_mask(v, limit); }
inline unsigned lanes_avoiding(Vec v, Vec mask) { return _mm512_testn_epi64_mask(v, mask); }
inline bool any_equal(const u16* a, const u16* b) {
  return _mm_movemask_epi8(_mm_cmpeq_epi16(_mm_loadu_si128(reinterpret_cast<const __m128i*>(a)),
                                           _mm_loadu_si128(reinterpret_cast<const __m128i*>(b))));
}

inline Vec add_shorts(Vec a, Vec b) { return _mm512_add_epi16(a, b); }
inline Vec least_shorts(Vec a, Vec b) { return _mm512_min_epi16(a, b); }
inline Vec byte_products(Vec positive, Vec any) { return _mm512_maddubs_epi16(positive, any); }
inline u64 shorts_at_most(Vec low, Vec high, Vec limit) {
  return _mm512_cmple_epu16_mask(low, limit) | u64{_mm512_cmple_epu16_mask(high, limit)} << 32;
}

}  // namespace
}  // namespace closepair
