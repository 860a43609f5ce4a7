// The kernels for rows of floats. See src/closepair/engine/native.py.
#include <nanobind/stl/pair.h>

#include <vector>

#include "bindings/symbols.h"

namespace closepair {
namespace {

template <class Number, auto kDots>
void dots(const Kernels& kernels, const Array<const Number, 2>& x, const Array<const Number, 2>& y,
          const Array<const u32>& i, const Array<const u32>& j, const Array<double>& results) {
  require(x.shape(1) == y.shape(1), "rows of one length");
  (kernels.*kDots)(x.data(), y.data(), x.shape(1),
                   listed(i, x.shape(0), j, y.shape(0), results.size()), results.data());
}

std::pair<size_t, size_t> near_points(const Kernels& kernels, const Array<const u16, 3>& panels,
                                      const Array<const u16>& panel_offsets, size_t rows,
                                      const Array<const i8, 2>& queries,
                                      const Array<const u16>& query_offsets,
                                      const Array<const u32>& query_rows, u16 limit,
                                      const Array<u32, 2>& pairs) {
  const size_t steps = panels.shape(1), padded = panels.shape(0) * Points::kPanelRows;
  require(panels.shape(2) == Points::kPanelRows && panel_offsets.size() == padded && rows <= padded,
          "whole panels");
  require(queries.shape(1) == 2 * steps && query_offsets.size() == queries.shape(0) &&
              all_below(span_of(query_rows), queries.shape(0)),
          "queries like the panels");
  require(pairs.shape(0) == 2 && pairs.shape(1) > Points::kQueriesAtOnce * rows, "room for pairs");
  std::vector<u32> spread(steps * Points::kQueriesAtOnce);
  Found found{pairs.data(), pairs.data() + pairs.shape(1), 0, pairs.shape(1)};
  const size_t done = kernels.near_points(
      {panels.data(), panel_offsets.data(), rows, steps, queries.data(), query_offsets.data(),
       query_rows.data(), query_rows.size(), limit, spread.data()},
      found);
  return {done, found.size};
}

}  // namespace

void bind_floats(nb::module_& module) {
  module.attr("PANEL_ROWS") = Points::kPanelRows;
  module.attr("LARGEST_COORDINATE") = Points::kLargest;
  nb::borrow<nb::class_<Kernels>>(module.attr("Kernels"))
      .def("dots", dots<float, &Kernels::dots_32>, WithoutGil())
      .def("dots", dots<double, &Kernels::dots_64>, WithoutGil())
      .def("dots", dots<u16, &Kernels::dots_16>, WithoutGil())
      .def("near_points", near_points, WithoutGil());
}

}  // namespace closepair
