// Decodes every row under a few shifts, and writes a window for each one that decodes.
//
// The upper half of a window is a hash of the shift and the codeword. The lower half is the row,
// XOR-folded to 32 bits. Rows that decode alike share the upper half, and folding never increases a
// distance, so their windows are no farther apart than the rows are.
#pragma once

#include <span>
#include <vector>

#include "codes/decoder.h"
#include "codes/tables.h"

namespace closepair::codes {

struct WordTable {
  const uint64_t* data;
  size_t count, width;

  const uint64_t* operator[](size_t index) const { return data + index * width; }
};

// Room for one entry for each row and shift.
struct Windows {
  uint64_t* values;
  uint32_t* rows;
  size_t count = 0;
};

// Works with any decoder, by running it on each shifted row. A shift is given as a whole word.
class PlainIndex {
 public:
  PlainIndex(const Decoder& decoder, WordTable rows) : decoder_(decoder), rows_(rows) {}
  void decode_rows(WordTable shifts, Windows& out) const;

  size_t size() const { return rows_.count; }
  const Decoder& decoder() const { return decoder_; }

 private:
  const Decoder& decoder_;
  WordTable rows_;
};

// Returns the first shift under which `a` and `b` decode alike, or shifts.count if there is none.
size_t first_meeting(const Decoder& decoder, const uint64_t* a, const uint64_t* b,
                     WordTable shifts);

// Rows of a linear code, sorted by syndrome. A shift is given by its own syndrome, and it decodes
// or refuses all the rows of one syndrome together, so the refused ones are never read.
class SyndromeIndex {
 public:
  // `memory` has room for each row, and outlives the index.
  SyndromeIndex(const SyndromeDecoder& decoder, WordTable rows, Windows memory);
  void decode_rows(std::span<const uint64_t> shifts, Windows& out) const;

  size_t size() const { return starts_.back(); }
  const SyndromeDecoder& decoder() const { return decoder_; }

 private:
  void copy(uint32_t syndrome, uint64_t key, Windows& out) const;

  const SyndromeDecoder& decoder_;
  Windows sorted_;  // Each row's window as it would be if the row needed no correction.
  std::vector<uint32_t> starts_;
  // A round walks the shorter of two lists, and the other is left empty.
  std::vector<uint32_t> occupied_;  // The syndromes that have rows.
  std::vector<uint64_t> errors_;    // The signatures of the correctable errors.
};

size_t first_meeting(const SyndromeDecoder& decoder, const uint64_t* a, const uint64_t* b,
                     std::span<const uint64_t> shifts);

// Returns the syndrome of a word halfway from `a` to `b`. If the two meet under any shift, they
// meet under that one.
uint32_t middle_shift(const SyndromeDecoder& decoder, const uint64_t* a, const uint64_t* b);

}  // namespace closepair::codes
