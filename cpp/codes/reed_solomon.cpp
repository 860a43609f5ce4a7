#include "codes/reed_solomon.h"

#include <algorithm>
#include <utility>

namespace closepair::codes {
namespace {

using Symbols = std::vector<Symbol>;

// Finds the shortest recurrence that `sequence` obeys, by Berlekamp-Massey. Read highest
// coefficient first, it is the monic polynomial whose roots are the points in error.
void find_recurrence(const Field& field, const Symbols& sequence, Symbols& recurrence) {
  thread_local Symbols previous, saved;
  recurrence.assign(1, 1);
  previous.assign(1, 1);
  Symbol previous_miss = 1;
  for (size_t n = 0, gap = 1; n < sequence.size(); ++n, ++gap) {
    const size_t order = recurrence.size() - 1;
    Symbol miss = 0;
    for (size_t k = 0; k <= order; ++k) {
      miss = field.add(miss, field.mul(recurrence[k], sequence[n - k]));
    }
    if (miss == 0) continue;
    const bool grows = 2 * order <= n;
    if (grows) {
      saved = recurrence;
      recurrence.resize(n + 2 - order);
    }
    const Symbol factor = field.div(miss, previous_miss);
    for (size_t k = 0; k < previous.size(); ++k) {
      recurrence[k + gap] = field.sub(recurrence[k + gap], field.mul(factor, previous[k]));
    }
    if (grows) {
      previous.swap(saved);
      previous_miss = miss;
      gap = 0;
    }
  }
}

// Turns the syndromes sum_i v[i] * X[i]^j into one fewer, in which the term of `point` is gone and
// each other v[i] is multiplied by X[i] - point.
void cancel(const Field& field, Symbols& syndromes, Symbol point) {
  for (size_t j = 0; j + 1 < syndromes.size(); ++j) {
    syndromes[j] = field.sub(syndromes[j + 1], field.mul(point, syndromes[j]));
  }
  syndromes.pop_back();
}

template <typename Iterator>
Symbol horner(const Field& field, Iterator highest, Iterator end, Symbol point) {
  Symbol value = 0;
  for (; highest != end; ++highest) value = field.add(field.mul(value, point), *highest);
  return value;
}

}  // namespace

ReedSolomon::ReedSolomon(Field field, size_t length, size_t checks)
    : field_(std::move(field)), checks_(checks), points_(length), scales_(length, 1) {}

ReedSolomon ReedSolomon::evaluations(Field field, size_t length, size_t dimension) {
  ReedSolomon code(std::move(field), length, length - dimension);
  const Field& f = code.field_;
  for (size_t i = 0; i < length; ++i) code.points_[i] = i + 1 < f.order() ? f.power(i) : 0;
  for (size_t i = 0; i < length; ++i) {
    for (size_t k = 0; k < length; ++k) {
      if (k != i) code.scales_[i] = f.div(code.scales_[i], f.sub(code.points_[i], code.points_[k]));
    }
  }
  return code;
}

ReedSolomon ReedSolomon::cyclic(Field field, size_t length, size_t checks) {
  ReedSolomon code(std::move(field), length, checks);
  for (size_t i = 0; i < length; ++i) code.points_[i] = code.field_.power(length - 1 - i);
  code.scales_ = code.points_;
  return code;
}

void ReedSolomon::evaluate(std::span<const Symbol> polynomial, Symbol* word) const {
  for (const Symbol point : points_) {
    *word++ = horner(field_, polynomial.rbegin(), polynomial.rend(), point);
  }
}

bool ReedSolomon::correct(Symbol* word, std::span<const size_t> erased) const {
  if (erased.size() > checks_) return false;
  thread_local Symbols syndromes, reduced, locator;
  thread_local std::vector<size_t> wrong;

  syndromes.assign(checks_, 0);
  for (size_t i = 0; i < length(); ++i) {
    Symbol term = field_.mul(word[i], scales_[i]);
    for (size_t j = 0; j < checks_ && term != 0; ++j, term = field_.mul(term, points_[i])) {
      syndromes[j] = field_.add(syndromes[j], term);
    }
  }

  reduced = syndromes;
  for (const size_t i : erased) cancel(field_, reduced, points_[i]);
  find_recurrence(field_, reduced, locator);
  const size_t errors = locator.size() - 1;
  if (2 * errors > reduced.size()) return false;

  wrong.assign(erased.begin(), erased.end());
  for (size_t i = 0; i < length(); ++i) {
    if (horner(field_, locator.begin(), locator.end(), points_[i]) != 0) continue;
    if (std::find(erased.begin(), erased.end(), i) == erased.end()) wrong.push_back(i);
  }
  if (wrong.size() != erased.size() + errors) return false;

  // Find the error values by elimination. Cancel the wrong points one by one, and note the first
  // syndrome before each step. In reverse order, each noted syndrome has just one unknown term.
  thread_local Symbols firsts;
  firsts.clear();
  for (const size_t i : wrong) {
    firsts.push_back(syndromes[0]);
    cancel(field_, syndromes, points_[i]);
  }
  for (size_t last = wrong.size(); last-- > 0;) {
    const size_t i = wrong[last];
    Symbol term = firsts[last];
    for (size_t k = last; k-- > 0;) {
      term = field_.div(term, field_.sub(points_[i], points_[wrong[k]]));
      firsts[k] = field_.sub(firsts[k], term);
    }
    word[i] = field_.sub(word[i], field_.div(term, scales_[i]));
  }
  return true;
}

BchDecoder::BchDecoder(Field field, size_t length, size_t radius)
    : Decoder(length, radius), parent_(ReedSolomon::cyclic(std::move(field), length, 2 * radius)) {}

bool BchDecoder::correct(uint64_t* word) const {
  thread_local Symbols symbols;
  symbols.resize(length());
  for (size_t i = 0; i < length(); ++i) symbols[i] = read(word, i, 1);
  // Squaring the symbols gives another codeword just as near, so what is found is binary.
  if (!parent_.correct(symbols.data(), {})) return false;
  for (size_t i = 0; i < length(); ++i) flip(word, i, 1, read(word, i, 1) ^ symbols[i]);
  return true;
}

ConcatenatedDecoder::ConcatenatedDecoder(size_t length, size_t radius, ReedSolomon outer,
                                         size_t block_bits, size_t block_radius,
                                         std::span<const uint32_t> spellings)
    : Decoder(length, radius),
      outer_(std::move(outer)),
      block_bits_(block_bits),
      block_radius_(block_radius),
      spellings_(spellings.begin(), spellings.end()),
      readings_(size_t{1} << block_bits, Reading{0, block_radius + 1}) {
  const TableDecoder inner(block_bits, block_radius, spellings);
  for (Symbol symbol = 0; symbol < spellings.size(); ++symbol) {
    readings_[spellings[symbol]].symbol = symbol;
  }
  for (size_t block = 0; block < readings_.size(); ++block) {
    uint64_t codeword = block;
    if (!inner.correct(&codeword)) continue;
    const auto errors = static_cast<size_t>(std::popcount(codeword ^ block));
    readings_[block] = {readings_[codeword].symbol, errors};
  }
}

bool ConcatenatedDecoder::correct(uint64_t* word) const {
  thread_local std::vector<Reading> blocks;
  thread_local Symbols symbols;
  thread_local std::vector<size_t> erased;
  thread_local std::vector<uint64_t> codeword;

  blocks.resize(outer_.length());
  symbols.resize(outer_.length());
  size_t least_errors = 0;
  for (size_t i = 0; i < blocks.size(); ++i) {
    blocks[i] = readings_[read(word, i * block_bits_, block_bits_)];
    least_errors += blocks[i].errors;
  }
  if (least_errors > radius()) return false;

  for (size_t trusted = 0; trusted <= block_radius_; ++trusted) {
    erased.clear();
    for (size_t i = 0; i < blocks.size(); ++i) {
      symbols[i] = blocks[i].symbol;
      if (blocks[i].errors > trusted) erased.push_back(i);
    }
    if (!outer_.correct(symbols.data(), erased)) continue;
    codeword.assign(width(), 0);
    for (size_t i = 0; i < blocks.size(); ++i) {
      flip(codeword.data(), i * block_bits_, block_bits_, spellings_[symbols[i]]);
    }
    size_t errors = 0;
    for (size_t k = 0; k < width(); ++k) errors += std::popcount(codeword[k] ^ word[k]);
    if (errors > radius()) continue;
    std::copy(codeword.begin(), codeword.end(), word);
    return true;
  }
  return false;
}

}  // namespace closepair::codes
