// The kernels that score listed pairs. See src/closepair/engine/native.py.
#include <nanobind/stl/tuple.h>

#include <algorithm>

#include "bindings/arrays.h"
#include "kernels.h"

namespace closepair {
namespace {

using Planes = Array<const u64, 3>;
using SparseArrays = std::tuple<Array<const u64>, Array<const u32>, Array<const u64>>;

PairList listed(const Array<const u32>& i, size_t x_rows, const Array<const u32>& j, size_t y_rows,
                size_t scores) {
  require(i.size() == scores && j.size() == scores, "one score a pair");
  require(
      !scores || (std::ranges::max(span_of(i)) < x_rows && std::ranges::max(span_of(j)) < y_rows),
      "no such rows");
  return {i.data(), j.data(), scores};
}

void correlate(const Kernels& kernels, const Planes& x, const Planes& y, const Array<const u32>& i,
               const Array<const u32>& j, const Array<double>& r) {
  require(x.shape(1) == 3 && y.shape(1) == 3 && x.shape(2) == y.shape(2) && x.shape(2) % 8 == 0,
          "three planes of whole vectors");
  kernels.correlate(x.data(), y.data(), x.shape(2), listed(i, x.shape(0), j, y.shape(0), r.size()),
                    r.data());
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

}  // namespace

void bind_scores(nb::module_& module) {
  nb::borrow<nb::class_<Kernels>>(module.attr("Kernels"))
      .def("correlate", correlate, WithoutGil())
      .def("count_letters", count_letters, WithoutGil())
      .def("count_shared", count_ones<&Kernels::count_shared>, WithoutGil())
      .def("count_unshared", count_ones<&Kernels::count_unshared>, WithoutGil());
}

}  // namespace closepair
