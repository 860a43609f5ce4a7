// The loops of the sample scheme for sets. See src/closepair/engine/_native.pyi.
#include <algorithm>

#include "bindings/symbols.h"
#include "tables.h"

namespace closepair {
namespace {

using namespace nb::literals;
// (positions, salts, by minority, by majority)
using DrawArrays =
    std::tuple<Array<const u32, 2>, Array<const u64>, Array<const u32>, Array<const u32>>;

Draws draws_of(const DrawArrays& arrays, const Symbols& symbols) {
  const auto& [positions, salts, by_minority, by_majority] = arrays;
  const size_t length = positions.shape(1);
  require(length > 0 && length % 64 == 0 && length < 1 << 16, "whole windows of draws");
  require(all_below({positions.data(), positions.size()}, symbols.length), "no such position");
  for (const auto& stops : {by_minority, by_majority}) {
    require(stops.size() == length + 1 && all_below(span_of(stops), length + 1), "bad stops");
  }
  require(salts.size() == length + 1, "a sum of salts for each length");
  return {positions.data(), positions.shape(0), length,
          salts.data(),     by_minority.data(), by_majority.data()};
}

size_t make_keys(const Kernels& kernels, const SymbolArrays& arrays, const Array<const u32>& rows,
                 const Array<const u32>& numbers, const DrawArrays& draw_arrays,
                 const Array<u64>& scratch, const Array<u64>& entries, size_t most,
                 unsigned number_bits, const Control& control) {
  const Symbols symbols = symbols_of(arrays);
  const Draws draws = draws_of(draw_arrays, symbols);
  require(rows.size() == numbers.size() && all_below(span_of(rows), symbols.rows), "no such rows");
  const size_t planes = (symbols.stride + 7) / 8 * Tile::kMostRowsASlice;
  const size_t windows = draws.length / 64 * symbols.bits * Tile::kMostRowsASlice;
  require(scratch.size() >= 8 + planes + windows && number_bits < 64, "too little room");
  u64* const aligned = on_cache_line(scratch.data());
  Keys keys{entries.data(), entries.size(), most, 0, ~u64{0} << number_bits};
  kernels.make_keys(symbols, rows.data(), numbers.data(), rows.size(), draws,
                    {aligned, aligned + planes}, keys, control);
  return keys.size;
}

void first_meetings(const Kernels& kernels, const SymbolArrays& x_arrays,
                    const SymbolArrays& y_arrays, const Array<const u32>& i,
                    const Array<const u32>& j, const DrawArrays& draws, const Array<u32>& rounds) {
  const Symbols x = symbols_of(x_arrays), y = symbols_of(y_arrays);
  require(x.length == y.length && x.bits == y.bits, "rows of one kind");
  kernels.first_meetings(x, y, listed(i, x.rows, j, y.rows, rounds.size()), draws_of(draws, x),
                         rounds.data());
}

}  // namespace

void bind_prefixes(nb::module_& module) {
  nb::borrow<nb::class_<Kernels>>(module.attr("Kernels"))
      .def("make_keys", make_keys, WithoutGil())
      .def("first_meetings", first_meetings, WithoutGil());
  module.def(
      "pairs_by_key",
      [](const Array<const u64>& entries, unsigned number_bits, u64 first_y,
         const Array<u64>& pairs) {
        require(number_bits < 64, "no room for keys");
        return pairs_by_key(span_of(entries), number_bits, first_y, span_of(pairs));
      },
      "entries"_a, "number_bits"_a, "first_y"_a, "pairs"_a.noconvert(), WithoutGil());
  module.def(
      "keep_new",
      [](const Array<u64>& pairs, const Array<const u64>& known) {
        return keep_new(span_of(pairs), span_of(known));
      },
      "pairs"_a.noconvert(), "known"_a, WithoutGil());
}

}  // namespace closepair
