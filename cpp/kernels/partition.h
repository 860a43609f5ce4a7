// One radix pass, after which rows with equal keys share a partition that fits in cache.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

constexpr size_t kRowsAStretch = 1 << 20;

// The top `bits` bits of a multiplicative hash of the key; bits is 1 or more. It is the same on
// every CPU, so the machines of a cluster agree on what a range of partitions holds.
template <u64 kMultiplier>
struct KeyHash {
  u64 mask;
  unsigned bits;
  size_t operator()(u64 window) const { return (window & mask) * kMultiplier >> (64 - bits); }
};
using PartitionHash = KeyHash<0x9e3779b97f4a7c15>;
using BucketHash = KeyHash<0xd6e8feb86659fd93>;

void count(const u64* windows, size_t count, const Partitioning& partitioning, u32* sizes,
           const Control& control) {
  const PartitionHash partition_of{partitioning.mask, partitioning.bits};
  in_stretches(count, kRowsAStretch, control, [=](size_t begin, size_t end) {
    for (size_t r = begin; r < end; ++r) ++sizes[partition_of(windows[r])];
  });
}

CLOSEPAIR_INLINE void append(Entry*& cursor, Entry entry) {
  Entry* const at = cursor;
  cursor = at + 1;
  *at = entry;
  // The hardware cannot follow hundreds of streams at once.
  prefetch(reinterpret_cast<const char*>(at) + 64);
}

template <class RowOf>
void scatter_rows(const u64* windows, RowOf row_of, size_t count, const Partitioning& partitioning,
                  Entry** cursors, const Control& control) {
  const PartitionHash partition_of{partitioning.mask, partitioning.bits};
  const size_t first = partitioning.first;
  const size_t wanted = partitioning.last - first;
  if (wanted == size_t{1} << partitioning.bits) {
    in_stretches(count, kRowsAStretch, control, [=](size_t begin, size_t end) {
      for (size_t r = begin; r < end; ++r) {
        append(cursors[partition_of(windows[r])], {windows[r], row_of(r)});
      }
    });
    return;
  }
  // Whether a row is wanted is a coin toss, so list those that are without a branch.
  constexpr size_t kListed = 512;
  in_stretches(count, kListed, control, [=](size_t begin, size_t end) {
    size_t listed[kListed];
    size_t size = 0;
    for (size_t r = begin; r < end; ++r) {
      listed[size] = r;
      size += partition_of(windows[r]) - first < wanted;
    }
    for (size_t k = 0; k < size; ++k) {
      const u64 window = windows[listed[k]];
      append(cursors[partition_of(window) - first], {window, row_of(listed[k])});
    }
  });
}

void scatter(const u64* windows, const u32* rows, u32 first_row, size_t count,
             const Partitioning& partitioning, Entry** cursors, const Control& control) {
  const auto listed = [=](size_t r) { return rows[r]; };
  const auto counted = [=](size_t r) { return static_cast<u32>(first_row + r); };
  if (rows) {
    scatter_rows(windows, listed, count, partitioning, cursors, control);
  } else {
    scatter_rows(windows, counted, count, partitioning, cursors, control);
  }
}

}  // namespace
}  // namespace closepair
