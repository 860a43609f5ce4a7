#include "codes/tables.h"

#include <algorithm>
#include <stdexcept>

namespace closepair::codes {
namespace {

// Visits `sum` XOR each choice of 1 to `radius` of the first `count` columns, with the position
// of the last column chosen.
template <typename Visit>
void for_each_sum(const uint32_t* columns, size_t count, size_t radius, uint32_t sum,
                  const Visit& visit) {
  if (radius == 0) return;
  for (size_t position = 0; position < count; ++position) {
    visit(sum ^ columns[position], position);
    for_each_sum(columns, position, radius - 1, sum ^ columns[position], visit);
  }
}

}  // namespace

void relax(std::span<uint8_t> weights, size_t step, unsigned cost) {
  if (step == 0) return;
  const size_t top = std::bit_floor(step);
  for (size_t block = 0; block < weights.size(); block += 2 * top) {
    for (size_t low = block; low < block + top; ++low) {
      const unsigned a = weights[low], b = weights[low ^ step];
      weights[low] = static_cast<uint8_t>(std::min(a, b + cost));
      weights[low ^ step] = static_cast<uint8_t>(std::min(b, a + cost));
    }
  }
}

TableDecoder::TableDecoder(size_t length, size_t radius, std::span<const uint32_t> codewords)
    : Decoder(length, radius), table_(size_t{1} << length, kUndecodable) {
  std::vector<uint32_t> units(length);
  for (size_t bit = 0; bit < length; ++bit) units[bit] = uint32_t{1} << bit;
  for (const uint32_t codeword : codewords) {
    table_.at(codeword) = codeword;
    for_each_sum(units.data(), length, radius, codeword,
                 [&](uint32_t word, size_t) { table_[word] = codeword; });
  }
}

bool TableDecoder::correct(uint64_t* word) const {
  const uint32_t codeword = table_[*word & (table_.size() - 1)];
  if (codeword == kUndecodable) return false;
  *word = codeword;
  return true;
}

SyndromeDecoder::SyndromeDecoder(std::span<const uint32_t> columns, size_t redundancy,
                                 size_t radius)
    : Decoder(columns.size(), radius),
      positions_(size_t{1} << redundancy, kUndecodable),
      signatures_(length()),
      byte_signatures_(8 * width() * 256) {
  positions_[0] = 0;
  for_each_sum(columns.data(), length(), radius, 0, [&](uint32_t syndrome, size_t position) {
    if (positions_.at(syndrome) != kUndecodable) {
      throw std::invalid_argument("two errors within the radius share a syndrome");
    }
    positions_[syndrome] = static_cast<uint32_t>(position);
  });
  for (size_t position = 0; position < length(); ++position) {
    signatures_[position] = scramble(position + 1) << 32 | columns[position];
    const size_t bit = padding() + position;
    for (size_t value = 0; value < 256; ++value) {
      if (value << bit % 8 & 0x80) byte_signatures_[bit / 8 * 256 + value] ^= signatures_[position];
    }
  }
}

bool SyndromeDecoder::correct(uint64_t* word) const {
  const uint32_t received = syndrome(signature(word));
  if (!decodes(received)) return false;
  for_each_error(received, [&](size_t position) { flip(word, position); });
  return true;
}

}  // namespace closepair::codes
