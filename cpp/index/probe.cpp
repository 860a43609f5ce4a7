#include "index/probe.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace closepair {
namespace {

constexpr u32 kFirstStretch = 64;  // Short, so that a bound on the nearest rows comes early.
constexpr u32 kLongestStretch = 1 << 14;

template <class T>
T* room(std::vector<T>& cells, size_t count) {
  if (cells.size() < count) cells.resize(count);
  return cells.data();
}

}  // namespace

void Probe::answer(const Kernels& kernels, std::span<const Segment> segments,
                   const Question& question) {
  kernels_ = &kernels;
  question_ = question;
  worst_ = {question.radius, std::numeric_limits<i64>::max()};
  hits.clear();
  for (segment_number_ = 0; segment_number_ < segments.size(); ++segment_number_) {
    segment_ = &segments[segment_number_];
    search();
    if (question.earliest && !hits.empty()) return;
  }
}

void Probe::search() {
  if (const u32 blocks = static_cast<u32>(segment_->tables.ring.blocks)) {
    // The nearest rows may lie well inside the radius, so look for them in ever wider steps.
    const bool widens = !question_.earliest && question_.most < segment_->count;
    for (u32 reach = widens ? blocks - 1 : question_.radius;; reach += (blocks + 1) / 2) {
      if (!look_up(std::min(reach, question_.radius))) break;
      if (reach >= question_.radius) return;
    }
  }
  scan();
}

bool Probe::look_up(u32 radius) {
  const Tables& tables = segment_->tables;
  const Prices& prices = tables.prices;
  const size_t blocks = tables.ring.blocks, count = segment_->count;
  // The radius + 1 shares are dealt to the blocks, and blocks [a, b) get dealt[b] - dealt[a]. The
  // array goes twice round the ring, so that a run of blocks can wrap.
  std::array<u32, 2 * Ring::kMostBlocks + 1> dealt;
  size_t size = dealt[0] = 0;
  for (u32 block = 0; block < blocks; ++block) {
    dealt[block + 1] = (block + 1) * (radius + 1) / static_cast<u32>(blocks);
    const u32 shares = dealt[block + 1] - dealt[block];
    if (shares >= tables.flips_below.size()) return false;
    size += tables.flips_below[shares];
  }
  for (size_t k = 1; k <= blocks; ++k) dealt[blocks + k] = radius + 1 + dealt[k];
  double price = prices.bucket * size;
  if (price > count) return false;

  const std::span buckets(room(buckets_, size), size);
  const size_t candidates = list_buckets(dealt.data(), buckets.data());
  for (const Bucket& bucket : buckets) touch(bucket.begin, bucket.end - bucket.begin);
  price += prices.window * candidates;
  if (price > count) return false;

  const u32** const passed = room(passed_, candidates + 1);
  size = kernels_->sift_buckets(buckets.data(), buckets.size(), passed);
  if (prices.row * size > count) return false;

  u32* const found = room(found_, size);
  for (size_t k = 0; k < size; ++k) found[k] = tables.places[passed[k] - tables.windows];
  for (size_t k = 0; k < size; ++k) {
    touch(tables.places + (passed[k] - tables.windows));
    found[k] = std::min(found[k], segment_->count - 1);
    touch(segment_->rows + found[k] * question_.words, question_.words);
  }
  compared += candidates;
  cost += price + prices.row * size;
  measure(size);
  trim();
  return true;
}

size_t Probe::list_buckets(const u32* dealt, Bucket* buckets) {
  const Tables& tables = segment_->tables;
  const Ring& ring = tables.ring;
  const size_t count = segment_->count, keys = size_t{1} << ring.key_bits;
  const size_t spanned = std::min(ring.blocks, (ring.key_bits + 31) / ring.block_bits + 1);
  Ring::Views views;
  ring.views_of(question_.vector, views);
  size_t candidates = 0;
  for (size_t block = 0; block < ring.blocks; ++block) {
    const u32* const starts = tables.starts + block * (keys + 1);
    const u32* const windows = tables.windows + block * count;
    const auto [key, window] = views[block];
    for (u32 changed = 0; changed < dealt[block + 1] - dealt[block]; ++changed) {
      const u32 limit =
          (dealt[block + spanned] - dealt[block] - 1 - changed) * tables.position_bits;
      for (size_t k = tables.flips_below[changed]; k < tables.flips_below[changed + 1]; ++k) {
        const u32* const ends = starts + ((key ^ tables.flips[k]) & (keys - 1));
        touch(ends, 2);
        const size_t end = std::min<size_t>(ends[1], count), begin = std::min<size_t>(ends[0], end);
        *buckets++ = {windows + begin, windows + end, window, limit};
        candidates += end - begin;
      }
    }
  }
  return candidates;
}

