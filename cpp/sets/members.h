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
  // For each code point, its lower case if it can be part of a word, or else 0. Code points past
  // the end of the table are never part of a word.
  std::span<const u32> letters;
  bool by_words;  // Otherwise the units are characters, with one space between two words.
  size_t length;
};

// Writes the shingle hashes of all the texts, one run after another, and the end of each run.
// `hashes` must have a cell for each byte of the texts.
void hash_shingles(const Cells& texts, const Shingling&, u64* hashes, i64* ends);

void hash_tokens(const Cells& tokens, u64* hashes);

// Sorts each run of hashes, drops its repeats and closes the gaps. Updates `ends` to match.
void make_sets(u64* hashes, std::span<i64> ends);

}  // namespace closepair
