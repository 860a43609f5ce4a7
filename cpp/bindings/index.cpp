// The index's tables and probe. See src/closepair/engine/_native.pyi.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <bit>
#include <memory>

#include "bindings/arrays.h"
#include "index/probe.h"

namespace closepair {
namespace {

using namespace nb::literals;

using Rows = Array<const u64, 2>;
using Positions = Array<const u32, 2>;
using TableArrays =
    std::tuple<Positions, Array<const u32, 2>, Array<const u32>, Array<const u32, 2>, u32,
               Array<const u32>, Array<const u32>, std::tuple<double, double, double>>;
using FileArrays = std::tuple<Array<const u8>, Array<const u8>, nb::callable>;

Ring ring_of(const Positions& positions, size_t key_bits, size_t words) {
  const Ring ring{positions.data(), positions.shape(0), positions.shape(1), key_bits};
  require(positions.size() && ring.blocks <= Ring::kMostBlocks &&
              ring.block_bits <= Ring::kMostBlockBits && key_bits <= ring.block_bits &&
              std::ranges::max(std::span(positions.data(), positions.size())) < 64 * words,
          "not a ring on these rows");
  return ring;
}

Tables tables_of(const TableArrays& arrays, const Rows& rows) {
  const auto& [positions, starts, windows, places, position_bits, flips, below, prices] = arrays;
  const size_t keys = starts.shape(1) - 1, cells = positions.shape(0) * rows.shape(0);
  const Ring ring = ring_of(positions, std::countr_zero(keys), rows.shape(1));
  require(starts.shape(0) == ring.blocks && std::has_single_bit(keys) && places.size() == cells &&
              windows.size() >= cells + kPadding,
          "the tables do not fit the rows");
  require(below.size() && std::ranges::max(span_of(below)) <= flips.size(), "too few flips");
  const auto [bucket, window, row] = prices;
  return {ring,          starts.data(), windows.data(), places.data(),
          position_bits, flips.data(),  span_of(below), {bucket, window, row}};
}

// A segment, with the Python objects that own its memory.
struct HeldSegment {
  Rows rows;
  std::optional<Array<const i64>> numbers;
  i64 first;
  std::optional<Array<const u8>> removed;
  std::optional<TableArrays> tables;
  std::optional<FileArrays> file;

  Segment view() const {
    const size_t count = rows.shape(0);
    require(count && count <= UINT32_MAX && (!numbers || numbers->size() == count),
            "a number for each row");
    require(!removed || 8 * removed->size() >= count, "a bit for each row");
    Segment segment{};
    segment.rows = rows.data();
    segment.first = first;
    segment.count = static_cast<u32>(count);
    if (numbers) segment.numbers = numbers->data();
    if (removed) segment.removed = removed->data();
    if (tables) segment.tables = tables_of(*tables, rows);
    if (file) {
      const auto& [bytes, checked, check] = *file;
      require(checked.size() * Segment::kPageBytes >= bytes.size(), "a flag for each page");
      segment.file = bytes.data();
      segment.checked = checked.data();
    }
    return segment;
  }
};

class Prober {
 public:
  Prober(const Kernels& kernels, std::vector<HeldSegment> held, size_t words, unsigned shift,
         nb::callable pack, size_t plain_bytes)
      : kernels_(kernels),
        held_(std::move(held)),
        words_(words),
        shift_(shift),
        pack_(std::move(pack)),
        plain_bytes_(plain_bytes) {
    for (const HeldSegment& segment : held_) {
      require(segment.rows.shape(1) == words, "rows of one width");
      segments_.push_back(segment.view());
    }
  }

  nb::list query(nb::handle asked, size_t radius, size_t most) const {
    const nb::bytes packed = packed_form(asked);
    require(packed.size() <= 8 * words_ && most, "not a query here");
    const u32 reach = static_cast<u32>(std::min(radius, 64 * words_));
    // The scratch space is taken out while in use: Python code may run before this returns, and
    // start another query on the same thread.
    thread_local std::unique_ptr<Scratch> spare;
    std::unique_ptr<Scratch> scratch = spare ? std::move(spare) : std::make_unique<Scratch>();
    auto& [probe, vector] = *scratch;
    vector.assign(words_, 0);
    const auto* const bytes = reinterpret_cast<const u8*>(packed.c_str());
    for (size_t k = 0, at = 8 * words_ - packed.size(); at < 8 * words_; ++k, ++at) {
      vector[at / 8] = vector[at / 8] << 8 | bytes[k];
    }
    {
      std::optional<nb::gil_scoped_release> release;
      if (reach > kBriefRadius) release.emplace();
      probe.answer(kernels_, segments_, {vector.data(), words_, shift_, reach, most, false, -1});
    }
    check_pages(probe);
    nb::list answer;
    for (const Hit& hit : probe.hits) {
      const nb::tuple pair = nb::make_tuple(hit.number, hit.distance);
      PyObject_GC_UnTrack(pair.ptr());  // Two numbers are in no cycle, so spare the collector.
      answer.append(pair);
    }
    spare = std::move(scratch);
    return answer;
  }

