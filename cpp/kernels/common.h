// Every kernel header is compiled once for each header in simd/, which must be included first.
// The unnamed namespace keeps those copies apart.
#pragma once

#include "kernels.h"

#ifdef _MSC_VER
#define CLOSEPAIR_INLINE __forceinline
#define CLOSEPAIR_OUTLINE __declspec(noinline)
#define CLOSEPAIR_UNROLL(times)
#else
#define CLOSEPAIR_INLINE inline __attribute__((always_inline))
#define CLOSEPAIR_OUTLINE __attribute__((noinline))
#define CLOSEPAIR_PRAGMA(text) _Pragma(#text)
#define CLOSEPAIR_UNROLL(times) CLOSEPAIR_PRAGMA(GCC unroll times)
#endif

namespace closepair {
namespace {

inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
inline size_t larger(size_t a, size_t b) { return a > b ? a : b; }

// A bijection that spreads each bit over the word, and keeps 0.
CLOSEPAIR_INLINE u64 mixed(u64 word) {
  word = (word ^ word >> 32) * 0x9e3779b97f4a7c15;
  return word ^ word >> 29;
}

inline unsigned bit_width(u64 value) {
  unsigned bits = 0;
  for (; value; value >>= 1) ++bits;
  return bits;
}

// Asks for a cell that is needed only after a while, and that may lie past the end of the array.
template <class T>
CLOSEPAIR_INLINE void prefetch_far(const T* cells, size_t index) {
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(cells) + index * sizeof(T);
  prefetch_to_l2(reinterpret_cast<const void*>(address));
}

inline bool stopped(const Control& control) {
  return control.stopped.load(std::memory_order_relaxed);
}

// The most bits in which a wanted pair can differ.
inline u64 radius_in_bits(const Sink& sink) {
  return sink.control->bound.load(std::memory_order_relaxed) >> 32 << sink.shift;
}

// Calls `run(begin, end)` on stretches short enough that a stop is soon heard.
template <class Run>
void in_stretches(size_t count, size_t stretch, const Control& control, Run run) {
  for (size_t begin = 0; begin < count && !stopped(control); begin += stretch) {
    run(begin, smaller(count, begin + stretch));
  }
}

CLOSEPAIR_INLINE void append(Sink& sink, u32 i, u32 j, u32 distance) {
  sink.i[sink.size] = i;
  sink.j[sink.size] = j;
  sink.distance[sink.size] = distance;
  if (++sink.size == sink.capacity) sink.flush(sink);
}

CLOSEPAIR_INLINE u32 differing_bits(const u64* a, const u64* b, size_t words) {
  u32 bits = 0;
  for (size_t word = 0; word < words; ++word) bits += popcount(a[word] ^ b[word]);
  return bits;
}

// The one gate for distances: each comes from the original rows, whatever found them.
template <class Owns>
CLOSEPAIR_INLINE void report_if_close(Sink& sink, u32 i, u32 j, Owns owns) {
  if (sink.upper && i >= j) return;
  const u64* a = sink.x + i * sink.words;
  const u64* b = sink.y + j * sink.words;
  const u64 distance = differing_bits(a, b, sink.words) >> sink.shift;
  if ((distance << 32 | i) > sink.control->bound.load(std::memory_order_relaxed)) return;
  if (owns(a, b)) append(sink, i, j, static_cast<u32>(distance));
}

}  // namespace
}  // namespace closepair
