// All pairs, bit-sliced: one vector holds one position of hundreds of rows.
//
// With M bits a row, and c the ones of row y at the ones of query q,
//
//     distance = |q| + |y| - 2c,    so    distance <= r   iff   2c + (M - |y|) >= M + |q| - r.
//
// Carry-save adders sum the planes at the ones of q onto a counter that starts at M - |y|. Taking
// the zeros of q instead turns the inequality round, so no query sums more than M / 2 planes.
// That is about one instruction a position for a whole slice, and needs no vector popcount.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

constexpr size_t kRowsASlice = 64 * kLanes;
constexpr size_t kPlaneGroup = 16;  // A query's planes are padded to a multiple of this.

// Transposes each lane of 64 vectors as a 64 x 64 bit matrix.
void transpose(u64* vectors) {
  u64 low_halves = 0xffffffff;
  for (int width = 32; width; width >>= 1, low_halves ^= low_halves << width) {
    const Vec mask = broadcast(low_halves);
    for (size_t k = 0; k < 64; k = (k + width + 1) & ~size_t(width)) {
      u64* const a = vectors + k * kLanes;
      u64* const b = a + width * kLanes;
      const Vec swapped = bit_and(bit_xor(shift_right(load(a), width), load(b)), mask);
      store(a, bit_xor(load(a), shift_left(swapped, width)));
      store(b, bit_xor(load(b), swapped));
    }
  }
}

// A slice is a plane for each position, then 64 planes of M - |y|, of which the last is all zero.
void make_slice(const u64* rows, size_t count, size_t words, u64* slice, u64* live) {
  const auto cell = [&](size_t word, size_t r) -> u64& {
    return slice[(64 * word + r % 64) * kLanes + r / 64];
  };
  if (count < kRowsASlice) {
    for (size_t k = 0; k < (words + 1) * kRowsASlice; ++k) slice[k] = 0;
  }
  for (size_t r = 0; r < count; ++r) cell(words, r) = 64 * words;
  for (size_t word = 0; word < words; ++word) {
    u64 seen = 0;
    for (size_t r = 0; r < count; ++r) {
      const u64 bits = rows[r * words + word];
      cell(word, r) = bits;
      cell(words, r) -= popcount(bits);
      seen |= bits;
    }
    live[word] |= seen;
  }
  for (size_t word = 0; word <= words; ++word) transpose(slice + word * kRowsASlice);
}

// The cells of a query. Masks are 0 or all ones, ready to broadcast.
enum QueryCell : size_t { kPlaneCount, kInvertMask, kThresholdMasks, kPlaneOffsets = 32 };

// For each value of a byte, the offsets of the planes at its ones. The last entry is padding.
struct OnesOfBytes {
  u32 offsets[257][8];
};
constexpr OnesOfBytes kOnes = [] {
  OnesOfBytes ones{};
  for (u32 byte = 0; byte < 256; ++byte) {
    for (u32 bit = 0, count = 0; bit < 8; ++bit) {
      if (byte >> bit & 1) ones.offsets[byte][count++] = bit * kLanes;
    }
  }
  return ones;
}();

// The planes at the ones of `row ^ flip`, but for those in which no sliced row has a one.
void list_planes(const u64* row, u64 flip, const u64* live, size_t words, u32* query) {
  u32* const offsets = query + kPlaneOffsets;
  u32 count = 0;
  for (size_t word = 0; word < words; ++word) {
    u64 left = (row[word] ^ flip) & live[word];
    if (popcount(left) <= 8) {
      for (; left; left &= left - 1) {
        offsets[count++] = static_cast<u32>((64 * word + lowest_bit(left)) * kLanes);
      }
      continue;
    }
    for (u64 byte = 8 * word; byte < 8 * word + 8; ++byte, left >>= 8) {
      // Eight offsets at once, of which the next byte's overwrite those that are not wanted.
      const Vec start = broadcast_half(static_cast<u32>(8 * byte * kLanes));
      u64* const to = reinterpret_cast<u64*>(offsets + count);
      for (size_t k = 0; k < 4; k += kLanes) {
        store(to + k,
              add(start, load(reinterpret_cast<const u64*>(kOnes.offsets[left & 255]) + k)));
      }
      count += popcount(left & 255);
    }
  }
  while (count % kPlaneGroup) offsets[count++] = static_cast<u32>((64 * words + 63) * kLanes);
  query[kPlaneCount] = count;
}