  std::tuple<size_t, u64, double> first(const Rows& queries, const Array<const i64>& except,
                                        u32 radius, bool earliest, double budget,
                                        const Array<i64, 2>& found) const {
    const size_t count = queries.shape(0);
    require(queries.shape(1) == words_ && radius <= 64 * words_, "not a query here");
    require(except.size() == count && found.shape(0) == count && found.shape(1) == 2,
            "an answer for each query");
    Probe probe;
    size_t k = 0;
    const auto goes_on = [&] { return k < count && (k == 0 || probe.cost < budget); };
    while (goes_on()) {
      {
        nb::gil_scoped_release release;
        for (; goes_on() && probe.unchecked.empty(); ++k) {
          const u64* const vector = queries.data() + k * words_;
          probe.answer(kernels_, segments_,
                       {vector, words_, shift_, radius, 1, earliest, except(k)});
          found(k, 0) = probe.hits.empty() ? -1 : probe.hits[0].number;
          found(k, 1) = probe.hits.empty() ? 0 : probe.hits[0].distance;
        }
      }
      check_pages(probe);
    }
    return {k, probe.compared, probe.cost};
  }

 private:
  // Up to this radius a query keeps the GIL, since it ends before another thread could wake.
  static constexpr u32 kBriefRadius = 6;

  struct Scratch {
    Probe probe;
    std::vector<u64> vector;
  };

  // Calling `pack_` costs a third as much as a narrow probe, so plain bytes skip it.
  nb::bytes packed_form(nb::handle vector) const {
    const bool is_plain = plain_bytes_ && PyBytes_CheckExact(vector.ptr()) &&
                          static_cast<size_t>(PyBytes_GET_SIZE(vector.ptr())) == plain_bytes_;
    return is_plain ? nb::borrow<nb::bytes>(vector) : nb::cast<nb::bytes>(pack_(vector));
  }

  // Raises if the answer rests on a damaged page.
  void check_pages(Probe& probe) const {
    for (const Page page : probe.unchecked) {
      if (!segments_[page.segment].checked[page.number]) {
        std::get<nb::callable> (*held_[page.segment].file)(page.number);
      }
    }
    probe.unchecked.clear();
  }

  const Kernels& kernels_;
  std::vector<HeldSegment> held_;
  std::vector<Segment> segments_;
  size_t words_;
  unsigned shift_;
  nb::callable pack_;
  size_t plain_bytes_;
};

}  // namespace

void bind_index(nb::module_& module) {
  module.attr("PAGE_BYTES") = Segment::kPageBytes;
  module.attr("PADDING") = kPadding;
  module.def(
      "lay_views",
      [](const Rows& rows, const Positions& positions, size_t key_bits, u32 begin, u32 end,
         const Array<u32, 2>& keys, const Array<u32, 2>& windows) {
        const size_t count = rows.shape(0), words = rows.shape(1);
        require(end <= count && keys.size() == positions.shape(0) * count &&
                    windows.size() == keys.size(),
                "a key and a window for each block and row");
        lay_views(ring_of(positions, key_bits, words), rows.data(), words, count, {begin, end},
                  keys.data(), windows.data());
      },
      "rows"_a, "positions"_a, "key_bits"_a, "begin"_a, "end"_a, "keys"_a.noconvert(),
      "windows"_a.noconvert(), WithoutGil());
  module.def(
      "sort_windows",
      [](const Array<u32>& windows, const Array<u32>& starts, const Array<u32>& places) {
        require(places.size() && places.size() == windows.size() &&
                    std::ranges::max(span_of(places)) + size_t{1} < starts.size(),
                "a key for each window, and a start for each key");
        sort_windows(span_of(windows), span_of(starts), places.data());
      },
      "windows"_a.noconvert(), "starts"_a.noconvert(), "places"_a.noconvert(), WithoutGil());
  nb::class_<HeldSegment>(module, "Segment")
      .def(nb::init<Rows, std::optional<Array<const i64>>, i64, std::optional<Array<const u8>>,
                    std::optional<TableArrays>, std::optional<FileArrays>>(),
           "rows"_a.noconvert(), "numbers"_a.none().noconvert(), "first"_a, "removed"_a.none(),
           "tables"_a.none().noconvert(), "file"_a.none().noconvert());
  nb::class_<Prober>(module, "Prober")
      .def(nb::init<const Kernels&, std::vector<HeldSegment>, size_t, unsigned, nb::callable,
                    size_t>())
      .def("query", &Prober::query, "vector"_a.none(), "radius"_a, "most"_a)
      .def("first", &Prober::first, "queries"_a, "own"_a, "radius"_a, "earliest"_a, "budget"_a,
           "found"_a.noconvert());
}

}  // namespace closepair
