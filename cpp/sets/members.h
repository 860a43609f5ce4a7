// Turns texts and tokens into sets of 64-bit hashes.
#pragma once

#include <span>

#include "kernels.h"

namespace closepair {

// Cell c is bytes[offsets[c], offsets[c + 1]).
struct Cells {
  const u8* bytes;
  std::span<const i64> offsets;
};

struct Shingling {
  // For each code point, its lower case if that belongs in a word, or else 0. Those past the end
  // belong in none.
  std::span<const u32> letters;
  bool by_words;  // Or by the characters of the words, with one space between two words.
  size_t length;
};

// Writes the hashes of each text's shingles end to end, and where each text's end. `hashes` has a
// cell for each byte.
void hash_shingles(const Cells& texts, const Shingling&, u64* hashes, i64* ends);

void hash_tokens(const Cells& tokens, u64* hashes);

// Sorts each run of hashes, drops its repeats and closes the gaps. `ends` follows.
void make_sets(u64* hashes, std::span<i64> ends);

}  // namespace closepair
