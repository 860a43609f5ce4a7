// One thread's handle on the kernels. See src/closepair/engine/_native.pyi for what each call does.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <memory>

#include "bindings/arrays.h"
#include "dispatch.h"

namespace closepair {
namespace {

using namespace nb::literals;
using RowArray = Array<const u64, 2>;
// (windows, places, bounds, partitions, rows a chunk, partitions gathered at once, rows, first row)
using PartitionArrays = std::tuple<Array<u64>, Array<u16>, Array<u32, 2>, size_t, size_t, size_t,
                                   std::optional<Array<const u32>>, u32>;
using StageArrays = std::tuple<RowArray, Array<const u32>, RowArray, Array<const u32>>;

constexpr size_t kMostHashes = 1 << 16;
constexpr size_t kMostWords = 1 << 14;
constexpr size_t kQueryCells = 1 << 16;  // Queries and a slice share the L2 cache.

// Memory that is kept between calls, and starts on a cache line.
template <class T>
class Scratch {
 public:
  T* reserve(size_t count) {
    const size_t padded = count + 64 / sizeof(T);
    if (cells_.size() < padded) {
      cells_ = std::vector<T>();  // Freed first, so that both are never held at once.
      cells_.resize(padded);
    }
    void* start = cells_.data();
    size_t space = cells_.size() * sizeof(T);
    return static_cast<T*>(std::align(64, count * sizeof(T), start, space));
  }

 private:
  std::vector<T> cells_;
};

class BucketScratch {
 public:
  BucketMemory reserve(const Partitions& partitions) {
    // Sums of bounds may wrap round, but their differences are the sizes all the same.
    std::vector<u32> sums(partitions.count + 1);
    for (size_t chunk = 0; chunk < partitions.chunks; ++chunk) {
      const u32* const bounds = partitions.bounds + chunk * partitions.stride;
      for (size_t p = 0; p < sums.size(); ++p) sums[p] += bounds[p];
    }
    u32 largest = 0;
    for (size_t p = 0; p < partitions.count; ++p)
      largest = std::max(largest, sums[p + 1] - sums[p]);

    const size_t cells = largest + kPadding;
    const size_t gathered = partitions.gathered_at_once * cells;
    u64* const windows = windows_.reserve(gathered + cells + 8);
    u16* const buckets = buckets_.reserve(2 * cells);
    u32* const rows = rows_.reserve(2 * cells);
    u64* const aligned = windows + (gathered + 7) / 8 * 8;
    return {cells,           windows, aligned,      buckets,
            buckets + cells, rows,    rows + cells, bounds_.reserve(kMostHashes + 2)};
  }

 private:
  Scratch<u64> windows_;
  Scratch<u16> buckets_;
  Scratch<u32> rows_, bounds_;
};

Partitions partitions_of(const PartitionArrays& arrays) {
  const auto& [windows, places, bounds, count, chunk_rows, at_once, rows, first_row] = arrays;
  require(windows.size() >= kPadding && places.size() == windows.size() &&
              count < bounds.shape(1) && chunk_rows <= kMostHashes && at_once >= 1 &&
              at_once <= kMostGatheredAtOnce,
          "the partitions do not fit their arrays");
  return {windows.data(),
          places.data(),
          windows.size() - kPadding,
          bounds.data(),
          bounds.shape(1),
          count,
          bounds.shape(0),
          chunk_rows,
          at_once,
          rows ? rows->data() : nullptr,
          first_row};
}

void project(const Kernels& kernels, const RowArray& rows, const RowArray& terms,
             const Array<u64>& windows, const Control& control) {
  require(windows.size() == rows.shape(0) && terms.shape(0) > 0 && terms.shape(1) == 3,
          "one window a row, of at least one term");
  for (size_t t = 0; t < terms.shape(0); ++t) {
    require(terms(t, 0) < rows.shape(1) && terms(t, 2) < 64, "a term is out of range");
  }
  kernels.project(rows.data(), rows.shape(0), rows.shape(1),
                  reinterpret_cast<const Term*>(terms.data()), terms.shape(0), windows.data(),
                  control);
}

class Joiner : Sink {
 public:
  Joiner(const Kernels& kernels, const RowArray& x_rows, const RowArray& y_rows, unsigned shift,
         bool upper, const Control& control, const Array<u32, 2>& pairs)
      : Sink{x_rows.data(),
             y_rows.data(),
             x_rows.shape(1),
             shift,
             upper,
             &control,
             hand_over,
             pairs.data(),
             pairs.data() + pairs.shape(1),
             pairs.data() + 2 * pairs.shape(1),
             0,
             pairs.shape(1),
             0},
        kernels_(kernels),
        x_rows_(x_rows),
        y_rows_(y_rows),
        pairs_(pairs) {
    require(words == y_rows.shape(1) && words > 0 && words <= kMostWords, "bad row widths");
    require(pairs.shape(0) == 3 && capacity > 0, "pairs need three columns");
  }

