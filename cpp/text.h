// The loops over the bytes of a text file, written so that compilers vectorise them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace closepair {

using Text = std::span<const uint8_t>;

// A line ends in LF, CRLF or CR, or with the text.
struct Census {
  size_t lines;
  bool has_quotes;    // "
  bool has_brackets;  // [
};

Census take_census(Text);

// Sets where each line starts, and where the last one ends. Returns false, and may write
// anything, if `offsets` does not have one more entry than there are lines.
bool find_lines(Text, std::span<int64_t> offsets);

// Decodes two digits into each byte. Returns false, and may write anything, if one is not hex.
bool decode_hex(const uint8_t* digits, std::span<uint8_t> bytes);

}  // namespace closepair
