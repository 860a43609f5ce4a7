#include "text.h"

#include <nanobind/stl/tuple.h>

#include "bindings/arrays.h"

namespace closepair {

void bind_text(nb::module_& module) {
  using namespace nb::literals;
  module.def(
      "take_census",
      [](const Array<const uint8_t>& text) {
        const Census census = take_census(span_of(text));
        return std::tuple(census.lines, census.has_quotes, census.has_brackets);
      },
      "text"_a, WithoutGil());
  module.def(
      "find_lines",
      [](const Array<const uint8_t>& text, const Array<int64_t>& offsets) {
        require(offsets.size() && find_lines(span_of(text), span_of(offsets)),
                "an offset for each line, and one more");
      },
      "text"_a, "offsets"_a.noconvert(), WithoutGil());
  module.def(
      "decode_hex",
      [](const Array<const uint8_t>& digits, const Array<uint8_t>& bytes) {
        require(digits.size() == 2 * bytes.size(), "two digits a byte");
        return decode_hex(digits.data(), span_of(bytes));
      },
      "digits"_a, "bytes"_a.noconvert(), WithoutGil());
}

}  // namespace closepair
