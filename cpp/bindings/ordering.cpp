// Orders pairs by (i, j) with a counting sort on i. See src/closepair/questions/ordering.py.
#include <algorithm>

#include "bindings/arrays.h"
#include "kernels.h"

namespace closepair {
namespace {

using namespace nb::literals;

void count_pairs(const Array<const u32>& i, const Array<u64>& counts) {
  const auto sizes = span_of(counts);
  for (const u32 row : span_of(i)) {
    require(row < sizes.size(), "no such row");
    ++sizes[row];
  }
}

void deal_pairs(const Array<const u32>& i, const Array<const u32>& j,
                const Array<const u32>& scores, size_t first, size_t last, const Array<u64>& next,
                const Array<u64>& packed) {
  require(j.size() == i.size() && scores.size() == i.size() && last <= next.size(), "no such rows");
  const auto rows = span_of(i), partners = span_of(j), values = span_of(scores);
  const auto places = span_of(next), cells = span_of(packed);
  for (size_t k = 0; k < rows.size(); ++k) {
    if (rows[k] - first >= last - first) continue;
    require(places[rows[k]] < cells.size(), "no room for a pair");
    cells[places[rows[k]]++] = u64{partners[k]} << 32 | values[k];
  }
}

void unpack_pairs(const Array<const u64>& starts, size_t first, size_t last, const Array<u64>& i,
                  const Array<u64>& packed, const Array<u32>& scores) {
  require(last < starts.size() && starts(last) <= packed.size() && i.size() == packed.size() &&
              scores.size() == packed.size(),
          "no such rows");
  u64 *const rows = i.data(), *const cells = packed.data();
  u32* const values = scores.data();
  for (size_t row = first; row < last; ++row) {
    const size_t begin = starts(row), end = starts(row + 1);
    // A scan finds each row's partners in order.
    if (!std::is_sorted(cells + begin, cells + end)) std::sort(cells + begin, cells + end);
    for (size_t k = begin; k < end; ++k) {
      rows[k] = row;
      values[k] = static_cast<u32>(cells[k]);
      cells[k] >>= 32;
    }
  }
}

}  // namespace

void bind_ordering(nb::module_& module) {
  module.def("count_pairs", count_pairs, "i"_a, "counts"_a.noconvert(), WithoutGil());
  module.def("deal_pairs", deal_pairs, "i"_a, "j"_a, "scores"_a, "first"_a, "last"_a,
             "next"_a.noconvert(), "packed"_a.noconvert(), WithoutGil());
  module.def("unpack_pairs", unpack_pairs, "starts"_a, "first"_a, "last"_a, "i"_a.noconvert(),
             "packed"_a.noconvert(), "scores"_a.noconvert(), WithoutGil());
}

}  // namespace closepair
