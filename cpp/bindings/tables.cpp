#include "tables.h"

#include <nanobind/stl/optional.h>

#include <algorithm>

#include "bindings/arrays.h"

namespace closepair {
namespace {

using namespace nb::literals;

template <auto kLoop>
void over_edges(const Array<u32>& labels, const Array<const u32>& i, const Array<const u32>& j) {
  const auto is_row = [&](u32 row) { return row < labels.size(); };
  require(i.size() == j.size() && std::all_of(i.data(), i.data() + i.size(), is_row) &&
              std::all_of(j.data(), j.data() + j.size(), is_row),
          "an edge names no row");
  kLoop(span_of(labels), span_of(i), span_of(j));
}

using Heaps = Array<double, 3>;

std::span<Neighbour> neighbours_in(const Heaps& heaps) {
  require(heaps.shape(1) > 0 && heaps.shape(2) == 2, "a key and a row for each neighbour");
  return {reinterpret_cast<Neighbour*>(heaps.data()), heaps.size() / 2};
}

void offer_pairs(const Heaps& heaps, const Array<const u32>& i, const Array<const u32>& j,
                 const Array<const double>& keys) {
  require(j.size() == i.size() && keys.size() == i.size(), "one key a pair");
  require(!i.size() || std::ranges::max(span_of(i)) < heaps.shape(0), "no such rows");
  offer(neighbours_in(heaps).data(), heaps.shape(1), span_of(i), j.data(), keys.data());
}

}  // namespace

void bind_tables(nb::module_& module) {
  module.def(
      "first_identical",
      [](const Array<const u64, 2>& rows, const Array<u32>& first, const Control& control) {
        require(first.size() == rows.shape(0), "one label a row");
        first_identical(rows.data(), rows.shape(1), span_of(first), control);
      },
      "rows"_a, "first"_a.noconvert(), "control"_a, WithoutGil());
  module.def(
      "survey",
      [](const Array<const u64>& x, const std::optional<Array<const u64>>& y,
         const Array<const u64>& masks, u32 limit, const Array<u64, 2>& meetings) {
        require(meetings.shape(0) == masks.size() && meetings.shape(1) == 3, "3 counts a mask");
        const auto other = y ? span_of(*y) : std::span<const u64>();
        survey(span_of(x), y ? &other : nullptr, span_of(masks), limit,
               reinterpret_cast<Meetings*>(meetings.data()));
      },
      "x"_a, "y"_a.none(), "masks"_a, "limit"_a, "meetings"_a.noconvert(), WithoutGil());
  module.def("unite", over_edges<unite>, "parents"_a.noconvert(), "i"_a, "j"_a, WithoutGil());
  module.def(
      "flatten", [](const Array<u32>& parents) { flatten(span_of(parents)); },
      "parents"_a.noconvert(), WithoutGil());
  module.def("claim_neighbours", over_edges<claim_neighbours>, "keeper"_a.noconvert(), "i"_a, "j"_a,
             WithoutGil());
  module.def("claim_reachable", over_edges<claim_reachable>, "keeper"_a.noconvert(), "i"_a, "j"_a,
             WithoutGil());
  module.def(
      "keep_rarest",
      [](const Array<u64, 2>& rows, const Array<const u32>& frequencies,
         const Array<const u32>& kept) {
        require(frequencies.size() == 64 * rows.shape(1) && kept.size() == rows.shape(0),
                "a frequency for each place, and a count for each row");
        keep_rarest(rows.data(), rows.shape(1), frequencies.data(), span_of(kept));
      },
      "rows"_a.noconvert(), "frequencies"_a, "kept"_a, WithoutGil());
  module.def("offer", offer_pairs, "heaps"_a.noconvert(), "i"_a, "j"_a, "keys"_a, WithoutGil());
  module.def(
      "sort_heaps", [](const Heaps& heaps) { sort_heaps(neighbours_in(heaps), heaps.shape(1)); },
      "heaps"_a.noconvert(), WithoutGil());
}

}  // namespace closepair
