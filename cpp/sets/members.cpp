#include "sets/members.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <vector>

namespace closepair {
namespace {

constexpr u64 kStart = 0x243f6a8885a308d3, kOdd = 0x9e3779b97f4a7c15;

u64 extended(u64 hash, u32 symbol) { return std::rotl((hash ^ symbol) * kOdd, 29); }

// A bijection in which each bit of the result depends on every bit of the argument.
u64 scrambled(u64 hash) {
  hash = (hash ^ hash >> 30) * 0xbf58476d1ce4e5b9;
  hash = (hash ^ hash >> 27) * 0x94d049bb133111eb;
  return hash ^ hash >> 31;
}

// Decodes UTF-8, and calls `take` with each character's entry in `letters`, and finally with 0.
template <class Take>
void each_letter(const u8* at, const u8* end, std::span<const u32> letters, Take take) {
  while (at < end) {
    u32 point = *at++;
    if (point >= 0x80) [[unlikely]] {
      const int more = std::countl_one(static_cast<u8>(point)) - 1;
      point &= 0x3fu >> more;
      for (int k = 0; k < more && at < end; ++k) point = point << 6 | (*at++ & 0x3fu);
      if (point >= letters.size()) point = 0;
    }
    take(letters[point]);
  }
  take(0);
}

// Writes a hash for each word, and returns their number. Words are short and of any length, so a
// branch at their ends would be mispredicted.
size_t find_words(const u8* begin, const u8* end, std::span<const u32> letters, u64* words) {
  size_t count = 0;
  u64 hash = 0, was_inside = 0;
  each_letter(begin, end, letters, [&](u32 letter) {
    const u64 is_inside = -u64{letter != 0};
    words[count] = hash;
    count += was_inside & ~is_inside & 1;
    hash = extended(hash, letter) & is_inside;
    was_inside = is_inside;
  });
  return count;
}

size_t find_characters(const u8* begin, const u8* end, std::span<const u32> letters, u64* found) {
  size_t count = 0;
  bool was_inside = false;
  each_letter(begin, end, letters, [&](u32 letter) {
    found[count] = letter;
    count += letter || was_inside;
    was_inside = letter;
  });
  return count - (count > 0);  // Drop the space after the last word.
}

}  // namespace

// A shingle's hash is a rolling polynomial in the hashes of its words or characters.
void hash_shingles(const Cells& texts, const Shingling& shingling, u64* hashes, i64* ends) {
  const size_t length = shingling.length;
  u64 leaving = 1;
  for (size_t k = 1; k < length; ++k) leaving *= kOdd;
  std::vector<u64> units;
  u64* out = hashes;
  for (size_t text = 0; text + 1 < texts.offsets.size(); ++text) {
    const u8 *begin = texts.bytes + texts.offsets[text],
             *end = texts.bytes + texts.offsets[text + 1];
    const size_t most = static_cast<size_t>(end - begin) / (shingling.by_words ? 2 : 1) + 2;
    if (units.size() < most) units.resize(most);
    const auto find = shingling.by_words ? find_words : find_characters;
    const size_t count = find(begin, end, shingling.letters, units.data());
    u64 sum = 0;
    for (size_t k = 0; k < count; ++k) {
      units[k] = scrambled(units[k] + kStart);
      if (k >= length) sum -= units[k - length] * leaving;
      sum = sum * kOdd + units[k];
      if (k + 1 >= std::min(length, count)) *out++ = scrambled(sum);
    }
    ends[text] = out - hashes;
  }
}

void hash_tokens(const Cells& tokens, u64* hashes) {
  for (size_t token = 0; token + 1 < tokens.offsets.size(); ++token) {
    u64 hash = kStart;
    for (i64 at = tokens.offsets[token]; at < tokens.offsets[token + 1]; ++at) {
      hash = extended(hash, tokens.bytes[at]);
    }
    hashes[token] = scrambled(hash);
  }
}

// Hashes are spread evenly, so a counting sort by their top bits leaves few for insertion sort.
void make_sets(u64* hashes, std::span<i64> ends) {
  std::vector<u64> dealt;
  std::vector<size_t> places;
  const u64* from = hashes;
  u64* out = hashes;
  for (i64& end : ends) {
    const std::span<const u64> run(from, hashes + end);
    const auto bits = static_cast<int>(std::bit_width(run.size() | 1)) + 1;
    places.assign((size_t{1} << bits) + 1, 0);
    if (dealt.size() < run.size()) dealt.resize(run.size());
    for (const u64 hash : run) ++places[(hash >> (64 - bits)) + 1];
    std::partial_sum(places.begin(), places.end(), places.begin());
    for (const u64 hash : run) dealt[places[hash >> (64 - bits)]++] = hash;

    u64* const first = out;
    for (const u64 hash : std::span(dealt).first(run.size())) {
      u64* place = out;
      while (place > first && place[-1] > hash) --place;
      if (place > first && place[-1] == hash) continue;
      for (u64* moved = out++; moved > place; --moved) std::swap(moved[0], moved[-1]);
      *place = hash;
    }
    from += run.size();
    end = out - hashes;
  }
}

}  // namespace closepair
