#include "index/ring.h"

#include <algorithm>
#include <numeric>
#include <vector>

namespace closepair {

void Ring::windows_of(const u64* row, Windows& windows) const {
  for (size_t block = 0; block < blocks; ++block) {
    const u32* const own = positions + block * block_bits;
    u64 bits = 0;
    for (size_t k = block_bits; k--;) bits = 2 * bits + (row[own[k] / 64] >> own[k] % 64 & 1);
    windows[block] = bits;
  }
  // Each window is its own block, and then the start of the next window.
  const size_t size = blocks * block_bits;
  const u64 mask = size < 64 ? (u64{1} << size) - 1 : ~u64{0};
  u64 window = 0;
  for (size_t block = blocks; block--;) window = window << block_bits | windows[block];
  for (size_t block = blocks; block--;) {
    window = (window << block_bits | windows[block]) & mask;
    windows[block] = window;
  }
}

void lay_windows(const Ring& ring, const u64* rows, size_t words, size_t count, Span span,
                 u64* windows) {
  Ring::Windows own;
  for (size_t row = span.begin; row < span.end; ++row) {
    ring.windows_of(rows + row * words, own);
    for (size_t block = 0; block < ring.blocks; ++block) windows[block * count + row] = own[block];
  }
}

void sort_windows(std::span<u64> windows, std::span<u32> starts, u32* places) {
  const u64 key_mask = starts.size() - 2;
  std::ranges::fill(starts, 0);
  for (const u64 window : windows) ++starts[(window & key_mask) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<u32> next(starts.begin(), starts.end());
  const std::vector<u64> unsorted(windows.begin(), windows.end());
  for (u32 row = 0; row < unsorted.size(); ++row) places[next[unsorted[row] & key_mask]++] = row;
  for (size_t k = 0; k < unsorted.size(); ++k) windows[k] = unsorted[places[k]];
}

}  // namespace closepair
