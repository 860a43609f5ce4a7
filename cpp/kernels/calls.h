// Rows of genotypes as PLINK's .bed holds them, four people a byte, so that a file can be mapped.
//
//     code (high, low)   00   01        10   11
//     copies of A1       2    missing   1    0
//
// A row may start at any byte, and the bits past its last person may hold anything.
#pragma once

#include <string.h>

#include "kernels/common.h"

namespace closepair {
namespace {

constexpr u64 kLowBits = 0x5555555555555555;
constexpr unsigned kMissingCode = 1;
constexpr size_t kStepBytes = 2 * sizeof(Vec);

// The low and high code bits of the people in one step. People are reordered, alike in every row.
struct Codes {
  Vec low, high;
};

// Reads rows in steps of two vectors. The last step shows the people past the end as missing.
class CallReader {
 public:
  explicit CallReader(const Symbols& calls) : calls_(calls) {
    last_ = (calls.length - 1) / (4 * kStepBytes);
    const size_t people = calls.length - 4 * kStepBytes * last_;
    for (size_t word = 0; word < 2 * kLanes; ++word) {
      const size_t here = people - smaller(people, 32 * word);
      real_[word] = here >= 32 ? ~u64{0} : (u64{1} << 2 * here) - 1;
    }
  }

  size_t last_step() const { return last_; }
  const u8* row(size_t number) const { return calls_.bytes + number * calls_.stride; }

  void fetch(size_t number) const {
    for (size_t byte = 0; byte < smaller(calls_.stride, 1024); byte += 64) {
      prefetch(row(number) + byte);
    }
  }

  static CLOSEPAIR_INLINE Codes whole(const u8* row, size_t step) {
    const u64* const words = reinterpret_cast<const u64*>(row + step * kStepBytes);
    return unzipped(load(words), load(words + kLanes));
  }

  CLOSEPAIR_INLINE Codes last(const u8* row) {
    const u8* const start = row + last_ * kStepBytes;
    const u64* words = reinterpret_cast<const u64*>(start);
    if (const size_t left = this->row(calls_.rows) - start; left < kStepBytes) {
      words = static_cast<const u64*>(memcpy(spare_, start, left));
    }
    const Vec missing = broadcast(kLowBits);
    const auto masked = [&](size_t word) {
      return bit_xor(bit_and(bit_xor(load(words + word), missing), load(real_ + word)), missing);
    };
    return unzipped(masked(0), masked(kLanes));
  }

 private:
  static CLOSEPAIR_INLINE Codes unzipped(Vec first, Vec second) {
    const Vec swapped = bit_and(bit_xor(shift_right(first, 1), second), broadcast(kLowBits));
    return {bit_xor(first, shift_left(swapped, 1)), bit_xor(second, swapped)};
  }

  const Symbols calls_;
  size_t last_;
  u64 real_[2 * kLanes];
  u64 spare_[2 * kLanes] = {};  // For the end of the last row, past which nothing may be read.
};

// Writes, for each row, how many people have 0, 1 and 2 copies of A1, and a hash of its calls.
void count_calls(const Symbols& calls, u32* counts, u64* hashes) {
  CallReader reader(calls);
  for (size_t r = 0; r < calls.rows; ++r) {
    Vec lows = broadcast(0), highs = lows, both = lows;
    u64 lanes[2 * kLanes] = {};
    const auto take_in = [&](Codes codes) {
      lows = add(lows, popcounts(codes.low));
      highs = add(highs, popcounts(codes.high));
      both = add(both, popcounts(bit_and(codes.low, codes.high)));
      store(lanes, bit_xor(load(lanes), codes.low));
      store(lanes + kLanes, bit_xor(load(lanes + kLanes), codes.high));
      for (u64& lane : lanes) lane = mixed(lane + 1);
    };
    for (size_t step = 0; step < reader.last_step(); ++step) {
      take_in(reader.whole(reader.row(r), step));
    }
    take_in(reader.last(reader.row(r)));
    const u64 people = 4 * kStepBytes * (reader.last_step() + 1);
    u32* const of_row = counts + 3 * r;
    of_row[0] = static_cast<u32>(sum_lanes(both));
    of_row[1] = static_cast<u32>(sum_lanes(highs)) - of_row[0];
    of_row[2] = static_cast<u32>(people - sum_lanes(lows)) - of_row[1];
    hashes[r] = 0;
    for (const u64 lane : lanes) hashes[r] = mixed(hashes[r] + lane);
  }
}

}  // namespace
}  // namespace closepair
