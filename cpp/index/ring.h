// The tables of a segment of the index. src/closepair/index/tables.py explains and chooses them.
#pragma once

#include <array>
#include <span>

#include "kernels.h"

namespace closepair {

// Chosen bits of a row, laid in a ring and cut into equal blocks.
struct Ring {
  static constexpr size_t kMostBlocks = 32;
  static constexpr size_t kMostBlockBits = 32;

  // The ring as it is seen from the start of one block.
  struct View {
    u32 key;     // The first key_bits.
    u32 window;  // The next 32 bits, or as many as there are before the key comes round again.
  };
  using Views = std::array<View, kMostBlocks>;

  const u32* positions;  // For each bit of the ring, 64 * word + bit in the row.
  size_t blocks;
  size_t block_bits;
  size_t key_bits;  // At most block_bits.

  void views_of(const u64* row, Views&) const;
};

// For each row r in the span, writes its view from block b to cell b * count + r of each array.
void lay_views(const Ring&, const u64* rows, size_t words, size_t count, Span, u32* keys,
               u32* windows);

// Sorts one block's windows by key, with ties in row order. Those of key k then lie from starts[k]
// to starts[k + 1]. `places` comes in holding the keys, and then says which row each came from.
void sort_windows(std::span<u32> windows, std::span<u32> starts, u32* places);

}  // namespace closepair