void Probe::scan() {
  const size_t words = question_.words;
  Span span{0, 0};
  while (span.end < segment_->count && !(question_.earliest && !hits.empty())) {
    const u32 stretch = std::clamp(span.end, kFirstStretch, kLongestStretch);
    span = {span.end, span.end + std::min(stretch, segment_->count - span.end)};
    touch(segment_->rows + span.begin * words, (span.end - span.begin) * words);
    const size_t close =
        kernels_->sift_rows(segment_->rows, words, span, question_.vector,
                            question_.radius << question_.shift, room(found_, stretch));
    measure(close);
    cost += segment_->tables.prices.row * close;
    if (hits.size() / 2 >= question_.most) trim();
  }
  compared += span.end;
  cost += span.end;
  trim();
}

// Every hit is made here, so each distance is computed from the stored row, however it was found.
void Probe::measure(size_t count) {
  u32* const bits = room(bits_, count);
  kernels_->count_differences(segment_->rows, question_.words, found_.data(), count,
                              question_.vector, bits);
  for (size_t k = 0; k < count; ++k) {
    const u32 place = found_[k], distance = bits[k] >> question_.shift;
    if (distance > question_.radius) continue;
    if (segment_->removed && (segment_->removed[place / 8] >> place % 8 & 1)) continue;
    if (segment_->numbers) touch(segment_->numbers + place);
    const Hit hit{distance, segment_->numbers ? segment_->numbers[place] : segment_->first + place};
    if (hit < worst_ && hit.number != question_.except) hits.push_back(hit);
  }
}

// Keeps only the hits that are wanted. Once there are enough, it shrinks the radius to the last.
void Probe::trim() {
  if (hits.empty()) return;
  if (question_.earliest) {
    hits = {std::ranges::min(hits, {}, &Hit::number)};
    return;
  }
  sort_hits();
  hits.erase(std::unique(hits.begin(), hits.end()), hits.end());  // Several blocks may find a row.
  if (hits.size() < question_.most) return;
  hits.resize(question_.most);
  worst_ = hits.back();
  question_.radius = worst_.distance;
}

// A scan finds rows in order, so a counting sort by distance usually leaves nothing to sort.
void Probe::sort_hits() {
  if (hits.size() > question_.radius) {
    std::vector<size_t> starts(question_.radius + 2);
    for (const Hit& hit : hits) ++starts[hit.distance + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    by_distance_.resize(hits.size());
    for (const Hit& hit : hits) by_distance_[starts[hit.distance]++] = hit;
    hits.swap(by_distance_);
  }
  if (!std::ranges::is_sorted(hits)) std::ranges::sort(hits);
}

// Notes the pages under these cells that are still unchecked. The caller of `answer` checks them.
template <class T>
inline void Probe::touch(const T* cells, size_t count) {
  const u8* const checked = segment_->checked;
  if (!checked || !count) return;
  const size_t begin = reinterpret_cast<const u8*>(cells) - static_cast<const u8*>(segment_->file);
  const size_t first = begin / Segment::kPageBytes;
  const size_t last = (begin + count * sizeof(T) - 1) / Segment::kPageBytes;
  if (first != last || !checked[first]) list_unchecked(first, last);
}

void Probe::list_unchecked(size_t first_page, size_t last_page) {
  for (size_t page = first_page; page <= last_page; ++page) {
    if (!segment_->checked[page]) unchecked.push_back({segment_number_, page});
  }
}

}  // namespace closepair
