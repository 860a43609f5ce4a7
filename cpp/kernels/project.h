// Projects wide rows onto one 64-bit window each, so that all the rounds move only that.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

// Packs the bits under a mask together in six shifts. Unlike `pext` it vectorises, and it is
// quick on every CPU. Step s moves a bit down by 2^s if the number of gaps below it has bit s set.
struct Packer {
  u64 moves[6] = {};
  bool has_gaps = false;

  explicit Packer(u64 mask) {
    for (unsigned packed = 0; mask; mask &= mask - 1, ++packed) {
      unsigned at = lowest_bit(mask);
      const unsigned gaps = at - packed;
      has_gaps |= gaps != 0;
      for (unsigned step = 0; step < 6; ++step) {
        if (!(gaps >> step & 1)) continue;
        moves[step] |= u64{1} << at;
        at -= 1u << step;
      }
    }
  }

  u64 operator()(u64 bits) const {
    for (unsigned step = 0; step < 6; ++step) {
      bits = (bits & ~moves[step]) | (bits & moves[step]) >> (1u << step);
    }
    return bits;
  }
};

void project(const u64* rows, size_t count, size_t words, const Term* terms, size_t term_count,
             u64* windows, const Control& control) {
  constexpr size_t kRowsAtOnce = 128;
  constexpr size_t kTermsAtOnce = 32;
  struct Ready {
    Packer packer{0};
    unsigned skip;
  } ready[kTermsAtOnce];

  in_stretches(term_count, kTermsAtOnce, control, [&](size_t first_term, size_t last_term) {
    for (size_t t = first_term; t < last_term; ++t) {
      const unsigned skip = lowest_bit(terms[t].mask | u64{1} << 63);
      ready[t - first_term] = {Packer(terms[t].mask >> skip), skip};
    }
    in_stretches(count, kRowsAtOnce, control, [&](size_t begin, size_t end) {
      const size_t size = end - begin;
      u64 sum[kRowsAtOnce], column[kRowsAtOnce];
      for (size_t r = 0; r < size; ++r) sum[r] = first_term ? windows[begin + r] : 0;
      for (size_t t = first_term; t < last_term; ++t) {
        const auto [packer, skip] = ready[t - first_term];
        const auto [word, mask, rotation] = terms[t];
        const u64* from = rows + begin * words + word;
        if (t == first_term || word / 8 != terms[t - 1].word / 8) {
          // Prefetch the cache lines that this term will read for the next stretch of rows.
          const size_t step = words < 8 ? 8 : words;
          for (size_t k = size * words; k < 2 * size * words; k += step) prefetch_far(from, k);
        }
        CLOSEPAIR_UNROLL(4)
        for (size_t r = 0; r < size; ++r) column[r] = (from[r * words] & mask) >> skip;
        if (packer.has_gaps) {
          for (size_t r = 0; r < size; ++r) column[r] = packer(column[r]);
        }
        for (size_t r = 0; r < size; ++r) {
          sum[r] ^= column[r] << rotation | column[r] >> ((64 - rotation) & 63);
        }
      }
      for (size_t r = 0; r < size; ++r) windows[begin + r] = sum[r];
    });
  });
}

}  // namespace
}  // namespace closepair
