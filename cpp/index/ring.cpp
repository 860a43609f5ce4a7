#include "index/ring.h"

#include <algorithm>
#include <numeric>
#include <vector>

namespace closepair {

// A shift by a variable is slow without BMI2, which this file may not assume.
constexpr auto kBit = [] {
  std::array<u64, 64> bits{};
  for (size_t k = 0; k < 64; ++k) bits[k] = u64{1} << k;
  return bits;
}();

void Ring::views_of(const u64* row, Views& views) const {
  std::array<u64, kMostBlocks> contents;
  for (size_t block = 0; block < blocks; ++block) {
    const u32* const own = positions + block * block_bits;
    u64 bits = 0;
    for (size_t k = block_bits; k--;)
      bits = 2 * bits + ((row[own[k] / 64] & kBit[own[k] % 64]) != 0);
    contents[block] = bits;
  }
  // The view from a block is that block followed by the view from the next one, so go backwards.
  const size_t size = blocks * block_bits;
  const u64 mask = size < 64 ? (u64{1} << size) - 1 : ~u64{0};
  u64 bits = 0;
  for (size_t block = blocks; block--;) bits = bits << block_bits | contents[block];
  for (size_t block = blocks; block--;) {
    bits = (bits << block_bits | contents[block]) & mask;
    const u64 window = bits >> key_bits;
    views[block] = {static_cast<u32>(bits ^ window << key_bits), static_cast<u32>(window)};
  }
}

void lay_views(const Ring& ring, const u64* rows, size_t words, size_t count, Span span, u32* keys,
               u32* windows) {
  Ring::Views views;
  for (size_t row = span.begin; row < span.end; ++row) {
    ring.views_of(rows + row * words, views);
    for (size_t block = 0; block < ring.blocks; ++block) {
      keys[block * count + row] = views[block].key;
      windows[block * count + row] = views[block].window;
    }
  }
}

void sort_windows(std::span<u32> windows, std::span<u32> starts, u32* places) {
  const std::vector<u32> keys(places, places + windows.size());
  const std::vector<u32> unsorted(windows.begin(), windows.end());
  std::ranges::fill(starts, 0);
  for (const u32 key : keys) ++starts[key + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<u32> next(starts.begin(), starts.end());
  for (u32 row = 0; row < keys.size(); ++row) places[next[keys[row]]++] = row;
  for (size_t k = 0; k < keys.size(); ++k) windows[k] = unsorted[places[k]];
}

}  // namespace closepair
