// One partition of one input, gathered into cache and sorted there by the hash of its key.
//
// Only windows are sorted. Most partitions hold no pair at all, so which row a window came from
// is worked out when that is first asked.
#pragma once

#include "kernels/partition.h"

namespace closepair {
namespace {

class Buckets {
 public:
  Buckets(const Partitions& partitions, const BucketMemory& memory)
      : from_(partitions), memory_(memory) {}

  size_t size() const { return size_; }
  const u64* windows() const { return memory_.sorted; }
  const u16* buckets() const { return memory_.sorted_buckets; }
  // Bucket b is [start(b), start(b + 1)).
  size_t start(size_t bucket) const { return starts_[bucket]; }

  u32 row(size_t at) {
    ++asked_;
    if (!rows_sorted_) {
      if (asked_ <= kMostSearches && !asked_often_) return search_row(at);
      sort_rows();
    }
    return memory_.sorted_rows[at];
  }

  // Partitions are to be asked for in order.
  void gather(size_t partition) {
    partition_ = partition;
    rows_gathered_ = false;
    const size_t nth = partition % from_.gathered_at_once;
    if (from_.gathered_at_once == 1) {
      gather_one();
    } else if (nth == 0) {
      gather_several();
    }
    gathered_ = memory_.gathered + nth * memory_.cells;
    size_ = sizes_[nth];
  }

  CLOSEPAIR_OUTLINE void sort(const BucketHash bucket_of) {
    const BucketMemory memory = memory_;
    const size_t size = size_, bucket_count = size_t{1} << bucket_of.bits;
    u32* const ends = memory.bounds + 1;
    const u64* const gathered = gathered_;
    bucket_of.apply(gathered, size, memory.buckets);
    find_starts(memory.buckets, size, ends, bucket_count, 0);
    const auto place = [&](size_t k) { memory.sorted[ends[memory.buckets[k]]++] = gathered[k]; };
    size_t k = 0;
    if (size > kMostRowsCached) {
      for (; k + kPadding < size; ++k) {
        prefetch(memory.sorted + ends[memory.buckets[k + kPadding]]);
        place(k);
      }
    }
    CLOSEPAIR_UNROLL(4)
    for (; k < size; ++k) place(k);
    bucket_of.apply(memory.sorted, size, memory.sorted_buckets);
    ends[-1] = 0;
    ends[bucket_count] = static_cast<u32>(size);
    starts_ = ends - 1;
    rows_sorted_ = false;
    asked_often_ = asked_ > kMostSearches;  // Last time is a good guide to this time.
    asked_ = 0;
  }

 private:
  static constexpr size_t kMostSearches = 8;  // More cost as much as sorting the rows.
  static constexpr size_t kMostRowsCached = 1 << 15;
  static constexpr size_t kChunksAhead = 6;

  CLOSEPAIR_OUTLINE void gather_one() {
    const u64* const windows = from_.windows;
    u64* const gathered = memory_.gathered;
    sizes_[0] = for_each_segment([=](size_t, size_t begin, size_t size, size_t to) {
      copy_past_end(size, [=](size_t k) {
        prefetch_far(windows, begin + size + k + 8);  // The next partition's segment.
        prefetch_far(windows, begin + size + k + 16);
        copy_step(windows + begin + k, gathered + to + k);
      });
    });
  }

  // With many chunks, each visit to one misses the cache and the page table, so it serves several.
  CLOSEPAIR_OUTLINE void gather_several() {
    const Partitions from = from_;
    const BucketMemory memory = memory_;
    const size_t count = smaller(from.gathered_at_once, from.count - partition_);
    for (size_t nth = 0; nth < count; ++nth) sizes_[nth] = 0;
    const u32* bounds = from.bounds + partition_;
    for (size_t chunk = 0; chunk < from.chunks; ++chunk, bounds += from.stride) {
      if (chunk + 2 * kChunksAhead < from.chunks) {
        const u32* const soon = bounds + kChunksAhead * from.stride;
        prefetch(soon + kChunksAhead * from.stride);
        prefetch(soon + kChunksAhead * from.stride + count);
        for (size_t k = soon[0]; k < soon[count] + kPadding; k += 8) prefetch_far(from.windows, k);
      }
      for (size_t nth = 0; nth < count; ++nth) {
        const u64* const segment = from.windows + bounds[nth];
        u64* const to = memory.gathered + nth * memory.cells + sizes_[nth];
        const size_t size = bounds[nth + 1] - bounds[nth];
        copy_past_end(size, [=](size_t k) { copy_step(segment + k, to + k); });
        sizes_[nth] += size;
      }
    }
  }

