// The kernels that score listed pairs. See src/closepair/engine/native.py.
#include <bit>
#include <memory>

#include "bindings/symbols.h"

namespace closepair {
namespace {

using CountedArrays = std::tuple<SymbolArrays, Array<const u32, 2>, Array<const u32>>;
using SparseArrays = std::tuple<Array<const u64>, Array<const u32>, Array<const u64>>;

Symbols calls_of(const SymbolArrays& arrays, size_t people) {
  const Symbols calls = symbols_of(arrays);
  require(calls.length == people, "genotypes of the same people");
  return calls;
}

void count_calls(const Kernels& kernels, const SymbolArrays& arrays, const Array<u32, 2>& counts,
                 const Array<u64>& hashes) {
  const Symbols calls = calls_of(arrays, std::get<1>(arrays));
  require(counts.size() == 3 * calls.rows && hashes.size() == calls.rows, "counts for each row");
  kernels.count_calls(calls, counts.data(), hashes.data());
}

// The rows on one side of some listed pairs, with a cache for unpacking them. The cache holds them
// all if their numbers lie close together and each is used many times, and otherwise only one.
class Screened {
 public:
  Screened(const CountedArrays& arrays, size_t people, std::span<const u32> numbers) {
    constexpr size_t kMostWords = 1 << 20, kLeastUses = 4;
    const auto& [symbols, counts, rows] = arrays;
    calls = {calls_of(symbols, people), counts.data(), rows.data()};
    require(counts.size() == 3 * calls.calls.rows, "counts for each row");
    u32 lowest = ~u32{0}, highest = 0;
    for (const u32 number : numbers) {
      lowest = std::min(lowest, number), highest = std::max(highest, number);
    }
    require(highest < rows.size(), "no such rows");
    const size_t span = size_t{highest - lowest} + 1, words = (people + 511) / 512 * 16;
    const bool are_close = span * kLeastUses <= numbers.size();
    const auto is_row = [&](u32 number) { return calls.rows[number] < calls.calls.rows; };
    require(are_close ? all_below({calls.rows + lowest, span}, calls.calls.rows)
                      : std::ranges::all_of(numbers, is_row),
            "no such rows");

    const size_t slots = are_close && span * words <= kMostWords ? std::bit_ceil(span) : 1;
    numbers_.reset(new u32[slots]);
    planes_.reset(new u64[slots * words + 8]);
    cache = {slots, numbers_.get(), on_cache_line(planes_.get())};
  }

  CountedCalls calls;
  RowCache cache;

