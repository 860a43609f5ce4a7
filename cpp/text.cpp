#include "text.h"

#include <algorithm>
#include <cstring>

namespace closepair {
namespace {

constexpr size_t kCountedInAByte = 240;

// Reads the next byte too, so `at` must not be the last.
uint8_t ends_line(const uint8_t* at) {
  return (at[0] == '\n') | ((at[0] == '\r') & (at[1] != '\n'));
}

// `next_end` gives the first byte in a range that ends a line, or else the end of the range.
template <class NextEnd>
bool list_lines(Text text, std::span<int64_t> offsets, NextEnd next_end) {
  size_t lines = 0;
  offsets[0] = 0;
  for (size_t start = 0; start < text.size(); offsets[lines] = start) {
    if (++lines == offsets.size()) return false;
    start = next_end(&text[start], &text.back()) - text.data() + 1;
  }
  return lines + 1 == offsets.size();
}

uint8_t is_hex(uint8_t c) { return (uint8_t(c - '0') < 10) | (uint8_t((c | 32) - 'a') < 6); }
uint8_t hex_value(uint8_t c) { return (c & 15) + (c > '9' ? 9 : 0); }

}  // namespace

Census take_census(Text text) {
  if (text.empty()) return {};
  size_t lines = 1;
  uint8_t quotes = text.back() == '"', brackets = text.back() == '[';
  for (size_t start = 0; start + 1 < text.size(); start += kCountedInAByte) {
    const uint8_t* const end = &text[std::min(start + kCountedInAByte, text.size() - 1)];
    uint8_t ends = 0;
    for (const uint8_t* at = &text[start]; at < end; ++at) {
      ends += ends_line(at);
      quotes |= *at == '"';
      brackets |= *at == '[';
    }
    lines += ends;
  }
  return {lines, quotes != 0, brackets != 0};
}

bool find_lines(Text text, std::span<int64_t> offsets) {
  const auto next_feed = [](const uint8_t* at, const uint8_t* end) {
    const void* const found = std::memchr(at, '\n', end - at);
    return found ? static_cast<const uint8_t*>(found) : end;
  };
  const auto next_end = [](const uint8_t* at, const uint8_t* end) {
    while (at < end && !ends_line(at)) ++at;
    return at;
  };
  // Looking only for LF is faster, and finds too few lines only if some line ends in a lone CR.
  return list_lines(text, offsets, next_feed) || list_lines(text, offsets, next_end);
}

bool decode_hex(const uint8_t* digits, std::span<uint8_t> bytes) {
  uint8_t all_hex = 1;
  for (size_t k = 0; k < bytes.size(); ++k) {
    const uint8_t high = digits[2 * k], low = digits[2 * k + 1];
    all_hex &= is_hex(high) & is_hex(low);
    bytes[k] = static_cast<uint8_t>(hex_value(high) << 4 | hex_value(low));
  }
  return all_hex;
}

}  // namespace closepair
