// Lists the pairs of rows that share a key, from entries that are sorted by it.
#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

class PairLister {
 public:
  PairLister(const SortedKeys& keys, u64* pairs, size_t capacity, size_t most,
             const Control& control)
      : keys_(keys), pairs_(pairs), capacity_(capacity), most_(most), control_(control) {}

  template <bool kHasSignatures>
  size_t list() {
    for (size_t begin = 0, end = 0; begin < keys_.size; begin = end) {
      do {
        if (kHasSignatures) ask_for_signature(end + kAhead);
      } while (++end < keys_.size && share_key(begin, end));
      if (end == begin + 1) continue;
      size_t x_end = keys_.first_y ? begin : end;
      while (x_end < end && !is_y(x_end)) ++x_end;
      kHasSignatures ? list_close(begin, x_end, end) : list_all(begin, x_end, end);
      if (should_end()) break;
    }
    return size_;
  }

 private:
  static constexpr size_t kAhead = 24, kTileRows = 256;

  u64 number(size_t at) const { return keys_.entries[at] & numbers_; }
  bool is_y(size_t at) const { return keys_.first_y && number(at) >= keys_.first_y; }
  bool share_key(size_t a, size_t b) const {
    return (keys_.entries[a] ^ keys_.entries[b]) <= numbers_;
  }
  bool should_end() const { return size_ > most_ || stopped(control_); }
  u64 pair_of(size_t a, size_t b) const { return number(a) << 32 | (number(b) - keys_.first_y); }

  // Only a row that shares its key needs its signature. A branch on that would mispredict.
  CLOSEPAIR_INLINE void ask_for_signature(size_t at) const {
    if (at + 1 >= keys_.size) return;
    const u64 is_wanted = share_key(at - 1, at) | share_key(at, at + 1);
    const u64 row = number(at) - (is_y(at) ? keys_.first_y : 0);
    prefetch((is_y(at) ? keys_.y_signatures : keys_.x_signatures) + (row & -is_wanted));
  }

  // The group is [begin, end), and its rows of x come before `x_end`.
  CLOSEPAIR_INLINE void list_all(size_t begin, size_t x_end, size_t end) {
    size_t size = size_;
    for (size_t a = begin; a < x_end; ++a) {
      size_t b = keys_.first_y ? x_end : a + 1;
      while (b < end && keys_.entries[b] == keys_.entries[a]) ++b;  // A row may repeat a key.
      if (size + end - b > capacity_) size += end - b, b = end;
      for (; b < end; ++b) pairs_[size++] = pair_of(a, b);
    }
    size_ = size;
  }

  // The same for the pairs that their signatures let through. No row repeats a key here.
  CLOSEPAIR_INLINE void list_close(size_t begin, size_t x_end, size_t end) {
    for (size_t first = keys_.first_y ? x_end : begin + 1; first < end; first += kTileRows) {
      const size_t last = smaller(end, first + kTileRows);
      for (size_t b = first; b < last; ++b) {
        const FoldedRow& row = keys_.y_signatures[number(b) - keys_.first_y];
        for (size_t word = 0; word < FoldedRow::kWords; ++word) {
          tile_[word][b - first] = row.folded[word];
        }
        tile_[FoldedRow::kWords][b - first] = row.allowance;
      }
      for (size_t a = begin; a < smaller(x_end, last - 1); ++a) meet_tile(a, first, last);
      if (should_end()) return;
    }
  }

  CLOSEPAIR_INLINE void meet_tile(size_t a, size_t first, size_t last) {
    const FoldedRow row = keys_.x_signatures[number(a)];
    for (size_t b = larger(first, a + 1); b < last; b += kLanes) {
      Vec differing = broadcast(0);
      CLOSEPAIR_UNROLL(4)
      for (size_t word = 0; word < FoldedRow::kWords; ++word) {
        const Vec others = load(tile_[word] + (b - first));
        differing = add(differing, popcounts(bit_xor(others, broadcast(row.folded[word]))));
      }
      const Vec too_many =
          add(load(tile_[FoldedRow::kWords] + (b - first)), broadcast(row.allowance + 1));
      unsigned close = lanes_below(shift_left(differing, FoldedRow::kFractionBits), too_many);
      for (close &= ~(~0u << smaller(kLanes, last - b)); close; close &= close - 1) {
        if (size_ < capacity_) pairs_[size_] = pair_of(a, b + lowest_bit(close));
        ++size_;
      }
    }
  }

  const SortedKeys keys_;
  const u64 numbers_ = (u64{1} << keys_.number_bits) - 1;
  u64* const pairs_;
  const size_t capacity_, most_;
  const Control& control_;
  size_t size_ = 0;
  // The signatures of some rows of a group, with a line for each of their words.
  u64 tile_[FoldedRow::kWords + 1][kTileRows + kLanes] = {};
};

size_t pairs_by_key(const SortedKeys& keys, u64* pairs, size_t capacity, size_t most,
                    const Control& control) {
  PairLister lister(keys, pairs, capacity, most, control);
  return keys.x_signatures ? lister.list<true>() : lister.list<false>();
}

}  // namespace
}  // namespace closepair
