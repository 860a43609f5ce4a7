// The tables of a segment of the index. src/closepair/index/tables.py explains and chooses them.
#pragma once

#include <array>
#include <span>

#include "kernels.h"

namespace closepair {

// Chosen bits of a row, laid in a ring and cut into equal blocks. A block's window is the 64 bits
// from its start on, or the whole ring if that is shorter. Its key is the window's low bits.
struct Ring {
  static constexpr size_t kMostBlocks = 32;
  static constexpr size_t kMostBlockBits = 32;
  using Windows = std::array<u64, kMostBlocks>;

  const u32* positions;  // For each bit of the ring, 64 * word + bit in the row.
  size_t blocks;
  size_t block_bits;

  void windows_of(const u64* row, Windows&) const;
};

// Writes the window of block b of each row r in the span to windows[b * count + r].
void lay_windows(const Ring&, const u64* rows, size_t words, size_t count, Span, u64* windows);

// Sorts one block's windows by key, with ties in row order. Those of key k then lie from starts[k]
// to starts[k + 1], and `places` says which row each came from.
void sort_windows(std::span<u64> windows, std::span<u32> starts, u32* places);

}  // namespace closepair
