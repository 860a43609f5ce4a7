// Reed-Solomon codes, and the two binary decoders that are built on the Reed-Solomon decoder.
#pragma once

#include <span>
#include <vector>

#include "codes/decoder.h"
#include "codes/field.h"
#include "codes/tables.h"

namespace closepair::codes {

// The words c for which sum_i c[i] * scales[i] * points[i]^j = 0 whenever j < checks.
class ReedSolomon {
 public:
  // The codewords are the values of the polynomials of degree below `dimension` at 1, x, x^2, ...,
  // and at 0 too if `length` is the order of the field.
  static ReedSolomon evaluations(Field field, size_t length, size_t dimension);
  // The codewords are the polynomials, highest coefficient first, that vanish at
  // x, x^2, ..., x^checks.
  static ReedSolomon cyclic(Field field, size_t length, size_t checks);

  size_t length() const { return points_.size(); }
  size_t checks() const { return checks_; }
  uint32_t order() const { return field_.order(); }

  // Evaluates a polynomial, lowest coefficient first, at every point.
  void evaluate(std::span<const Symbol> polynomial, Symbol* word) const;

  // Corrects `word` if 2 * errors + erasures <= checks. Else leaves it and returns false.
  bool correct(Symbol* word, std::span<const size_t> erased) const;

 private:
  ReedSolomon(Field field, size_t length, size_t checks);

  Field field_;
  size_t checks_;
  std::vector<Symbol> points_, scales_;
};

// A binary BCH code is the words of a cyclic Reed-Solomon code whose symbols are all 0 or 1.
class BchDecoder final : public Decoder {
 public:
  BchDecoder(Field field, size_t length, size_t radius);
  bool correct(uint64_t* word) const override;

 private:
  ReedSolomon parent_;
};

// Forney's generalised minimum distance decoder. Each symbol of the outer code is stored as a
// block of bits, which is an inner codeword. Positions after the last block are zero in every
// codeword.
//
// The blocks that needed the most correction are the likeliest to be wrong, so it erases those
// above each threshold in turn. Within half the product of the distances, one threshold works.
class ConcatenatedDecoder final : public Decoder {
 public:
  ConcatenatedDecoder(size_t length, size_t radius, ReedSolomon outer, size_t block_bits,
                      size_t block_radius, std::span<const uint32_t> spellings);
  bool correct(uint64_t* word) const override;

 private:
  struct Reading {
    Symbol symbol;
    size_t errors;  // Above the inner radius if the block does not decode.
  };

  ReedSolomon outer_;
  size_t block_bits_, block_radius_;
  std::vector<uint32_t> spellings_;  // The inner codeword of each symbol.
  std::vector<Reading> readings_;    // How each value of a block decodes.
};

}  // namespace closepair::codes
