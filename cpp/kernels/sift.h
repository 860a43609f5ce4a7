// Compares one query with stored rows, which the index's probe chooses. See index/probe.cpp.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

constexpr size_t kBucketsAhead = 16;
constexpr size_t kRowsAhead = 8;
constexpr size_t kWindowsALine = 16;

// Most buckets fit in three cache lines. Prefetching a line twice is cheaper than a branch.
CLOSEPAIR_INLINE void prefetch_bucket(const Bucket& bucket) {
  const size_t size = bucket.end - bucket.begin, last = size - (size > 0);
  for (size_t line = 0; line < 3; ++line) {
    prefetch_to_l2(bucket.begin + smaller(line * kWindowsALine, last));
  }
}

size_t sift_buckets(const Bucket* buckets, size_t count, const u32** passed) {
  const Vec low_half = broadcast(0xffffffff);
  size_t size = 0;
  for (size_t k = 0; k < smaller(count, kBucketsAhead); ++k) prefetch_bucket(buckets[k]);
  for (size_t k = 0; k < count; ++k) {
    if (k + kBucketsAhead < count) prefetch_bucket(buckets[k + kBucketsAhead]);
    const auto [begin, end, window, limit] = buckets[k];
    const Vec query = broadcast_half(window), above = broadcast(limit + 1);
    for (const u32* at = begin; at < end; at += 2 * kLanes) {  // Two windows to a lane.
      const Vec both = bit_xor(load(reinterpret_cast<const u64*>(at)), query);
      const Vec fewer = least(popcounts(bit_and(both, low_half)), popcounts(shift_right(both, 32)));
      for (unsigned close = lanes_below(fewer, above); close; close &= close - 1) {
        const u32* const pair = at + 2 * lowest_bit(close);
        for (const u32* one = pair; one < pair + 2; ++one) {
          passed[size] = one;
          size += (one < end) & (popcount(*one ^ window) <= limit);
        }
      }
    }
  }
  return size;
}

size_t sift_rows(const u64* rows, size_t words, Span span, const u64* query, u32 limit,
                 u32* found) {
  size_t size = 0;
  if (words == 1) {
    const Vec vector = broadcast(*query), above = broadcast(limit + 1);
    for (; span.end - span.begin >= kLanes; span.begin += kLanes) {
      unsigned close = lanes_below(popcounts(bit_xor(load(rows + span.begin), vector)), above);
      for (; close; close &= close - 1) found[size++] = span.begin + lowest_bit(close);
    }
  }
  const auto one_by_one = [&](size_t width) {
    for (u32 row = span.begin; row < span.end; ++row) {
      if (differing_bits(rows + row * width, query, width) <= limit) found[size++] = row;
    }
  };
  if (words == 2) {  // A constant width unrolls the count.
    one_by_one(2);
  } else if (words == 4) {
    one_by_one(4);
  } else {
    one_by_one(words);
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
