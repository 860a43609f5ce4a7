#include "index/probe.h"

#include <algorithm>
#include <limits>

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
  // Blocks [a, b) of the ring have dealt(b) - dealt(a) of the radius + 1 shares.
  const auto dealt = [&](size_t block) {
    return static_cast<u32>(block) * (radius + 1) / static_cast<u32>(blocks);
  };
  if ((radius + blocks) / blocks >= tables.flips_below.size()) return false;
  std::array<size_t, Ring::kMostBlocks + 1> firsts;
  firsts[0] = 0;
  for (size_t block = 0; block < blocks; ++block) {
    firsts[block + 1] = firsts[block] + tables.flips_below[dealt(block + 1) - dealt(block)];
  }
  double price = prices.bucket * firsts[blocks];
  if (price > count) return false;

  Ring::Windows windows;
  tables.ring.windows_of(question_.vector, windows);
  Span* const spans = room(spans_, firsts[blocks]);
  for (size_t block = 0; block < blocks; ++block) {
    const u32* const starts = tables.starts + block * (tables.keys + 1);
    for (size_t k = firsts[block]; k < firsts[block + 1]; ++k) {
      const u32* const at =
          starts + ((windows[block] ^ tables.flips[k - firsts[block]]) & (tables.keys - 1));
      touch(at, 2);
      const u32 end = std::min(at[1], segment_->count);
      spans[k] = {std::min(at[0], end), end};
    }
  }
  size_t candidates = 0;
  for (size_t k = 0; k < firsts[blocks]; ++k) candidates += spans[k].end - spans[k].begin;
  price += prices.window * candidates;
  if (price > count) return false;

  const size_t blocks_a_window = std::min(blocks, 63 / tables.ring.block_bits + 1);
  u32* const found = room(found_, candidates);
  size_t size = 0;
  for (size_t block = 0; block < blocks; ++block) {
    const std::span own(spans + firsts[block], spans + firsts[block + 1]);
    if (own.empty()) continue;
    const u64* const sorted = tables.windows + block * count;
    const u32* const places = tables.places + block * count;
    for (const Span span : own) touch(sorted + span.begin, span.end - span.begin);
    const u32 limit = (dealt(block + blocks_a_window) - dealt(block) - 1) * tables.position_bits;
    const size_t first = size;
    size += kernels_->sift_windows(sorted, own.data(), own.size(), windows[block], limit,
                                   found + first);
    if (prices.row * size > count) return false;
    for (size_t k = first; k < size; ++k) {
      touch(places + found[k]);
      found[k] = std::min(places[found[k]], segment_->count - 1);
      touch(segment_->rows + found[k] * question_.words, question_.words);
    }
  }
  compared += candidates;
  cost += price + prices.row * size;
  measure(size);
  trim();
  return true;
}

void Probe::scan() {
  const size_t words = question_.words;
  Span span{0, 0};
  while (span.end < segment_->count && !(question_.earliest && !hits.empty())) {
    const u32 stretch = std::clamp(span.end, kFirstStretch, kLongestStretch);
    span = {span.end, span.end + std::min(stretch, segment_->count - span.end)};
    touch(segment_->rows + span.begin * words, (span.end - span.begin) * words);
    measure(kernels_->sift_rows(segment_->rows, words, span, question_.vector,
                                question_.radius << question_.shift, room(found_, stretch)));
    if (hits.size() / 2 >= question_.most) trim();
  }
  compared += span.end;
  cost += span.end;
  trim();
}

// The one gate for hits: each distance comes from the stored row, whatever found it.
void Probe::measure(size_t count) {
  u32* const bits = room(bits_, count);
  kernels_->count_differences(segment_->rows, question_.words, found_.data(), count,
                              question_.vector, bits);
  for (size_t k = 0; k < count; ++k) {
    const u32 place = found_[k], distance = bits[k] >> question_.shift;
    if (distance > question_.radius) continue;
    if (segment_->removed && (segment_->removed[place / 8] >> place % 8 & 1)) continue;
    touch(segment_->numbers + place);
    const Hit hit{distance, segment_->numbers[place]};
    if (hit < worst_ && hit.number != question_.except) hits.push_back(hit);
  }
}

void Probe::trim() {
  if (hits.empty()) return;
  if (question_.earliest) {
    hits = {std::ranges::min(hits, {}, &Hit::number)};
    return;
  }
  std::ranges::sort(hits);
  hits.erase(std::unique(hits.begin(), hits.end()), hits.end());  // Several blocks may find a row.
  if (hits.size() < question_.most) return;
  hits.resize(question_.most);
  worst_ = hits.back();
  question_.radius = worst_.distance;
}

template <class T>
void Probe::touch(const T* cells, size_t count) {
  if (!segment_->checked || !count) return;
  const size_t begin = reinterpret_cast<const u8*>(cells) - static_cast<const u8*>(segment_->file);
  const size_t last = (begin + count * sizeof(T) - 1) / Segment::kPageBytes;
  for (size_t page = begin / Segment::kPageBytes; page <= last; ++page) {
    if (!segment_->checked[page]) unchecked.push_back({segment_number_, page});
  }
}

}  // namespace closepair
