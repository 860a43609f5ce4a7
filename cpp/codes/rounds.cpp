#include "codes/rounds.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace closepair::codes {
namespace {

constexpr uint64_t kKeyBits = ~uint64_t{0} << 32;

uint64_t window(uint64_t hash, const uint64_t* row, size_t width) {
  uint64_t folded = 0;
  for (size_t k = 0; k < width; ++k) folded ^= row[k];
  return (hash & kKeyBits) | static_cast<uint32_t>(folded ^ folded >> 32);
}

bool decode_shifted(const Decoder& decoder, const uint64_t* row, const uint64_t* shift,
                    std::vector<uint64_t>& word) {
  word.resize(decoder.width());
  for (size_t k = 0; k < word.size(); ++k) word[k] = row[k] ^ shift[k];
  return decoder.correct(word.data());
}

// Computes the signatures a block at a time, so that the table look-ups of many rows overlap.
template <typename Visit>
void for_each_signature(const SyndromeDecoder& decoder, WordTable rows, Visit visit) {
  std::array<uint64_t, 256> block;
  for (size_t first = 0; first < rows.count; first += block.size()) {
    const size_t count = std::min(block.size(), rows.count - first);
    for (size_t k = 0; k < count; ++k) block[k] = decoder.signature(rows[first + k]);
    for (size_t k = 0; k < count; ++k) visit(first + k, block[k]);
  }
}

}  // namespace

void PlainIndex::decode_rows(WordTable shifts, Windows& out) const {
  thread_local std::vector<uint64_t> codeword;
  for (size_t shift = 0; shift < shifts.count; ++shift) {
    for (size_t row = 0; row < rows_.count; ++row) {
      if (!decode_shifted(decoder_, rows_[row], shifts[shift], codeword)) continue;
      uint64_t hash = scramble(shift);
      for (const uint64_t bits : codeword) hash = scramble(hash ^ bits);
      out.values[out.count] = window(hash, rows_[row], rows_.width);
      out.rows[out.count++] = static_cast<uint32_t>(row);
    }
  }
}

size_t first_meeting(const Decoder& decoder, const uint64_t* a, const uint64_t* b,
                     WordTable shifts) {
  thread_local std::vector<uint64_t> of_a, of_b;
  for (size_t shift = 0; shift < shifts.count; ++shift) {
    if (decode_shifted(decoder, a, shifts[shift], of_a) &&
        decode_shifted(decoder, b, shifts[shift], of_b) && of_a == of_b) {
      return shift;
    }
  }
  return shifts.count;
}

SyndromeIndex::SyndromeIndex(const SyndromeDecoder& decoder, WordTable rows, Windows memory)
    : decoder_(decoder), sorted_(memory), starts_(decoder.syndromes() + 1) {
  for_each_signature(decoder, rows,
                     [&](size_t, uint64_t signature) { ++starts_[decoder.syndrome(signature)]; });
  for (uint32_t syndrome = 0; syndrome < decoder.syndromes(); ++syndrome) {
    if (starts_[syndrome] != 0) occupied_.push_back(syndrome);
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for_each_signature(decoder, rows, [&](size_t row, uint64_t signature) {
    const uint32_t at = --starts_[decoder.syndrome(signature)];
    sorted_.values[at] = window(signature, rows[row], rows.width);
    sorted_.rows[at] = static_cast<uint32_t>(row);
  });

  for (uint32_t syndrome = 0; syndrome < decoder.syndromes(); ++syndrome) {
    if (!decoder.decodes(syndrome)) continue;
    if (errors_.size() == occupied_.size()) {
      errors_.clear();
      return;
    }
    errors_.push_back(decoder.error_signature(syndrome));
  }
  occupied_.clear();
}

void SyndromeIndex::decode_rows(std::span<const uint64_t> shifts, Windows& out) const {
  for (size_t number = 0; number < shifts.size(); ++number) {
    const uint32_t shift = decoder_.syndrome(shifts[number]);
    const uint64_t salt = scramble(number);
    for (const uint64_t error : errors_) {
      copy(decoder_.syndrome(error) ^ shift, error ^ salt, out);
    }
    for (const uint32_t syndrome : occupied_) {
      if (!decoder_.decodes(syndrome ^ shift)) continue;
      copy(syndrome, decoder_.error_signature(syndrome ^ shift) ^ salt, out);
    }
  }
}

void SyndromeIndex::copy(uint32_t syndrome, uint64_t key, Windows& out) const {
  const size_t begin = starts_[syndrome], count = starts_[syndrome + 1] - begin;
  const uint64_t* const from = sorted_.values + begin;
  std::transform(from, from + count, out.values + out.count,
                 [key](uint64_t plain) { return plain ^ (key & kKeyBits); });
  std::copy_n(sorted_.rows + begin, count, out.rows + out.count);
  out.count += count;
}

// Compares the hashes of the codewords, as the windows do. Should two hashes collide, the pair
// really does meet in that round, so it is still reported once.
size_t first_meeting(const SyndromeDecoder& decoder, const uint64_t* a, const uint64_t* b,
                     std::span<const uint64_t> shifts) {
  const uint64_t of_a = decoder.signature(a), of_b = decoder.signature(b);
  const auto meet = [&](uint64_t shift) {
    const uint32_t s = decoder.syndrome(of_a ^ shift), t = decoder.syndrome(of_b ^ shift);
    return decoder.decodes(s) && decoder.decodes(t) &&
           (of_a ^ decoder.error_signature(s)) == (of_b ^ decoder.error_signature(t));
  };
  return static_cast<size_t>(std::find_if(shifts.begin(), shifts.end(), meet) - shifts.begin());
}

uint32_t middle_shift(const SyndromeDecoder& decoder, const uint64_t* a, const uint64_t* b) {
  thread_local std::vector<uint64_t> middle;
  middle.assign(a, a + decoder.width());
  bool follows_b = false;  // The middle takes every second differing bit from b.
  for (size_t k = 0; k < middle.size(); ++k) {
    for (uint64_t left = a[k] ^ b[k]; left != 0; left &= left - 1, follows_b = !follows_b) {
      if (follows_b) middle[k] ^= uint64_t{1} << std::countr_zero(left);
    }
  }
  return decoder.syndrome(decoder.signature(middle.data()));
}

}  // namespace closepair::codes