template <unsigned kBits>
void make_query(const u64* row, const u64* live, size_t words, u64 radius, u32* query) {
  long long weight = 0, ones_less_zeros = 0;
  for (size_t word = 0; word < words; ++word) {
    weight += popcount(row[word]);
    ones_less_zeros += 2ll * popcount(row[word] & live[word]) - popcount(live[word]);
  }
  const bool by_zeros = ones_less_zeros > 0;
  const long long bits = 64 * words, r = radius;
  const long long wanted = by_zeros ? bits - weight + r + 1 : bits + weight - r;
  const u64 threshold = smaller(wanted < 0 ? 0 : wanted, (u64{1} << kBits) - 1);
  query[kInvertMask] = by_zeros ? ~0u : 0;
  for (unsigned bit = 0; bit < kBits; ++bit) {
    query[kThresholdMasks + bit] = static_cast<u32>(threshold >> bit & 1) - 1;
  }
  list_planes(row, by_zeros ? ~u64{0} : 0, live, words, query);
}

// Adds 2^kLevel planes to counter[1..kLevel], and returns the carry out of those.
template <unsigned kLevel>
CLOSEPAIR_INLINE Vec add_planes(Vec* counter, const u64* slice, const u32* offsets) {
  if constexpr (kLevel == 0) {
    return load(slice + *offsets);
  } else {
    const Vec a = add_planes<kLevel - 1>(counter, slice, offsets);
    const Vec b = add_planes<kLevel - 1>(counter, slice, offsets + (1 << (kLevel - 1)));
    return full_add(counter[kLevel], a, b);
  }
}

template <unsigned kBit, unsigned kBits>
CLOSEPAIR_INLINE void add_carry(Vec* counter, Vec carry) {
  if constexpr (kBit < kBits) {
    const Vec next = bit_and(counter[kBit], carry);
    counter[kBit] = bit_xor(counter[kBit], carry);
    add_carry<kBit + 1, kBits>(counter, next);
  }
}

// Adds the query's planes to counter[1..kBits).
template <unsigned kBits>
CLOSEPAIR_INLINE void sum_planes(Vec* counter, const u64* slice, const u32* query) {
  const u32* offsets = query + kPlaneOffsets;
  size_t left = query[kPlaneCount];
  for (; left >= 2 * kPlaneGroup; left -= 2 * kPlaneGroup, offsets += 2 * kPlaneGroup) {
    add_carry<6, kBits>(counter, add_planes<5>(counter, slice, offsets));
  }
  if (left) add_carry<5, kBits>(counter, add_planes<4>(counter, slice, offsets));
}

// A bit for each row of the slice: whether it is within the radius of the query.
template <unsigned kBits>
CLOSEPAIR_INLINE Vec close_rows(const u64* slice, size_t words, const u32* query) {
  Vec counter[kBits];
  CLOSEPAIR_UNROLL(32)
  for (unsigned bit = 0; bit < kBits; ++bit) {
    counter[bit] = load(slice + (64 * words + bit) * kLanes);
  }
  sum_planes<kBits>(counter, slice, query);

  // counter >= threshold is the carry out of counter + ~threshold + 1.
  Vec reaches = broadcast(~u64{0});
  CLOSEPAIR_UNROLL(32)
  for (unsigned bit = 0; bit < kBits; ++bit) {
    reaches = majority(reaches, counter[bit], broadcast_half(query[kThresholdMasks + bit]));
  }
  return bit_xor(reaches, broadcast_half(query[kInvertMask]));
}

