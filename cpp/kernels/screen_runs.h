// The screen of kernels/screen.h, for rows that are each paired with a long run of others.
//
// The others are bit-sliced, as in kernels/scan.h. A query then gets its c with all the rows of a
// slice at once, by summing their planes at its own carriers. Most alleles are rare, so those are
// few.
#pragma once

#include "kernels/scan.h"
#include "kernels/screen.h"

namespace closepair {
namespace {

CLOSEPAIR_INLINE const u32* next_list(const u32* list) {
  return list + kPlaneOffsets + list[kPlaneCount];
}

// Writes the planes of the query's c, and returns the lists of the next query.
template <unsigned kBits>
CLOSEPAIR_OUTLINE const u32* sum_products(const u64* some, const u64* two, const u32* lists,
                                          u64* planes) {
  Vec counter[kBits];
  CLOSEPAIR_UNROLL(32)
  for (unsigned bit = 0; bit < kBits; ++bit) counter[bit] = broadcast(0);
  for (unsigned part = 0; part < 4; ++part) {
    sum_planes<kBits>(counter, part % 2 ? two : some, lists);
    if (part % 2) lists = next_list(lists);
  }
  CLOSEPAIR_UNROLL(32)
  for (unsigned bit = 1; bit <= 32; ++bit) {
    store(planes + (bit - 1) * kLanes, bit < kBits ? counter[bit] : broadcast(0));
  }
  return lists;
}

// The rows of a slice, in the order in which a transposition leaves their counts.
struct SlicedCarriers {
  u32 numbers[kRowsASlice];
  Carriers<kRowsASlice> carriers;

  SlicedCarriers(const CountedCalls& y, size_t begin, size_t end) {
    for (size_t cell = 0; cell < kRowsASlice; ++cell) {
      numbers[cell] = static_cast<u32>(begin + cell % kLanes * 64 + cell / kLanes);
    }
    u32 real[kRowsASlice];
    for (size_t k = 0; k < kRowsASlice; ++k)
      real[k] = static_cast<u32>(smaller(numbers[k], end - 1));
    carriers.gather(y, real, kRowsASlice);
  }
};

// Lists the sliced rows that may be strongly correlated with one query. Its c with each of them is
// the half of a word of `counts` that starts at bit `shift`.
inline void report_strong(const CountedCalls& x, const RunList& runs, size_t query,
                          const SlicedCarriers& sliced, const u64* counts, unsigned shift,
                          float strength, Found& found) {
  const auto number = static_cast<u32>(runs.first + query);
  const auto people = static_cast<float>(x.calls.length);
  const u32 start = runs.starts[query], length = runs.stops[query] - start;
  Carriers<1> own;
  own.gather(x, &number, 1);
  u32 is_strong[kRowsASlice], cells[kRowsASlice];
  for (size_t k = 0; k < kRowsASlice; ++k) {  // The compiler vectorises this.
    const auto [low, high] = bounds_of(own, 0, sliced.carriers, k, people, strength);
    const auto c = static_cast<float>(static_cast<i32>(counts[k] >> shift));
    is_strong[k] = ((c >= high) | (c <= low)) & (sliced.numbers[k] - start < length);
  }
  const size_t count = list_flagged(is_strong, kRowsASlice, 0, cells);
  for (size_t k = 0; k < count; ++k) {
    found.i[found.size + k] = number;
    found.j[found.size + k] = sliced.numbers[cells[k]];
  }
  found.size += count;
}

void screen_runs(const CountedCalls& x, const CountedCalls& y, const RunList& runs, float strength,
                 const RunMemory& memory, Found& found) {
  Unpacked queries(x, {1, memory.numbers, memory.rows});
  const size_t words = queries.words();
  u64 *const some = memory.slices, *const two = some + (words + 1) * kRowsASlice;
  for (size_t word = 0; word < words; ++word) memory.live[word] = ~u64{0};
  size_t lowest = ~size_t{0}, highest = 0;
  u32* list = memory.lists;
  for (size_t query = 0; query < runs.size; ++query) {
    const u64* const row = queries.some(static_cast<u32>(runs.first + query));
    for (unsigned copies = 1; copies <= 2; ++copies) {
      list_planes(copies == 1 ? row : queries.two_after(row), 0, memory.live, words, list);
      list += kPlaneOffsets + list[kPlaneCount];
    }
    lowest = smaller(lowest, runs.starts[query]), highest = larger(highest, runs.stops[query]);
  }

  const auto sum = x.calls.length < 1 << 12 ? sum_products<15> : sum_products<22>;
  Unpacked others(y, {kRowsASlice, memory.numbers, memory.rows});
  for (size_t begin = lowest - lowest % kRowsASlice; begin < highest; begin += kRowsASlice) {
    const size_t end = smaller(highest, begin + kRowsASlice);
    for (size_t row = begin; row < end; ++row) others.some(static_cast<u32>(row));
    make_slice(memory.rows, end - begin, words, some, memory.live);
    make_slice(others.two_after(memory.rows), end - begin, words, two, memory.live);
    const SlicedCarriers sliced(y, begin, end);

    // One transposition turns the planes of two queries into numbers.
    alignas(64) u64 planes[kRowsASlice] = {};
    size_t waiting[2], count = 0;
    const auto report = [&] {
      transpose(planes);
      for (size_t k = 0; k < count; ++k) {
        report_strong(x, runs, waiting[k], sliced, planes, 32 * unsigned(k), strength, found);
      }
      count = 0;
    };
    const u32* lists = memory.lists;
    for (size_t query = 0; query < runs.size; ++query) {
      if (runs.starts[query] >= end || runs.stops[query] <= begin) {
        lists = next_list(next_list(lists));
        continue;
      }
      lists = sum(some, two, lists, planes + 32 * count * kLanes);
      waiting[count++] = query;
      if (count == 2) report();
    }
    report();
  }
}

}  // namespace
}  // namespace closepair