  static CLOSEPAIR_INLINE void copy_step(const u64* from, u64* to) {
    for (size_t lane = 0; lane < kPadding; lane += kLanes) store(to + lane, load(from + lane));
  }

  // Calls visit(chunk, where the segment begins, its size, the size of those before).
  template <class Visit>
  size_t for_each_segment(Visit visit) const {
    const u32* bounds = from_.bounds + partition_;
    const size_t chunks = from_.chunks, stride = from_.stride;
    size_t total = 0;
    for (size_t chunk = 0; chunk < chunks; ++chunk, bounds += stride) {
      const size_t size = bounds[1] - bounds[0];
      visit(chunk, bounds[0], size, total);
      total += size;
    }
    return total;
  }

  // Segments are short and uneven. Copying too much, in whole steps, saves mispredicted branches.
  template <class Step>
  static CLOSEPAIR_INLINE void copy_past_end(size_t size, Step step) {
    for (size_t k = 0; k < size; k += kPadding) step(k);
  }

  // The sort is stable, so equal windows are in the order in which they were gathered.
  CLOSEPAIR_OUTLINE u32 search_row(size_t at) const {
    const u64 window = memory_.sorted[at];
    size_t equal_before = 0;
    for (size_t k = start(buckets()[at]); k < at; ++k) equal_before += memory_.sorted[k] == window;
    size_t index = find(window, 0);
    while (equal_before--) index = find(window, index + 1);

    const u32* bounds = from_.bounds + partition_;
    size_t original = from_.first_row;
    for (; index >= bounds[1] - bounds[0]; bounds += from_.stride, original += from_.chunk_rows) {
      index -= bounds[1] - bounds[0];
    }
    original += from_.places[bounds[0] + index];
    return from_.rows ? from_.rows[original] : static_cast<u32>(original);
  }

  size_t find(u64 window, size_t from) const {
    for (const Vec wanted = broadcast(window), all = broadcast(~u64{0});; from += kLanes) {
      const unsigned equal = lanes_avoiding(bit_xor(load(gathered_ + from), wanted), all);
      if (equal) return from + lowest_bit(equal);
    }
  }

  // Undoes the counting sort's steps backwards, which also turns the ends into starts.
  CLOSEPAIR_OUTLINE void sort_rows() {
    const BucketMemory memory = memory_;
    if (!rows_gathered_) gather_rows();
    u32* const ends = memory.bounds + 1;
    for (size_t k = size_; k--;) memory.sorted_rows[--ends[memory.buckets[k]]] = memory.rows[k];
    starts_ = ends;
    rows_sorted_ = true;
  }

  void gather_rows() {
    const Partitions from = from_;
    u32* const rows = memory_.rows;
    for_each_segment([&](size_t chunk, size_t begin, size_t size, size_t to) {
      const auto first = static_cast<u32>(from.first_row + chunk * from.chunk_rows);
      copy_past_end(size, [&](size_t k) {
        for (size_t n = k; n < k + kPadding; ++n) rows[to + n] = first + from.places[begin + n];
      });
    });
    if (from.rows) {
      for (size_t k = 0; k < size_; ++k) rows[k] = from.rows[rows[k]];
    }
    rows_gathered_ = true;
  }

  const Partitions& from_;
  const BucketMemory memory_;
  size_t partition_ = 0, size_ = 0, asked_ = 0;
  size_t sizes_[kMostGatheredAtOnce] = {};
  const u64* gathered_ = nullptr;
  const u32* starts_ = nullptr;
  bool rows_gathered_ = false, rows_sorted_ = false, asked_often_ = false;
};

}  // namespace
}  // namespace closepair
