// Drops most of the windows whose key no other window has. With long keys that is nearly all of
// them, and this costs far less than sorting them.
//
// A key is two bits in one cell of a Bloom filter. The low half of a cell holds the bits that were
// set at all, and the high half those set again. Equal keys set equal bits, so no meeting is lost.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

// Calls visit(k, cell, bits) for each window, with the cells fetched well ahead.
template <class Visit>
CLOSEPAIR_INLINE void for_each_cell(const u64* windows, size_t count, const Filter filter,
                                    const Control& control, Visit visit) {
  constexpr size_t kAtOnce = 512, kAhead = 32;
  for (size_t begin = 0; begin < count && !stopped(control); begin += kAtOnce) {
    const size_t size = smaller(kAtOnce, count - begin);
    const size_t hashed = smaller(kAtOnce + kAhead, count - begin);
    u32 cells[kAtOnce + kAhead], bits[kAtOnce + kAhead];
    for (size_t k = 0; k < hashed; ++k) {
      const u64 key = windows[begin + k] & filter.mask;
      const auto hash = static_cast<u32>((key ^ key >> 32) * 0x9e3779b97f4a7c15 >> 32);
      cells[k] = static_cast<u32>(u64{hash} * filter.size >> 32);
      bits[k] = 1u << (hash & 31) | 1u << (hash >> 5 & 31);
    }
    for (size_t k = hashed; k < size + kAhead; ++k) cells[k] = 0;
    CLOSEPAIR_UNROLL(4)
    for (size_t k = 0; k < size; ++k) {
      prefetch(filter.cells + cells[k + kAhead]);
      visit(begin + k, filter.cells[cells[k]], u64{bits[k]});
    }
  }
}

void mark(const u64* windows, size_t count, const Filter& filter, const Control& control) {
  for (size_t cell = 0; cell < filter.size; ++cell) filter.cells[cell] = 0;
  for_each_cell(windows, count, filter, control,
                [](size_t, u64& cell, u64 bits) { cell |= bits | (cell & bits) << 32; });
}

size_t find_marked(const u64* windows, size_t count, const Filter& filter, bool twice, u32* found,
                   const Control& control) {
  const unsigned half = twice ? 32 : 0;
  size_t size = 0;
  for_each_cell(windows, count, filter, control, [&](size_t k, u64 cell, u64 bits) {
    found[size] = static_cast<u32>(k);
    size += !(bits & ~(cell >> half));
  });
  return size;
}

}  // namespace
}  // namespace closepair