 private:
  std::unique_ptr<u32[]> numbers_;
  std::unique_ptr<u64[]> planes_;
};

size_t screen(const Kernels& kernels, const CountedArrays& x_arrays, const CountedArrays& y_arrays,
              const Array<const u32>& i, const Array<const u32>& j, float strength,
              const Array<u32>& passed) {
  require(i.size() == passed.size() && j.size() == passed.size(), "room for every pair");
  if (!i.size()) return 0;
  const size_t people = std::get<1>(std::get<0>(x_arrays));
  const Screened x(x_arrays, people, span_of(i)), y(y_arrays, people, span_of(j));
  return kernels.screen(x.calls, y.calls, {i.data(), j.data(), i.size()}, strength, x.cache,
                        y.cache, passed.data());
}

// Checks that the numbers from `begin` to `end` all stand for rows that exist.
CountedCalls counted_calls(const CountedArrays& arrays, size_t people, size_t begin, size_t end) {
  const auto& [symbols, counts, rows] = arrays;
  const CountedCalls calls{calls_of(symbols, people), counts.data(), rows.data()};
  require(counts.size() == 3 * calls.calls.rows && begin <= end && end <= rows.size() &&
              all_below({calls.rows + begin, end - begin}, calls.calls.rows),
          "no such rows");
  return calls;
}

size_t screen_runs(const Kernels& kernels, const CountedArrays& x_arrays,
                   const CountedArrays& y_arrays, size_t first, const Array<const u32>& starts,
                   const Array<const u32>& stops, float strength, const Array<u32, 2>& pairs) {
  constexpr size_t kSlice = Tile::kMostRowsASlice;
  const size_t queries = starts.size(), people = std::get<1>(std::get<0>(x_arrays));
  require(queries > 0 && stops.size() == queries && people < 1 << 19, "a run for each query");
  size_t count = 0;
  for (size_t k = 0; k < queries; ++k) count += u32{stops(k) - starts(k)};
  require(pairs.shape(0) == 2 && pairs.shape(1) >= count, "room for every pair");
  const size_t lowest = std::ranges::min(span_of(starts)) / kSlice * kSlice;
  const CountedCalls x = counted_calls(x_arrays, people, first, first + queries);
  const CountedCalls y = counted_calls(y_arrays, people, lowest, std::ranges::max(span_of(stops)));

  const size_t words = (people + 511) / 512 * 8;
  const std::unique_ptr<u64[]> planes(new u64[8 + (4 * words + 2) * kSlice + words]);
  const std::unique_ptr<u32[]> cells(new u32[kSlice + queries * (people + 2 * Tile::kSpare)]);
  u64 *const rows = on_cache_line(planes.get()), *const slices = rows + 2 * words * kSlice;
  Found found{pairs.data(), pairs.data() + pairs.shape(1), 0, pairs.shape(1)};
  kernels.screen_runs(
      x, y, {first, queries, starts.data(), stops.data()}, strength,
      {cells.get(), rows, slices, slices + 2 * (words + 1) * kSlice, cells.get() + kSlice}, found);
  return found.size;
}

void correlate(const Kernels& kernels, const SymbolArrays& x_arrays, const SymbolArrays& y_arrays,
               const Array<const u32>& i, const Array<const u32>& j, const Array<double>& r,
               const Array<u32>& shared) {
  const size_t people = std::get<1>(x_arrays);
  const Symbols x = calls_of(x_arrays, people), y = calls_of(y_arrays, people);
  require(shared.size() == r.size(), "one count a pair");
  kernels.correlate(x, y, listed(i, x.rows, j, y.rows, r.size()), r.data(), shared.data());
}

SparseRows sparse_rows(const SparseArrays& arrays, size_t width) {
  const auto& [starts, places, words] = arrays;
  require(places.size() == words.size() && places.size() > 0 && places(places.size() - 1) == width,
          "rows must end past the last word");
  return {starts.data(), places.data(), words.data()};
}

void count_letters(const Kernels& kernels, const SparseArrays& x, const SparseArrays& y,
                   const Array<const u64>& consensus, const Array<const u32>& i,
                   const Array<const u32>& j, u32 radius, const Array<u32>& distances) {
  const size_t width = consensus.size();
  const PairList pairs =
      listed(i, std::get<0>(x).size(), j, std::get<0>(y).size(), distances.size());
  kernels.count_letters(sparse_rows(x, width), sparse_rows(y, width), consensus.data(), width,
                        pairs, radius, distances.data());
}

template <auto kCount>
void count_ones(const Kernels& kernels, const Array<const u64, 2>& x, const Array<const u64, 2>& y,
                const Array<const u32>& i, const Array<const u32>& j, const Array<u32>& counts) {
  require(x.shape(1) == y.shape(1), "rows of one width");
  (kernels.*kCount)(x.data(), y.data(), x.shape(1),
                    listed(i, x.shape(0), j, y.shape(0), counts.size()), counts.data());
}

template <class Code, auto kCount>
void count_unlike(const Kernels& kernels, const Array<const Code, 2>& x,
                  const Array<const Code, 2>& y, const Array<const u32>& i,
                  const Array<const u32>& j, u32 radius, const Array<u32, 2>& counts) {
  require(x.shape(1) == y.shape(1) && counts.shape(0) == 2, "rows of one width, and two counts");
  const PairList pairs = listed(i, x.shape(0), j, y.shape(0), counts.shape(1));
  (kernels.*kCount)(x.data(), y.data(), x.shape(1), pairs, radius, counts.data(),
                    counts.data() + pairs.size);
}

}  // namespace

void bind_scores(nb::module_& module) {
  nb::borrow<nb::class_<Kernels>>(module.attr("Kernels"))
      .def("count_calls", count_calls, WithoutGil())
      .def("screen", screen, WithoutGil())
      .def("screen_runs", screen_runs, WithoutGil())
      .def("correlate", correlate, WithoutGil())
      .def("count_unlike", count_unlike<u16, &Kernels::count_unlike_16>, WithoutGil())
      .def("count_unlike", count_unlike<u32, &Kernels::count_unlike_32>, WithoutGil())
      .def("count_letters", count_letters, WithoutGil())
      .def("count_shared", count_ones<&Kernels::count_shared>, WithoutGil())
      .def("count_unshared", count_ones<&Kernels::count_unshared>, WithoutGil());
}

}  // namespace closepair
