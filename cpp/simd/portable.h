// Plain C++. Two words to a vector, which compilers map onto SSE2 or NEON.
#pragma once

#include <array>
#include <bit>
#include <cstring>

#include "kernels.h"

namespace closepair {
namespace {

struct Vec {
  u64 low, high;
};
constexpr size_t kLanes = 2;

inline unsigned popcount(u64 word) {
#if defined(__x86_64__) && !defined(__POPCNT__)
  // The library call that std::popcount would make is slower than this.
  word -= word >> 1 & 0x5555555555555555;
  word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
  return ((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
#else
  return std::popcount(word);
#endif
}
inline unsigned lowest_bit(u64 word) { return std::countr_zero(word); }
inline void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
  asm volatile("");  // Or GCC may drop a call to this, as having no effect.
#endif
}
inline void prefetch_to_l2(const void* address) { prefetch(address); }

inline Vec load(const u64* from) {
  Vec v;
  std::memcpy(&v, static_cast<const void*>(from), sizeof v);  // It need not be aligned.
  return v;
}
inline void store(u64* to, Vec v) { std::memcpy(static_cast<void*>(to), &v, sizeof v); }
inline Vec broadcast(u64 word) { return {word, word}; }
inline Vec broadcast_half(u32 half) { return broadcast(half * 0x100000001ull); }

inline Vec bit_xor(Vec a, Vec b) { return {a.low ^ b.low, a.high ^ b.high}; }
inline Vec bit_and(Vec a, Vec b) { return {a.low & b.low, a.high & b.high}; }
inline Vec add(Vec a, Vec b) { return {a.low + b.low, a.high + b.high}; }
inline u64 sum_lanes(Vec v) { return v.low + v.high; }
inline Vec shift_left(Vec v, int bits) { return {v.low << bits, v.high << bits}; }
inline Vec shift_right(Vec v, int bits) { return {v.low >> bits, v.high >> bits}; }
inline bool any(Vec v) { return v.low | v.high; }

inline Vec majority(Vec a, Vec b, Vec c) {
  return bit_xor(bit_and(a, b), bit_and(bit_xor(a, b), c));
}
inline Vec full_add(Vec& sum, Vec a, Vec b) {
  const Vec carry = majority(a, b, sum);
  sum = bit_xor(bit_xor(a, b), sum);
  return carry;
}

inline Vec popcounts(Vec v) { return {popcount(v.low), popcount(v.high)}; }
inline Vec least_words(Vec a, Vec b) {
  return {a.low < b.low ? a.low : b.low, a.high < b.high ? a.high : b.high};
}
inline Vec least(Vec a, Vec b) { return least_words(a, b); }  // Of numbers below 2^32.
inline unsigned lanes_below(Vec v, Vec limit) {
  return unsigned{v.low < limit.low} | unsigned{v.high < limit.high} << 1;
}
inline unsigned lanes_avoiding(Vec v, Vec mask) {
  return unsigned{!(v.low & mask.low)} | unsigned{!(v.high & mask.high)} << 1;
}
inline bool any_equal(const u16* a, const u16* b) { return (a[0] == b[0]) | (a[1] == b[1]); }

using Shorts = std::array<u16, 4 * kLanes>;

template <class Combine>
Vec each_short(Vec a, Vec b, Combine combine) {
  Shorts first = std::bit_cast<Shorts>(a), second = std::bit_cast<Shorts>(b);
  for (size_t k = 0; k < first.size(); ++k) {
    first[k] = static_cast<u16>(combine(first[k], second[k]));
  }
  return std::bit_cast<Vec>(first);
}
inline Vec add_shorts(Vec a, Vec b) {
  return each_short(a, b, [](u16 x, u16 y) { return x + y; });
}
inline Vec least_shorts(Vec a, Vec b) {  // As signed numbers.
  return each_short(a, b, [](i16 x, i16 y) { return x < y ? x : y; });
}
// In each short, the sum of two products of an unsigned byte with a signed one.
inline Vec byte_products(Vec positive, Vec any) {
  return each_short(positive, any, [](u16 x, u16 y) {
    return (x & 0xff) * static_cast<i8>(y) + (x >> 8) * (static_cast<i16>(y) >> 8);
  });
}
// A bit for each short of both vectors.
inline u64 shorts_at_most(Vec low, Vec high, Vec limit) {
  const auto at_most = [&](Vec v) {
    const Vec flags = each_short(v, limit, [](u16 x, u16 y) { return x <= y; });
    constexpr u64 kGather = 0x0001000200040008;
    return flags.low * kGather >> 48 | flags.high * kGather >> 48 << 4;
  };
  return at_most(low) | at_most(high) << 8;
}

}  // namespace
}  // namespace closepair
