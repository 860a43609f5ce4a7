// Counts the positions at which listed pairs of rows differ, among those that both rows have. The
// code 0 marks a missing value.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

// The compiler vectorises the inner loop. Most pairs are past the radius after its first run.
template <class Code>
void count_unlike(const Code* x, const Code* y, size_t length, const PairList& pairs, u32 radius,
                  u32* unlike, u32* shared) {
  constexpr size_t kRun = 64, kAhead = 8;
  for (size_t k = 0; k < pairs.size; ++k) {
    if (k + kAhead < pairs.size) prefetch(y + length * pairs.j[k + kAhead]);
    const Code *const a = x + length * pairs.i[k], *const b = y + length * pairs.j[k];
    u32 differing = 0, present = 0;
    for (size_t first = 0; first < length && differing <= radius; first += kRun) {
      Code counts = 0;  // The two counts of a run fit in a byte each.
      const auto take_in = [&](size_t at) {
        const Code is_shared = (a[at] != 0) & (b[at] != 0);
        counts += static_cast<Code>(is_shared << 8 | (is_shared & (a[at] != b[at])));
      };
      if (first + kRun <= length) {
        for (size_t at = 0; at < kRun; ++at) take_in(first + at);
      } else {
        for (size_t at = first; at < length; ++at) take_in(at);
      }
      differing += counts & 0xff, present += counts >> 8;
    }
    unlike[k] = differing, shared[k] = present;
  }
}

}  // namespace
}  // namespace closepair
