// Decoders that look the answer up: by the whole word, or by its syndrome.
#pragma once

#include <span>
#include <vector>

#include "codes/decoder.h"

namespace closepair::codes {

// Sets weights[s] = min(weights[s], weights[s ^ step] + cost) for every s, in a table whose size
// is a power of two above `step`. It is the inner step of the greedy codes and covering radii.
void relax(std::span<uint8_t> weights, size_t step, unsigned cost);

// Holds the codeword of each of the 2^length words.
class TableDecoder final : public Decoder {
 public:
  TableDecoder(size_t length, size_t radius, std::span<const uint32_t> codewords);
  bool correct(uint64_t* word) const override;

 private:
  std::vector<uint32_t> table_;
};

// Holds one position of the error behind each syndrome. Removing that position's column leaves
// the syndrome of the rest of the error.
//
// A word's signature has a hash in its upper 32 bits and the syndrome in its lower 32. Both are
// linear, so the signature of a codeword is that of the received word XOR that of the error.
class SyndromeDecoder final : public Decoder {
 public:
  // The parity-check `columns` must give all errors within `radius` different syndromes.
  SyndromeDecoder(std::span<const uint32_t> columns, size_t redundancy, size_t radius);
  bool correct(uint64_t* word) const override;

  size_t syndromes() const { return positions_.size(); }
  bool decodes(uint32_t syndrome) const { return positions_[syndrome] != kUndecodable; }
  uint32_t syndrome(uint64_t signature) const {
    return static_cast<uint32_t>(signature & (syndromes() - 1));
  }

  uint64_t signature(const uint64_t* word) const {
    uint64_t signature = 0;
    const uint64_t* table = byte_signatures_.data();
    for (size_t k = 0; k < width(); ++k) {
      for (int shift = 56; shift >= 0; shift -= 8, table += 256)
        signature ^= table[word[k] >> shift & 0xFF];
    }
    return signature;
  }

  // Returns the signature of the error behind a syndrome, which must be one that decodes.
  uint64_t error_signature(uint32_t syndrome) const {
    uint64_t signature = 0;
    for_each_error(syndrome, [&](size_t position) { signature ^= signatures_[position]; });
    return signature;
  }

 private:
  template <typename Visit>
  void for_each_error(uint32_t syndrome, Visit visit) const {
    while (syndrome != 0) {
      const size_t position = positions_[syndrome];
      visit(position);
      syndrome ^= static_cast<uint32_t>(signatures_[position]);
    }
  }

  std::vector<uint32_t> positions_;
  std::vector<uint64_t> signatures_;       // Of each position.
  std::vector<uint64_t> byte_signatures_;  // Of each value of each byte of a word.
};

}  // namespace closepair::codes
