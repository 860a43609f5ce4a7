// The keys of the MinHash scheme. src/closepair/schemes/sets/minhash.py has the method.
//
// A table gives each position a random rank for every hash of 16 rounds, side by side. The least
// ranks at the ones of a row are then an elementwise minimum of a few lines of that table.
#pragma once

#include <cstring>

#include "kernels/common.h"

namespace closepair {
namespace {

constexpr size_t kOnesAtOnce = 4;

// Lists the positions of the row's ones, and returns their number. A sparse word has a few ones,
// and a loop over exactly those would mispredict its end, so this takes four steps at a time.
CLOSEPAIR_INLINE size_t list_ones(const u64* row, size_t words, u32* positions) {
  size_t count = 0;
  for (size_t word = 0; word < words; ++word) {
    u64 left = row[word];
    volatile u32* to = positions + count;  // Or GCC packs the steps into a vector, which is slower.
    count += popcount(left);
    do {
      CLOSEPAIR_UNROLL(4)
      for (size_t k = 0; k < kOnesAtOnce; ++k, left &= left - 1) {
        *to++ = static_cast<u32>(64 * word + lowest_bit(left));
      }
    } while (left);
  }
  return count;
}

// The last vector of a line may reach into the next line. Those cells of `least` are not used.
CLOSEPAIR_INLINE void find_least_ranks(const Ranks& ranks, u32* positions, size_t count,
                                       u64* least) {
  const size_t words = ranks.hashes * Ranks::kRounds / 4;
  const u64* const table = reinterpret_cast<const u64*>(ranks.table);
  for (size_t k = 0; k < kOnesAtOnce; ++k) positions[count + k] = positions[0];
  for (size_t at = 0; at < words; at += kLanes) store(least + at, broadcast_half(0x7fff7fff));
  for (size_t k = 0; k < count; k += kOnesAtOnce) {
    const auto line = [&](size_t step) { return table + positions[k + step] * words; };
    const u64 *const a = line(0), *const b = line(1), *const c = line(2), *const d = line(3);
    for (size_t at = 0; at < words; at += kLanes) {
      const Vec lesser = least_shorts(least_shorts(load(a + at), load(b + at)),
                                      least_shorts(load(c + at), load(d + at)));
      store(least + at, least_shorts(load(least + at), lesser));
    }
  }
}

// Adds the least ranks of each round to its key, four at a time. Only the top bits are well mixed.
CLOSEPAIR_INLINE void hash_ranks(const u64* least, size_t hashes, u64* keys) {
  const char* const ranks = reinterpret_cast<const char*>(least);
  for (size_t h = 0; h < hashes; h += 4) {
    const u64 wanted = ~u64{0} >> 16 * (4 - smaller(4, hashes - h)), factor = mixed(h + 1) | 1;
    CLOSEPAIR_UNROLL(16)
    for (size_t round = 0; round < Ranks::kRounds; ++round) {
      u64 four;
      memcpy(&four, ranks + (round * hashes + h) * sizeof(i16), sizeof four);
      keys[round] += (four & wanted) * factor;
    }
  }
}

void minhash_keys(const u64* x, size_t words, const u32* rows, size_t count, const Ranks ranks,
                  u32* positions, const KeyGrid grid, const Control& control) {
  in_stretches(count, 1024, control, [=](size_t begin, size_t end) {
    for (size_t r = begin; r < end; ++r) {
      const u64* const soon = x + rows[smaller(r + 4, count - 1)] * words;
      for (size_t word = 0; word < smaller(words, 64); word += 8) prefetch(soon + word);
      const size_t ones = list_ones(x + rows[r] * words, words, positions);
      alignas(64) u64 least[Ranks::kMostHashes * Ranks::kRounds / 4 + 1];
      find_least_ranks(ranks, positions, ones, least);

      const u64 number = rows[r] + grid.first_number;
      u64 keys[Ranks::kRounds];
      // An empty row is similar to no other, so it gets keys of its own.
      for (u64& key : keys) key = ones ? 0 : mixed(~number);
      hash_ranks(least, ranks.hashes, keys);
      for (size_t line = 0; line < grid.rounds; ++line) {
        // With the round in its top bits, a key sorts after all those of the rounds before.
        const u64 round = grid.first_round + line, key = round << 60 | keys[round] >> 4;
        grid.entries[line * grid.stride + r] = (key & grid.key_mask) | (number & ~grid.key_mask);
      }
    }
  });
}

}  // namespace
}  // namespace closepair