  size_t with_mates(const Array<const u64>& windows, const Array<const u64>& others, bool same,
                    u64 mask, const Array<u64>& cells, const Array<u32>& found) {
    require(cells.size() > 0 && found.size() >= windows.size(), "too little room");
    const Filter filter{mask, cells.data(), static_cast<u32>(cells.size())};
    kernels_.mark(others.data(), others.size(), filter, *control);
    return kernels_.find_marked(windows.data(), windows.size(), filter, same, found.data(),
                                *control);
  }

  void count(const Array<const u64>& windows, u64 mask, unsigned bits, const Array<u32>& sizes) {
    require(bits > 0 && bits <= 16 && sizes.size() == size_t{1} << bits, "one size a partition");
    kernels_.count(windows.data(), windows.size(), {mask, bits, 0}, sizes.data(), *control);
  }

  bool partition(const Array<const u64>& windows, u64 mask, unsigned bits, size_t first,
                 const PartitionArrays& arrays) {
    const Partitions to = partitions_of(arrays);
    require(bits > 0 && bits <= 16 && first + to.count <= size_t{1} << bits, "no such partitions");
    require(to.chunks == (windows.size() + to.chunk_rows - 1) / to.chunk_rows, "bounds a chunk");
    return kernels_.partition(windows.data(), windows.size(), {mask, bits, first}, to,
                              chunk_.reserve(2 * to.chunk_rows + kPadding), *control);
  }

  u64 compare(const PartitionArrays& x_side, const std::optional<PartitionArrays>& y_side,
              const Array<const u64>& masks, size_t first, size_t last, u32 limit,
              const std::optional<StageArrays>& stage_arrays, size_t stage, nb::handle on_pairs) {
    if (control->stopped) return 0;  // The partitions may be unfinished.
    const Partitions xs = partitions_of(x_side);
    const Partitions ys = y_side ? partitions_of(*y_side) : Partitions{};
    require(!y_side || xs.count == ys.count, "the sides have different partitions");
    require(last <= masks.size(), "no such rounds");
    Stages stages{};
    if (stage_arrays) {
      const auto& [supports, limits, row_masks, starts] = *stage_arrays;
      require(stage < limits.size() && supports.size() == limits.size() * words &&
                  starts.size() == limits.size() + 1 &&
                  row_masks.size() == starts(limits.size()) * words,
              "the stages do not fit the rows");
      stages = {supports.data(), limits.data(), row_masks.data(), starts.data()};
    }
    const Rounds rounds{masks.data(), first, last, limit, stage_arrays ? &stages : nullptr, stage};
    return reporting_to(on_pairs, [&] {
      kernels_.compare(xs, y_side ? &ys : nullptr, rounds, x_buckets_.reserve(xs),
                       y_side ? y_buckets_.reserve(ys) : BucketMemory{}, *this);
    });
  }

  void scan(size_t query_begin, size_t query_end, size_t sliced_begin, size_t sliced_end,
            bool slices_x, nb::handle on_pairs) {
    require(query_begin <= query_end && query_end <= (slices_x ? y_rows_ : x_rows_).shape(0) &&
                sliced_begin <= sliced_end && sliced_end <= (slices_x ? x_rows_ : y_rows_).shape(0),
            "no such rows");
    const Tile tile = tile_of(query_begin, query_end, sliced_begin, sliced_end, slices_x, 32);
    reporting_to(on_pairs, [&] { kernels_.scan(tile, *this); });
  }