// The close rows of one slice, for some queries. In a dense answer any branch on them is a coin
// toss, so they are gathered without one and reported together.
struct Matches {
  static constexpr size_t kCapacity = 64;
  u64 bits[kCapacity * kLanes];
  u32 queries[kCapacity];
};

CLOSEPAIR_OUTLINE void report_matches(Matches& matches, size_t count, size_t begin, size_t end,
                                      bool slices_x, Sink& sink) {
  u64* const bits = matches.bits;
  u32 places[Matches::kCapacity * kLanes];
  size_t filled = 0;
  for (u32 place = 0; place < count * kLanes; ++place) {
    const u64 word = bits[place];
    bits[filled] = word;
    places[filled] = place;
    filled += word != 0;
  }
  for (size_t k = 0; k < filled;) {
    const u64 left = bits[k], rest = left & (left - 1);
    const u32 query = matches.queries[places[k] / kLanes];
    const auto row = static_cast<u32>(begin + 64 * (places[k] % kLanes) + lowest_bit(left));
    bits[k] = rest;
    k += !rest;
    if (row >= end) continue;
    report_if_close(sink, slices_x ? row : query, slices_x ? query : row,
                    [](const u64*, const u64*) { return true; });
  }
}

template <class Visit>
CLOSEPAIR_INLINE void for_each_slice(const Tile& tile, size_t words, const Control& control,
                                     Visit visit) {
  u64* slice = tile.planes;
  for (size_t begin = tile.sliced_begin; begin < tile.sliced_end && !stopped(control);
       begin += kRowsASlice, slice += (words + 1) * kRowsASlice) {
    visit(slice, begin, smaller(tile.sliced_end, begin + kRowsASlice));
  }
}

void slice_all(const Tile& tile, const u64* rows, size_t words, const Control& control) {
  for (size_t word = 0; word < words; ++word) tile.live[word] = 0;
  for_each_slice(tile, words, control, [&](u64* slice, size_t begin, size_t end) {
    make_slice(rows + begin * words, end - begin, words, slice, tile.live);
  });
}

template <unsigned kBits>
void scan_with_counter(const Tile& tile, Sink& sink) {
  const size_t words = sink.words;
  const size_t query_size = 32 * words + Tile::kSpare;
  const u64* const query_rows = tile.slices_x ? sink.y : sink.x;
  slice_all(tile, tile.slices_x ? sink.x : sink.y, words, *sink.control);

  for (size_t first = tile.query_begin; first < tile.query_end && !stopped(*sink.control);
       first += tile.query_capacity) {
    const size_t last = smaller(tile.query_end, first + tile.query_capacity);
    for (size_t q = first; q < last; ++q) {
      make_query<kBits>(query_rows + q * words, tile.live, words, radius_in_bits(sink),
                        tile.queries + (q - first) * query_size);
    }
    for_each_slice(tile, words, *sink.control, [&](const u64* slice, size_t begin, size_t end) {
      const size_t last_useful = sink.upper && !tile.slices_x ? smaller(last, end) : last;
      const u32* query = tile.queries;
      for (size_t q = first; q < last_useful;) {
        Matches matches;
        size_t count = 0;
        for (; q < last_useful && count < Matches::kCapacity; ++q, query += query_size) {
          const Vec close = close_rows<kBits>(slice, words, query);
          store(matches.bits + count * kLanes, close);
          matches.queries[count] = static_cast<u32>(q);
          count += any(close);
        }
        if (count) report_matches(matches, count, begin, end, tile.slices_x, sink);
      }
    });
  }
}

// The counter stays at or below 1.5 M. A fixed width keeps it in registers.
void scan(const Tile& tile, Sink& sink) {
  const unsigned bits = bit_width(96 * sink.words + 1);
  if (bits <= 7) return scan_with_counter<7>(tile, sink);
  if (bits <= 9) return scan_with_counter<9>(tile, sink);
  if (bits <= 11) return scan_with_counter<11>(tile, sink);
  if (bits <= 14) return scan_with_counter<14>(tile, sink);
  scan_with_counter<21>(tile, sink);
}

}  // namespace
}  // namespace closepair
