#include "codes/loners.h"

#include <algorithm>
#include <array>

namespace closepair::codes {
namespace {

// A cell is two filters of 32 bits: for the bits set once and twice, or for those of x and of y.
constexpr unsigned kLow = 0, kHigh = 32;

uint64_t& cell_of(uint64_t window, std::span<uint64_t> cells) {
  return cells[(window >> 32) * cells.size() >> 32];
}

// A look-up is quicker than two variable shifts.
constexpr auto kBitPairs = [] {
  std::array<uint32_t, 32 * 32> pairs{};
  for (uint32_t k = 0; k < pairs.size(); ++k) pairs[k] = 1u << k / 32 | 1u << k % 32;
  return pairs;
}();

uint64_t bits_of(uint64_t window) { return kBitPairs[(window >> 32) % kBitPairs.size()]; }

void mark(const Windows& side, std::span<uint64_t> cells, unsigned half) {
  for (const uint64_t window : std::span(side.values, side.count)) {
    cell_of(window, cells) |= bits_of(window) << half;
  }
}

void mark_repeats(const Windows& side, std::span<uint64_t> cells) {
  for (const uint64_t window : std::span(side.values, side.count)) {
    uint64_t& cell = cell_of(window, cells);
    const uint64_t bits = bits_of(window);
    cell |= bits << kLow | (cell & bits) << kHigh;
  }
}

template <unsigned kHalf>
size_t keep_marked(const Windows side, std::span<uint64_t> cells) {
  // Few are kept, and at random, so they are listed without a branch and then moved.
  size_t kept = 0;
  for (size_t first = 0; first < side.count; first += 64) {
    uint64_t marked = 0;
    for (size_t at = std::min(side.count, first + 64); at-- > first;) {
      const uint64_t window = side.values[at], bits = bits_of(window);
      marked += marked + ((cell_of(window, cells) >> kHalf & bits) == bits);
    }
    for (; marked != 0; marked &= marked - 1) {
      const size_t at = first + std::countr_zero(marked);
      side.values[kept] = side.values[at];
      side.rows[kept++] = side.rows[at];
    }
  }
  return kept;
}

}  // namespace

void drop_loners(Windows& x, Windows* y, std::span<uint64_t> cells) {
  std::fill(cells.begin(), cells.end(), 0);
  if (y == nullptr) {
    mark_repeats(x, cells);
  } else {
    mark(x, cells, kLow);
    mark(*y, cells, kHigh);
    y->count = keep_marked<kLow>(*y, cells);
  }
  x.count = keep_marked<kHigh>(x, cells);
}

}  // namespace closepair::codes
