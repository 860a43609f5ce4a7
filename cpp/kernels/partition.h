// One radix pass, after which rows with equal keys share a partition that fits in cache.
//
// Each chunk of rows is sorted by partition on its own, inside cache, so main memory is only read
// and written in order. A partition is then one short segment of every chunk:
//
//     chunk 0          chunk 1          chunk 2
//     0 0 1 1 1 2      0 1 1 2 2 2      0 0 0 1 2 2
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

// The top `bits` bits of a multiplicative hash of the key; bits is 1 to 16. It is the same on
// every CPU, so the machines of a cluster agree on what a range of partitions holds.
template <u64 kMultiplier>
struct KeyHash {
  u64 mask;
  unsigned bits;

  // In a loop of its own the hash vectorises, and the loops that count and move stay short.
  CLOSEPAIR_OUTLINE void apply(const u64* __restrict windows, size_t count,
                               u16* __restrict hashes) const {
    const u64 kept = mask, shift = 64 - bits;
    for (size_t k = 0; k < count; ++k) {
      hashes[k] = static_cast<u16>((windows[k] & kept) * kMultiplier >> shift);
    }
  }
};
using PartitionHash = KeyHash<0x9e3779b97f4a7c15>;
using BucketHash = KeyHash<0xd6e8feb86659fd93>;

// The first half of a counting sort: where each of `bins` bins starts, from `start` on.
inline void find_starts(const u16* hashes, size_t count, u32* starts, size_t bins, u32 start) {
  for (size_t bin = 0; bin < bins; ++bin) starts[bin] = 0;
  CLOSEPAIR_UNROLL(4)
  for (size_t k = 0; k < count; ++k) ++starts[hashes[k]];
  CLOSEPAIR_UNROLL(4)
  for (size_t bin = 0; bin < bins; ++bin) {
    const u32 size = starts[bin];
    starts[bin] = start;
    start += size;
  }
}

void count(const u64* windows, size_t count, const Partitioning& partitioning, u32* sizes,
           const Control& control) {
  constexpr size_t kRowsAtOnce = 1024;
  in_stretches(count, kRowsAtOnce, control, [&](size_t begin, size_t end) {
    u16 hashes[kRowsAtOnce];
    PartitionHash{partitioning.mask, partitioning.bits}.apply(windows + begin, end - begin, hashes);
    for (size_t k = 0; k < end - begin; ++k) ++sizes[hashes[k]];
  });
}

// Keeps the hashes in [first, first + wanted), counted from `first`, and lists where they were.
// Whether one is wanted is a coin toss, so this does not branch on it.
size_t keep_wanted(u16* hashes, size_t count, size_t first, size_t wanted, u16* places) {
  size_t kept = 0;
  CLOSEPAIR_UNROLL(8)
  for (size_t k = 0; k < count; ++k) {
    places[kept] = static_cast<u16>(k);
    kept += hashes[k] - first < wanted;
  }
  for (size_t k = 0; k < kept; ++k) hashes[k] = static_cast<u16>(hashes[places[k]] - first);
  return kept;
}

// Stores that miss the L1 cache queue up one by one, so each one's line is asked for ahead. The
// memory of the next chunk is fetched meanwhile.
template <class PlaceOf>
CLOSEPAIR_OUTLINE void move_chunk(const u64* windows, const u16* hashes, PlaceOf place_of,
                                  size_t count, size_t start, u32* ends, const Partitions to) {
  const auto move = [&](size_t k) {
    const size_t soon = ends[hashes[k + kPadding]];
    prefetch(to.windows + soon);
    prefetch(to.places + soon);
    const size_t at = ends[hashes[k]]++;
    to.windows[at] = windows[place_of(k)];
    to.places[at] = place_of(k);
  };
  size_t k = 0;
  for (; k + 8 <= count; k += 8) {
    prefetch_far(windows, to.chunk_rows + k);
    prefetch_far(to.windows, start + count + k);
    prefetch_far(to.places, start + count + k);
    CLOSEPAIR_UNROLL(8)
    for (size_t step = 0; step < 8; ++step) move(k + step);
  }
  for (; k < count; ++k) move(k);
}

bool partition(const u64* windows, size_t count, const Partitioning& partitioning,
               const Partitions& to, u16* scratch, const Control& control) {
  u16* const hashes = scratch;
  u16* const places = scratch + to.chunk_rows + kPadding;
  const bool all = to.count == size_t{1} << partitioning.bits;
  size_t moved = 0;
  for (size_t chunk = 0; chunk < to.chunks && !stopped(control); ++chunk) {
    const u64* const from = windows + chunk * to.chunk_rows;
    size_t size = smaller(to.chunk_rows, count - chunk * to.chunk_rows);
    PartitionHash{partitioning.mask, partitioning.bits}.apply(from, size, hashes);
    if (!all) size = keep_wanted(hashes, size, partitioning.first, to.count, places);
    if (moved + size > to.capacity) return false;
    for (size_t k = 0; k < kPadding; ++k) hashes[size + k] = 0;

    u32* const bounds = to.bounds + chunk * to.stride;
    bounds[0] = static_cast<u32>(moved);
    find_starts(hashes, size, bounds + 1, to.count, bounds[0]);
    if (all) {
      move_chunk(from, hashes, [](size_t k) { return u16(k); }, size, moved, bounds + 1, to);
    } else {
      move_chunk(from, hashes, [=](size_t k) { return places[k]; }, size, moved, bounds + 1, to);
    }
    moved += size;
  }
  return true;
}

}  // namespace
}  // namespace closepair
