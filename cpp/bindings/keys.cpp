// The loops of the schemes that sort their keys. See src/closepair/engine/_native.pyi.
#include <nanobind/stl/optional.h>

#include <algorithm>
#include <vector>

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
  const size_t windows = draws.length / 64 * 2 * Tile::kMostRowsASlice;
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
  require(x.length == y.length, "genotypes of the same people");
  kernels.first_meetings(x, y, listed(i, x.rows, j, y.rows, rounds.size()), draws_of(draws, x),
                         rounds.data());
}

void minhash_keys(const Kernels& kernels, const Array<const u64, 2>& x,
                  const Array<const u32>& rows, const Array<const i16, 3>& ranks,
                  size_t first_round, const Array<u64, 2>& entries, size_t first_column,
                  u64 first_number, unsigned number_bits, const Control& control) {
  const size_t words = x.shape(1), rounds = entries.shape(0), stride = entries.shape(1);
  require(all_below(span_of(rows), x.shape(0)), "no such rows");
  require(ranks.shape(0) == 64 * words + 1 && ranks.shape(2) <= Ranks::kMostHashes &&
              ranks.shape(1) == Ranks::kRounds && first_round + rounds <= Ranks::kRounds,
          "the ranks do not fit the rows or the rounds");
  require(first_column + rows.size() <= stride && number_bits < 64, "too little room");
  std::vector<u32> positions(64 * words + kPadding);
  const KeyGrid grid{entries.data() + first_column, stride, first_round, rounds, first_number,
                     ~u64{0} << number_bits};
  kernels.minhash_keys(x.data(), words, rows.data(), rows.size(), {ranks.data(), ranks.shape(2)},
                       positions.data(), grid, control);
}

using SignatureArrays = std::tuple<Array<const u64, 2>, Array<const u64, 2>>;  // Of x, and of y.

size_t pairs_by_key(const Kernels& kernels, const Array<const u64>& entries, unsigned number_bits,
                    u64 first_y, const std::optional<SignatureArrays>& signatures,
                    const Array<u64>& pairs, size_t most, const Control& control) {
  require(number_bits < 64, "no room for keys");
  if (control.stopped) return 0;  // The entries may be unfinished.
  SortedKeys keys{entries.data(), entries.size(), number_bits, first_y, nullptr, nullptr};
  if (signatures) {
    const auto& [x, y] = *signatures;
    u64 count = 0;
    for (const u64 entry : span_of(entries)) {
      count = std::max(count, 1 + (entry & ~(~u64{0} << number_bits)));
    }
    require(8 * x.shape(1) == sizeof(FoldedRow) && y.shape(1) == x.shape(1) &&
                (first_y ? first_y : count) <= x.shape(0) && count <= first_y + y.shape(0),
            "a signature for each row");
    keys.x_signatures = reinterpret_cast<const FoldedRow*>(x.data());
    keys.y_signatures = reinterpret_cast<const FoldedRow*>(y.data());
  }
  return kernels.pairs_by_key(keys, pairs.data(), pairs.size(), most, control);
}

}  // namespace

void bind_keys(nb::module_& module) {
  nb::borrow<nb::class_<Kernels>>(module.attr("Kernels"))
      .def("make_keys", make_keys, WithoutGil())
      .def("first_meetings", first_meetings, WithoutGil())
      .def("minhash_keys", minhash_keys, "x"_a, "rows"_a, "ranks"_a, "first_round"_a,
           "entries"_a.noconvert(), "first_column"_a, "first_number"_a, "number_bits"_a,
           "control"_a, WithoutGil())
      .def("pairs_by_key", pairs_by_key, "entries"_a, "number_bits"_a, "first_y"_a,
           "signatures"_a.none(), "pairs"_a.noconvert(), "most"_a, "control"_a, WithoutGil());
  module.def(
      "keep_new",
      [](const Array<u64>& pairs, const Array<const u64>& known) {
        return keep_new(span_of(pairs), span_of(known));
      },
      "pairs"_a.noconvert(), "known"_a, WithoutGil());
}

}  // namespace closepair
