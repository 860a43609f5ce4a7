// A decoder corrects every word within its radius of a codeword, and refuses every other word.
//
// Words are laid out as rows are: most significant 64 bits first, with zeros on the left.
// Position 0 is the leftmost bit that is not padding.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

namespace closepair::codes {

class Decoder {
 public:
  Decoder(size_t length, size_t radius)
      : length_(length), radius_(radius), width_((length + 63) / 64) {}
  virtual ~Decoder() = default;

  // Replaces `word` by its codeword, or leaves it alone and returns false.
  virtual bool correct(uint64_t* word) const = 0;

  size_t length() const { return length_; }
  size_t radius() const { return radius_; }
  size_t width() const { return width_; }  // In 64-bit words.

 protected:
  size_t padding() const { return 64 * width_ - length_; }

  // Returns the `count` bits from `position` on, as an integer; 0 < count <= 32.
  uint32_t read(const uint64_t* word, size_t position, size_t count) const {
    const size_t at = (padding() + position) / 64, skip = (padding() + position) % 64;
    uint64_t bits = word[at] << skip;
    if (skip + count > 64) bits |= word[at + 1] >> (64 - skip);
    return static_cast<uint32_t>(bits >> (64 - count));
  }

  // XORs `value` onto the `count` bits from `position` on.
  void flip(uint64_t* word, size_t position, size_t count = 1, uint64_t value = 1) const {
    const size_t at = (padding() + position) / 64, skip = (padding() + position) % 64;
    const uint64_t bits = value << (64 - count);
    word[at] ^= bits >> skip;
    if (skip + count > 64) word[at + 1] ^= bits << (64 - skip);
  }

 private:
  size_t length_, radius_, width_;
};

// The finaliser of SplitMix64: a bijection in which each output bit depends on every input bit.
constexpr uint64_t scramble(uint64_t value) {
  value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9;
  value = (value ^ value >> 27) * 0x94D049BB133111EB;
  return value ^ value >> 31;
}

// Marks a table entry that does not decode.
constexpr uint32_t kUndecodable = UINT32_MAX;

}  // namespace closepair::codes
