// One query against stored rows. The index's probe, in index/probe.cpp, chooses which.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

constexpr size_t kSpansAhead = 12;
constexpr size_t kRowsAhead = 8;
constexpr size_t kWordsALine = 8;

CLOSEPAIR_INLINE void prefetch_span(const u64* windows, Span span) {
  const size_t end = smaller(span.end, span.begin + 4 * kWordsALine);  // Hardware fetches the rest.
  for (size_t at = span.begin; at < end; at += kWordsALine) prefetch(windows + at);
  prefetch(windows + end);
}

size_t sift_windows(const u64* windows, const Span* spans, size_t count, u64 window, u32 limit,
                    u32* found) {
  const Vec query = broadcast(window), above = broadcast(limit + 1);
  size_t size = 0;
  for (size_t k = 0; k < smaller(count, kSpansAhead); ++k) prefetch_span(windows, spans[k]);
  for (size_t k = 0; k < count; ++k) {
    if (k + kSpansAhead < count) prefetch_span(windows, spans[k + kSpansAhead]);
    const size_t end = spans[k].end;
    for (size_t at = spans[k].begin; at < end; at += kLanes) {
      unsigned close = lanes_below(popcounts(bit_xor(load(windows + at), query)), above);
      for (; close && at + lowest_bit(close) < end; close &= close - 1) {
        found[size++] = static_cast<u32>(at + lowest_bit(close));
      }
    }
  }
  return size;
}

CLOSEPAIR_INLINE u32 differing_bits(const u64* a, const u64* b, size_t words) {
  u32 bits = 0;
  for (size_t word = 0; word < words; ++word) bits += popcount(a[word] ^ b[word]);
  return bits;
}

size_t sift_rows(const u64* rows, size_t words, Span span, const u64* query, u32 limit,
                 u32* found) {
  size_t size = 0;
  if (words == 1) {
    const Span vectors{span.begin, span.end - (span.end - span.begin) % u32{kLanes}};
    size = sift_windows(rows, &vectors, 1, *query, limit, found);
    span.begin = vectors.end;
  }
  const auto sift = [&](size_t width) {
    for (u32 row = span.begin; row < span.end; ++row) {
      if (differing_bits(rows + row * width, query, width) <= limit) found[size++] = row;
    }
  };
  if (words == 2) {  // A constant width unrolls the count.
    sift(2);
  } else if (words == 4) {
    sift(4);
  } else {
    sift(words);
  }
  return size;
}

void count_differences(const u64* rows, size_t words, const u32* places, size_t count,
                       const u64* query, u32* bits) {
  for (size_t k = 0; k < count; ++k) {
    if (k + kRowsAhead < count) prefetch(rows + places[k + kRowsAhead] * words);
    bits[k] = differing_bits(rows + places[k] * words, query, words);
  }
}

}  // namespace
}  // namespace closepair
