// Rows of two-bit symbols, and lists of their pairs, as the bindings take them.
#pragma once

#include <nanobind/stl/tuple.h>

#include <algorithm>

#include "bindings/arrays.h"
#include "kernels.h"

namespace closepair {

using SymbolArrays = std::tuple<Array<const u8, 2>, size_t>;  // (bytes, length)

inline Symbols symbols_of(const SymbolArrays& arrays) {
  const auto& [bytes, length] = arrays;
  require(length > 0 && bytes.shape(1) == (length + 3) / 4, "the symbols do not fit their bytes");
  return {bytes.data(), bytes.shape(0), bytes.shape(1), length};
}

// At most seven cells on.
inline u64* on_cache_line(u64* cells) {
  return cells + (0 - reinterpret_cast<std::uintptr_t>(cells)) / 8 % 8;
}

inline bool all_below(std::span<const u32> numbers, size_t limit) {
  u32 most = 0;
  for (const u32 number : numbers) most = std::max(most, number);  // This loop is vectorised.
  return numbers.empty() || most < limit;
}

inline PairList listed(const Array<const u32>& i, size_t x_rows, const Array<const u32>& j,
                       size_t y_rows, size_t scores) {
  require(i.size() == scores && j.size() == scores, "one score a pair");
  require(all_below(span_of(i), x_rows) && all_below(span_of(j), y_rows), "no such rows");
  return {i.data(), j.data(), scores};
}

}  // namespace closepair
