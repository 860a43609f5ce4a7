// The bit-sliced scan of scan.h, for measures that bound how many ones two rows share.
//
// Tanimoto similarity, r of two genotype rows, and the distance of two genomes can pass a threshold
// only if that count is high enough, or low enough. Where the bounds lie depends on the query and
// on the rows that it meets, so Python sorts alike rows together and gives a pair of bounds for
// each query and block of them. A block in which no count can reach either bound is skipped.
#pragma once

#include "kernels/scan.h"

namespace closepair {
namespace {

// Calls `visit` with the rows in [begin, end) whose bit is set.
template <class Visit>
CLOSEPAIR_INLINE void for_each_row(Vec bits, size_t begin, size_t end, Visit visit) {
  u64 words[kLanes];
  store(words, bits);
  // One loop for all the lanes: a loop within each would mispredict its end.
  for (unsigned lanes = lanes_avoiding(bits, bits) ^ ((1 << kLanes) - 1); lanes;) {
    const size_t lane = lowest_bit(lanes);
    const u64 left = words[lane], rest = left & (left - 1);
    const auto row = static_cast<u32>(begin + 64 * lane + lowest_bit(left));
    if (row >= end) return;
    words[lane] = rest;
    lanes &= lanes - !rest;
    visit(row);
  }
}

// A bit for each row of a slice: whether counter[1..kBits) is at least the threshold.
template <unsigned kBits>
CLOSEPAIR_INLINE Vec at_least(const Vec* counter, u32 threshold) {
  Vec reaches = broadcast(~u64{0});
  CLOSEPAIR_UNROLL(32)
  for (unsigned bit = 1; bit < kBits; ++bit) {
    reaches = majority(reaches, counter[bit], broadcast_half((threshold >> (bit - 1) & 1) - 1));
  }
  return reaches;
}

// A bit for each row of the slice: whether it shares at most `low` ones, or at least `high`.
template <unsigned kBits>
CLOSEPAIR_INLINE Vec outside(const u64* slice, const u32* query, i32 low, i32 high) {
  Vec counter[kBits];
  CLOSEPAIR_UNROLL(32)
  for (unsigned bit = 0; bit < kBits; ++bit) counter[bit] = broadcast(0);
  sum_planes<kBits>(counter, slice, query);
  const Vec between = bit_and(at_least<kBits>(counter, low + 1),
                              bit_xor(at_least<kBits>(counter, high), broadcast(~u64{0})));
  return bit_xor(between, broadcast(~u64{0}));
}

// The same without a low bound, for a query whose count fits a short counter.
constexpr u32 kFewPlanes = 63;
CLOSEPAIR_INLINE Vec reaching_with_few(const u64* slice, const u32* query, i32 high) {
  Vec counter[7];
  CLOSEPAIR_UNROLL(32)
  for (unsigned bit = 0; bit < 7; ++bit) counter[bit] = broadcast(0);
  sum_planes<7>(counter, slice, query);
  return at_least<7>(counter, smaller(high, kFewPlanes));
}

template <unsigned kBits>
void overlaps_with_counter(const Overlaps& job, Sink& sink) {
  const Tile& tile = job.tile;
  const size_t words = sink.words, query_size = 64 * words + Tile::kSpare;
  const size_t queries = tile.query_end - tile.query_begin;
  const auto bounds_of = [&](size_t q, size_t block) {
    return job.bounds + 2 * (q * job.blocks + block);
  };
  const auto is_open = [&](const i32* bounds) {
    return bounds[0] >= 0 || bounds[1] <= i32(64 * words);
  };
  slice_all(tile, sink.y, words, *sink.control);

  const u32* const last_room = tile.queries + (tile.query_capacity - 1) * query_size;
  for (size_t first = 0, last = 0; first < queries && !stopped(*sink.control); first = last) {
    // End to end, since sparse queries fill little of their room.
    for (u32* query = tile.queries; last < queries && query <= last_room;
         ++last, query += kPlaneOffsets + query[kPlaneCount]) {
      size_t block = 0;
      while (block < job.blocks && !is_open(bounds_of(last, block))) ++block;
      query[kPlaneCount] = 0;
      if (block == job.blocks) continue;
      list_planes(sink.x + (tile.query_begin + last) * words, 0, tile.live, words, query);
    }
    for_each_slice(tile, words, *sink.control, [&](const u64* slice, size_t begin, size_t end) {
      const size_t block = (begin - tile.sliced_begin) / Tile::kMostRowsASlice;
      const u32* query = tile.queries;
      for (size_t q = first; q < last; ++q, query += kPlaneOffsets + query[kPlaneCount]) {
        const i32* const bounds = bounds_of(q, block);
        if (job.starts[q] >= end || !is_open(bounds)) continue;
        const Vec wanted = query[kPlaneCount] < kFewPlanes && bounds[0] < 0
                               ? reaching_with_few(slice, query, bounds[1])
                               : outside<kBits>(slice, query, bounds[0], bounds[1]);
        if (!any(wanted)) continue;
        for_each_row(wanted, begin, end, [&](u32 row) {
          if (row >= job.starts[q]) append(sink, static_cast<u32>(tile.query_begin + q), row, 0);
        });
      }
    });
  }
}

void overlaps(const Overlaps& job, Sink& sink) {
  const unsigned bits = 1 + bit_width(64 * sink.words + 1);
  if (bits <= 9) return overlaps_with_counter<9>(job, sink);
  if (bits <= 13) return overlaps_with_counter<13>(job, sink);
  if (bits <= 15) return overlaps_with_counter<15>(job, sink);
  overlaps_with_counter<22>(job, sink);
}

}  // namespace
}  // namespace closepair