  void overlaps(size_t query_begin, const Array<const u32>& starts, size_t sliced_begin,
                size_t sliced_end, const Array<const i32, 3>& bounds, nb::handle on_pairs) {
    const size_t query_end = query_begin + starts.size();
    require(query_begin < query_end && query_end <= x_rows_.shape(0) && sliced_begin < sliced_end &&
                sliced_end <= y_rows_.shape(0),
            "no such rows");
    const size_t blocks = (sliced_end - sliced_begin - 1) / Tile::kMostRowsASlice + 1;
    require(bounds.shape(0) == starts.size() && bounds.shape(1) == blocks && bounds.shape(2) == 2,
            "two bounds for each query and block");
    const Overlaps job{tile_of(query_begin, query_end, sliced_begin, sliced_end, false, 64),
                       starts.data(), bounds.data(), blocks};
    reporting_to(on_pairs, [&] { kernels_.overlaps(job, *this); });
  }

 private:
  // A query lists up to `planes_a_word` planes for each word of its row.
  Tile tile_of(size_t query_begin, size_t query_end, size_t sliced_begin, size_t sliced_end,
               bool slices_x, size_t planes_a_word) {
    const size_t sliced = ((sliced_end - sliced_begin - 1) | (Tile::kMostRowsASlice - 1)) + 1;
    const size_t query_size = planes_a_word * words + Tile::kSpare;
    const size_t cells = kQueryCells * planes_a_word / 32;
    const size_t queries = std::min(query_end - query_begin, cells / query_size) + 1;
    return {query_begin,
            query_end,
            sliced_begin,
            sliced_end,
            slices_x,
            planes_.reserve(sliced * (words + 1)),
            live_.reserve(words),
            queries_.reserve(queries * query_size),
            queries};
  }

  template <class Run>
  u64 reporting_to(nb::handle on_pairs, Run run) {
    on_pairs_ = on_pairs;
    size = candidates = 0;
    run();
    if (size) hand_over(*this);
    return candidates;
  }

  static void hand_over(Sink& sink) {
    const nb::gil_scoped_acquire gil;
    static_cast<Joiner&>(sink).on_pairs_(sink.size);
    sink.size = 0;
  }

  const Kernels& kernels_;
  RowArray x_rows_, y_rows_;  // Held so that the pointers in the Sink stay valid.
  Array<u32, 2> pairs_;
  nb::handle on_pairs_;
  Scratch<u16> chunk_;
  BucketScratch x_buckets_, y_buckets_;
  Scratch<u64> planes_, live_;
  Scratch<u32> queries_;
};

}  // namespace

void bind_joiner(nb::module_& module) {
  nb::class_<Control>(module, "Control")
      .def(nb::init<>())
      .def("stop", [](Control& control) { control.stopped = true; })
      .def_prop_ro("stopped", [](const Control& control) { return control.stopped.load(); })
      .def("want", [](Control& control, u32 radius, u32 last_i) {
        control.bound = u64{radius} << 32 | last_i;
      });

  nb::class_<Kernels>(module, "Kernels")
      .def_ro("name", &Kernels::name)
      .def("project", project, "rows"_a, "terms"_a, "windows"_a.noconvert(), "control"_a,
           WithoutGil());
  module.def("runnable_kernels", runnable_kernels, nb::rv_policy::reference);

  nb::class_<Joiner>(module, "Joiner")
      .def(nb::init<const Kernels&, const RowArray&, const RowArray&, unsigned, bool,
                    const Control&, const Array<u32, 2>&>(),
           "kernels"_a, "x"_a.noconvert(), "y"_a.noconvert(), "shift"_a, "upper"_a, "control"_a,
           "pairs"_a.noconvert(), nb::keep_alive<1, 7>())
      .def("with_mates", &Joiner::with_mates, WithoutGil())
      .def("count", &Joiner::count, "windows"_a, "mask"_a, "bits"_a, "sizes"_a.noconvert(),
           WithoutGil())
      .def("partition", &Joiner::partition, WithoutGil())
      .def("compare", &Joiner::compare, "x"_a, "y"_a.none(), "masks"_a, "first"_a, "last"_a,
           "limit"_a, "stages"_a.none(), "stage"_a, "on_pairs"_a, WithoutGil())
      .def("scan", &Joiner::scan, WithoutGil())
      .def("overlaps", &Joiner::overlaps, WithoutGil());
}

}  // namespace closepair
