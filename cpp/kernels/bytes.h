// Compares all pairs of points whose coordinates are bytes. See spaces/pearson/points.py.
//
// Half the squared distance of two points is an offset for each, plus a sum of products. That sum
// is kept in 16 bits, which gives four times as many products a cycle as floats do. A sum that
// overflows comes out too small, so it can add a candidate but never lose one.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

constexpr size_t kShorts = 4 * kLanes;  // In a vector.
constexpr size_t kVectorsAtOnce = 2;    // With this many a query, the sums fill AVX2's registers.
constexpr size_t kQueriesAtOnce = Points::kQueriesAtOnce;

CLOSEPAIR_INLINE Vec load_shorts(const u16* from) {
  return load(reinterpret_cast<const u64*>(from));
}

// Interleaves the next queries, two coordinates at a time. Each such step is stored twice in a
// 32-bit cell, since 32 bits broadcast fastest.
inline void spread_queries(const Points& points, size_t first, u32* offsets) {
  for (size_t query = 0; query < kQueriesAtOnce; ++query) {
    const size_t row = points.query_rows[smaller(first + query, points.query_count - 1)];
    const i8* const from = points.queries + 2 * points.steps * row;
    for (size_t step = 0; step < points.steps; ++step) {
      const u32 low = static_cast<u8>(Points::kLargest - from[2 * step]);
      const u32 high = static_cast<u8>(Points::kLargest - from[2 * step + 1]);
      points.spread[step * kQueriesAtOnce + query] = (low | high << 8) * 0x10001;
    }
    offsets[query] = u32{points.query_offsets[row]} * 0x10001;
  }
}

// Compares the spread queries with the panels' rows from `row` on, as many as fill the vectors.
CLOSEPAIR_INLINE void compare_points(const Points& points, size_t first, const u32* offsets,
                                     size_t row, Found& found) {
  Vec sums[kQueriesAtOnce][kVectorsAtOnce];
  for (size_t query = 0; query < kQueriesAtOnce; ++query) {
    for (size_t v = 0; v < kVectorsAtOnce; ++v) {
      sums[query][v] = add_shorts(load_shorts(points.panel_offsets + row + v * kShorts),
                                  broadcast_half(offsets[query]));
    }
  }
  const size_t place = row % Points::kPanelRows;
  const u16* column = points.panels + (row - place) * points.steps + place;
  const u32* spread = points.spread;
  for (size_t step = points.steps; step--; column += Points::kPanelRows, spread += kQueriesAtOnce) {
    CLOSEPAIR_UNROLL(8)
    for (size_t query = 0; query < kQueriesAtOnce; ++query) {
      for (size_t v = 0; v < kVectorsAtOnce; ++v) {
        const Vec products =
            byte_products(broadcast_half(spread[query]), load_shorts(column + v * kShorts));
        sums[query][v] = add_shorts(sums[query][v], products);
      }
    }
  }

  const Vec limit = broadcast_half(u32{points.limit} * 0x10001);
  CLOSEPAIR_UNROLL(8)
  for (size_t query = 0; query < kQueriesAtOnce; ++query) {
    for (u64 near = shorts_at_most(sums[query][0], sums[query][1], limit); near; near &= near - 1) {
      found.i[found.size] = static_cast<u32>(row + lowest_bit(near));
      found.j[found.size] = static_cast<u32>(first + query);
      found.size += row + lowest_bit(near) < points.rows && first + query < points.query_count;
    }
  }
}

size_t near_points(const Points& given, Found& result) {
  // Work on local copies, so that the compiler knows that no store changes them.
  const Points points = given;
  Found found = result;
  size_t first = 0;
  for (; first < points.query_count; first += kQueriesAtOnce) {
    if (found.size + kQueriesAtOnce * points.rows >= found.capacity) break;
    u32 offsets[kQueriesAtOnce];
    spread_queries(points, first, offsets);
    for (size_t row = 0; row < points.rows; row += kVectorsAtOnce * kShorts) {
      compare_points(points, first, offsets, row, found);
    }
  }
  result = found;
  return smaller(first, points.query_count);
}

}  // namespace
}  // namespace closepair
