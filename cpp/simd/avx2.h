#pragma once

#include "simd/x86.h"

namespace closepair {
namespace {

using Vec = __m256i;
constexpr size_t kLanes = 4;

inline Vec load(const u64* from) { return _mm256_loadu_si256(reinterpret_cast<const Vec*>(from)); }
inline void store(u64* to, Vec v) { _mm256_storeu_si256(reinterpret_cast<Vec*>(to), v); }
inline Vec broadcast(u64 word) { return _mm256_set1_epi64x(word); }
inline Vec broadcast_half(u32 half) { return _mm256_set1_epi32(half); }

inline Vec bit_xor(Vec a, Vec b) { return _mm256_xor_si256(a, b); }
inline Vec bit_and(Vec a, Vec b) { return _mm256_and_si256(a, b); }
inline Vec add(Vec a, Vec b) { return _mm256_add_epi64(a, b); }
inline u64 sum_lanes(Vec v) {
  const __m128i halves = _mm_add_epi64(_mm256_castsi256_si128(v), _mm256_extracti128_si256(v, 1));
  return _mm_cvtsi128_si64(_mm_add_epi64(halves, _mm_unpackhi_epi64(halves, halves)));
}
inline Vec shift_left(Vec v, int bits) { return _mm256_slli_epi64(v, bits); }
inline Vec shift_right(Vec v, int bits) { return _mm256_srli_epi64(v, bits); }
inline bool any(Vec v) { return !_mm256_testz_si256(v, v); }

inline Vec majority(Vec a, Vec b, Vec c) {
  return _mm256_or_si256(bit_and(a, b), bit_and(bit_xor(a, b), c));
}
inline Vec full_add(Vec& sum, Vec a, Vec b) {
  const Vec carry = majority(a, b, sum);
  sum = bit_xor(bit_xor(a, b), sum);
  return carry;
}

inline Vec popcounts(Vec v) {
  const Vec nibble = _mm256_set1_epi8(0x0f);
  const Vec up = _mm256_broadcastsi128_si256(nibble_counts_up());
  const Vec down = _mm256_broadcastsi128_si256(nibble_counts_down());
  return _mm256_sad_epu8(_mm256_shuffle_epi8(up, bit_and(v, nibble)),
                         _mm256_shuffle_epi8(down, bit_and(shift_right(v, 4), nibble)));
}
inline Vec least(Vec a, Vec b) { return _mm256_min_epu32(a, b); }
inline Vec least_words(Vec a, Vec b) {
  const Vec sign = broadcast(u64{1} << 63);
  return _mm256_blendv_epi8(a, b, _mm256_cmpgt_epi64(bit_xor(a, sign), bit_xor(b, sign)));
}
inline unsigned lanes_below(Vec v, Vec limit) {
  return _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpgt_epi64(limit, v)));
}
inline unsigned lanes_avoiding(Vec v, Vec mask) {
  const Vec avoids = _mm256_cmpeq_epi64(bit_and(v, mask), _mm256_setzero_si256());
  return _mm256_movemask_pd(_mm256_castsi256_pd(avoids));
}
inline bool any_equal(const u16* a, const u16* b) {
  return _mm_movemask_epi8(_mm_cmpeq_epi16(_mm_loadu_si64(a), _mm_loadu_si64(b))) & 0xff;
}

inline Vec add_shorts(Vec a, Vec b) { return _mm256_add_epi16(a, b); }
inline Vec least_shorts(Vec a, Vec b) { return _mm256_min_epi16(a, b); }
inline Vec byte_products(Vec positive, Vec any) { return _mm256_maddubs_epi16(positive, any); }
inline u64 shorts_at_most(Vec low, Vec high, Vec limit) {
  const auto at_most = [&](Vec v) { return _mm256_cmpeq_epi16(_mm256_min_epu16(v, limit), v); };
  const Vec bytes = _mm256_packs_epi16(at_most(low), at_most(high));
  return static_cast<u32>(_mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, 0xd8)));
}

}  // namespace
}  // namespace closepair
