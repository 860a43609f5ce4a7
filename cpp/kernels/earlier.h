// Whether two windows that meet in a round had met in an earlier one, told from their XOR.
//
// They did if it avoids an earlier mask. A cover's masks form a linear space: counting from 1, mask
// 6 is the XOR of masks 2 and 4. The masks that an XOR avoids then form a subspace, which holds
// this round's. It holds an earlier one exactly if it holds one with a lower top bit, and so if
// masks 1, 2, 4... below that bit are linearly dependent on the XOR's bits. Elimination settles
// that in 45 steps for mask 2,047.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

class EarlierMasks {
 public:
  // For the rounds before `last`.
  EarlierMasks(const u64* masks, size_t last) : masks_(masks) {
    are_linear_ = last <= size_t{1} << kMostBasis;
    for (size_t number = 1; number <= last && are_linear_; ++number) {
      const size_t rest = number & (number - 1);
      are_linear_ = !rest || masks[number - 1] == (masks[rest - 1] ^ masks[number - rest - 1]);
    }
  }

  // A bit for each lane, in addition to those that are `known`.
  CLOSEPAIR_INLINE unsigned met_before(size_t round, Vec differences, unsigned known) const {
    if (are_linear_ && round >= kFewestEliminated) return known | dependent(round, differences);
    for (size_t earlier = 0; earlier < round && ~known; ++earlier) {
      known |= lanes_avoiding(differences, broadcast(masks_[earlier]));
    }
    return known;
  }

 private:
  static constexpr size_t kFewestEliminated = 16;
  static constexpr size_t kMostBasis = 12;

  unsigned dependent(size_t round, Vec differences) const {
    Vec reduced[kMostBasis], smallest = broadcast(~u64{0});
    for (size_t k = 0; size_t{2} << k <= round + 1; ++k) {
      Vec bits = bit_and(differences, broadcast(masks_[(size_t{1} << k) - 1]));
      // The lesser of the two lacks the earlier one's top bit.
      for (size_t e = 0; e < k; ++e) bits = least_words(bits, bit_xor(bits, reduced[e]));
      reduced[k] = bits;
      smallest = least_words(smallest, bits);
    }
    return lanes_avoiding(smallest, smallest);
  }

  const u64* const masks_;
  bool are_linear_;
};

}  // namespace
}  // namespace closepair
