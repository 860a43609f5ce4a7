// The loops over sets of hashes. See src/closepair/engine/sets.py.
#include <nanobind/stl/pair.h>

#include <cmath>

#include "bindings/symbols.h"
#include "sets/members.h"
#include "sets/rarest.h"

namespace closepair {
namespace {

using SetArrays = std::tuple<Array<const u64>, Array<const i64>, Array<const u32>>;
using RarityArrays = std::tuple<Array<const u8>, u8, double>;

bool rise_within(std::span<const i64> offsets, size_t size) {
  return std::ranges::is_sorted(offsets) &&
         (offsets.empty() || (offsets[0] >= 0 && static_cast<size_t>(offsets.back()) <= size));
}

Cells cells_of(const Array<const u8>& bytes, const Array<const i64>& offsets, size_t count) {
  require(offsets.size() == count + 1 && rise_within(span_of(offsets), bytes.size()),
          "an offset for each cell, and one more");
  return {bytes.data(), span_of(offsets)};
}

Sets sets_of(const SetArrays& arrays) {
  const auto& [members, starts, rows] = arrays;
  require(starts.size() > 0 && all_below(span_of(rows), starts.size() - 1), "no such sets");
  require(static_cast<size_t>(starts(starts.size() - 1)) <= members.size(), "too few members");
  return {members.data(), starts.data(), span_of(rows)};
}

Rarity rarity_of(const RarityArrays& arrays) {
  const auto& [counts, least, threshold] = arrays;
  require(counts.size() > 0 && threshold > 0 && threshold <= 1, "counts, and a threshold above 0");
  return {span_of(counts), least, threshold};
}

void shingle(const Array<const u8>& bytes, const Array<const i64>& offsets,
             const Array<const u32>& letters, bool by_words, size_t length,
             const Array<u64>& hashes, const Array<i64>& ends) {
  require(letters.size() >= 0x80 && length > 0 && hashes.size() >= bytes.size(),
          "the letters of ASCII, and room for a hash a byte");
  hash_shingles(cells_of(bytes, offsets, ends.size()), {span_of(letters), by_words, length},
                hashes.data(), ends.data());
}

size_t list(const SetArrays& arrays, const Array<const u32>& ranks, const RarityArrays& counts,
            const Array<u64>& entries, const Array<u64, 2>& signatures) {
  const Sets sets = sets_of(arrays);
  const Rarity rarity = rarity_of(counts);
  double most = 0;
  for (size_t k = 0; k < sets.rows.size(); ++k) {
    most += sets[k].size() + 1 - std::ceil(rarity.threshold * sets[k].size());
  }
  require(ranks.size() == sets.rows.size() && most <= entries.size(), "room for every prefix");
  require(signatures.shape(1) == 4 && all_below(span_of(ranks), signatures.shape(0)),
          "a signature for each rank");
  return list_prefixes(sets, ranks.data(), rarity, entries.data(),
                       reinterpret_cast<Signature*>(signatures.data()));
}

std::pair<size_t, size_t> meet(const SetArrays& arrays, const Array<const u32>& lowest_ranks,
                               const RarityArrays& counts, const Array<const u64>& entries,
                               const Array<const i64>& directory, const Array<const i64>& sizes,
                               const Array<const u64, 2>& signatures, const Array<u8>& is_met,
                               const Array<u32, 2>& pairs) {
  const Sets queries = sets_of(arrays);
  require(lowest_ranks.size() == queries.rows.size() && is_met.size() == sizes.size() &&
              signatures.size() == 4 * sizes.size(),
          "a rank for each query, and a flag and a signature for each rank");
  require(directory.size() > 1 && directory(directory.size() - 1) == i64(entries.size()),
          "a directory of the entries");
  require(pairs.shape(0) == 2 && pairs.shape(1) >= sizes.size(), "room for one query's pairs");
  Found found{pairs.data(), pairs.data() + pairs.shape(1), 0, pairs.shape(1)};
  const size_t done =
      meet_prefixes(queries, lowest_ranks.data(), rarity_of(counts),
                    {entries.data(), span_of(directory), span_of(sizes),
                     reinterpret_cast<const Signature*>(signatures.data()), is_met.data()},
                    found);
  return {done, found.size};
}

}  // namespace

void bind_sets(nb::module_& module) {
  module.def("hash_shingles", shingle, WithoutGil());
  module.def(
      "hash_tokens",
      [](const Array<const u8>& bytes, const Array<const i64>& offsets, const Array<u64>& hashes) {
        hash_tokens(cells_of(bytes, offsets, hashes.size()), hashes.data());
      },
      WithoutGil());
  module.def(
      "make_sets",
      [](const Array<u64>& hashes, const Array<i64>& ends) {
        require(rise_within(span_of(ends), hashes.size()), "runs of the hashes");
        make_sets(hashes.data(), span_of(ends));
      },
      WithoutGil());
  module.def(
      "count_members",
      [](const SetArrays& sets, const Array<u8>& counts, size_t begin, size_t end) {
        require(end <= counts.size(), "no such cells");
        count_members(sets_of(sets), span_of(counts), begin, end);
      },
      WithoutGil());
  module.def("list_prefixes", list, WithoutGil());
  module.def("meet_prefixes", meet, WithoutGil());
  module.def(
      "count_common",
      [](const SetArrays& x_arrays, const SetArrays& y_arrays, double threshold,
         const Array<i64>& common) {
        const Sets x = sets_of(x_arrays), y = sets_of(y_arrays);
        require(x.rows.size() == common.size() && y.rows.size() == common.size() && threshold >= 0,
                "one count a pair");
        count_common(x, y, threshold, common.data());
      },
      WithoutGil());
}

}  // namespace closepair
