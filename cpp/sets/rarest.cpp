#include "sets/rarest.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "simd/portable.h"

namespace closepair {
namespace {

constexpr size_t kAhead = 16;  // How far ahead to prefetch.

size_t rounded_up(double number) { return static_cast<size_t>(std::ceil(number)); }

// The start of a set, rarest first.
class Prefix {
 public:
  size_t loners = 0;  // Members too rare to be in any pair. They come first, and get no keys.

  // Returns the keys of the prefix, unsorted. A key is a member's count, then its top 56 bits.
  std::span<u64> keys_of(std::span<const u64> set, const Rarity& rarity) {
    const size_t shared = std::max<size_t>(1, rounded_up(rarity.threshold * set.size()));
    const size_t length = set.size() + 1 - shared, cells = rarity.counts.size();
    if (keys_.size() < set.size()) keys_.resize(set.size());
    const u8* const counts = rarity.counts.data();
    for (const u64 member : set.first(std::min(kAhead, set.size()))) {
      prefetch(counts + cell_of(member, cells));
    }
    size_t kept = 0;
    for (size_t k = 0; k < set.size(); ++k) {
      if (k - kept == length) return {};
      if (k + kAhead < set.size()) prefetch(counts + cell_of(set[k + kAhead], cells));
      const u64 count = counts[cell_of(set[k], cells)];
      keys_[kept] = count << 56 | set[k] >> 8;
      kept += count >= rarity.least;
    }
    loners = set.size() - kept;
    u64* const keys = keys_.data();
    std::nth_element(keys, keys + (length - loners), keys + kept);
    return {keys, length - loners};
  }

 private:
  std::vector<u64> keys_;
};

Signature signature_of(std::span<const u64> set) {
  Signature signature{};
  if (set.size() > Signature::kMostMembers) return signature;
  for (const u64 member : set) signature.words[member / 64 % 4] ^= u64{1} << member % 64;
  return signature;
}

// Clears `is_met` for one query's candidates, and drops those that the signatures rule out.
void sift(std::span<const u64> query, double threshold, const PrefixIndex& index, size_t first,
          Found& found) {
  const Signature own = signature_of(query);
  // Similar sets differ in at most this share of the sum of their sizes.
  const double share = (1 - threshold) / (1 + threshold);
  size_t kept = first;
  for (size_t k = first; k < found.size; ++k) {
    if (k + kAhead < found.size) prefetch(index.signatures + found.j[k + kAhead]);
    const u32 rank = found.j[k];
    const auto size = static_cast<size_t>(index.sizes[rank]);
    unsigned differing = 0;
    for (size_t w = 0; w < 4; ++w) {
      differing += popcount(own.words[w] ^ index.signatures[rank].words[w]);
    }
    index.is_met[rank] = 0;
    found.j[kept] = rank;
    kept += std::max(size, query.size()) > Signature::kMostMembers ||
            differing <= share * static_cast<double>(size + query.size());
  }
  found.size = kept;
}

}  // namespace

void count_members(const Sets& sets, std::span<u8> counts, size_t begin, size_t end) {
  const size_t cells = counts.size();
  const auto is_before = [cells](size_t cell) {
    return [=](u64 member) { return cell_of(member, cells) < cell; };
  };
  u64 random = 1;
  std::vector<u8*> waiting;
  const auto count_waiting = [&] {
    for (size_t k = 0; k < waiting.size(); ++k) {
      if (k + 2 * kAhead < waiting.size()) prefetch(waiting[k + 2 * kAhead]);
      random = random * 6364136223846793005 + 1442695040888963407;
      const u8 count = *waiting[k];
      *waiting[k] = count + ((random >> 32 >> (32 - count / 8)) == 0 && count < 255);
    }
    waiting.clear();
  };
  for (size_t k = 0; k < sets.rows.size(); ++k) {
    const auto set = sets[k];
    const auto last = std::ranges::partition_point(set, is_before(end));
    for (auto at = std::ranges::partition_point(set, is_before(begin)); at < last; ++at) {
      waiting.push_back(&counts[cell_of(*at, cells)]);
    }
    if (waiting.size() >= 4096) count_waiting();
  }
  count_waiting();
}

size_t list_prefixes(const Sets& sets, const u32* ranks, const Rarity& rarity, u64* entries,
                     Signature* signatures) {
  Prefix prefix;
  size_t size = 0;
  for (size_t k = 0; k < sets.rows.size(); ++k) {
    for (const u64 key : prefix.keys_of(sets[k], rarity)) entries[size++] = key << 32 | ranks[k];
    signatures[ranks[k]] = signature_of(sets[k]);
  }
  return size;
}

size_t meet_prefixes(const Sets& queries, const u32* lowest_ranks, const Rarity& rarity,
                     const PrefixIndex& index, Found& found) {
  Prefix prefix;
  size_t query = 0;
  for (; query < queries.rows.size() && found.size + index.sizes.size() <= found.capacity;
       ++query) {
    const auto keys = prefix.keys_of(queries[query], rarity);
    std::ranges::sort(keys);
    const double t = rarity.threshold, size = static_cast<double>(queries[query].size());
    const size_t first = found.size;
    double left = size - static_cast<double>(prefix.loners);
    for (const u64 key : keys) {
      // A set whose first shared member is this one can be similar only up to this size.
      const double largest = left-- * (1 + t) / t - size;
      const u64 lowest = key << 32 | lowest_ranks[query];
      const i64* const cell = &index.directory[cell_of(lowest, index.directory.size() - 1)];
      const u64* const end = index.entries + cell[1];
      for (const u64* at = std::lower_bound(index.entries + cell[0], end, lowest);
           at < end && *at >> 32 == lowest >> 32; ++at) {
        const auto rank = static_cast<u32>(*at);
        if (static_cast<double>(index.sizes[rank]) > largest) break;
        if (index.is_met[rank]) continue;
        index.is_met[rank] = 1;
        found.i[found.size] = static_cast<u32>(query);
        found.j[found.size++] = rank;
      }
    }
    if (found.size > first) sift(queries[query], t, index, first, found);
  }
  return query;
}

void count_common(const Sets& x, const Sets& y, double threshold, i64* common) {
  for (size_t k = 0; k < x.rows.size(); ++k) {
    if (k + 8 < y.rows.size()) prefetch(y.starts + y.rows[k + 8]);
    if (k + 4 < y.rows.size()) prefetch(y[k + 4].data());
    const auto a = x[k], b = y[k];
    const size_t needed = rounded_up(threshold / (1 + threshold) * (a.size() + b.size()));
    // A set must have as many members left as the pair still needs.
    size_t i = 0, j = 0, shared = 0;
    const auto may_go_on = [&] {
      const size_t left = std::min(a.size() - i, b.size() - j);
      return left && shared + left >= needed;
    };
    while (may_go_on()) {
      const u64 first = a[i], second = b[j];
      shared += first == second, i += first <= second, j += second <= first;
    }
    common[k] = static_cast<i64>(shared >= needed ? shared : 0);
  }
}

}  // namespace closepair
