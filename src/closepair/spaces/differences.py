"""Aligned sequences as their differences from a consensus, which for genomes are few.

Neighbouring positions are pooled into buckets, and a bucket has a bit for each of A, C, G and T.
A row *claims* one of the letters by which it differs from the consensus in a bucket. It *admits*
all such letters, and all four in a bucket where it lacks a letter. With one position a bucket:

    consensus  A C G T
    row 0      A T G A      claims T at 1 and A at 3
    row 1      A N G T      admits anything at 1, and nothing at 3

A claim that the other row does not admit is a position where both have a letter and they differ.
So the number of such claims is at most the distance. Any consensus and buckets give a true bound.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.parallel import for_each, pieces
from closepair.options import Options
from closepair.rows import ACGTN, Rows, Words

_UNKNOWN = 4  # The number of N, in the low three bits of its cell.
_SAMPLED_ROWS = 128
_LEAST_BUCKETS = 1024
_CLAIMS_A_BUCKET = 1 / 16  # With more, rows would often admit a claim by chance.
_WORDS_AT_ONCE = 1 << 17
_BYTES_A_WORD = 400  # While a block is worked on, if all its letters differ.


class Consensus:
    """The commonest letter at each position, and the buckets, from a sample of the rows."""

    def __init__(self, rows: Rows) -> None:
        sample = _letters(rows.words[:: 1 + len(rows) // _SAMPLED_ROWS])
        counts = np.array([(sample == letter).sum(axis=0) for letter in range(_UNKNOWN)])
        self.words: Words = np.array(ACGTN.codewords, np.uint8)[counts.argmax(axis=0)].view(
            np.uint64
        )
        claims = (counts.sum(axis=0) - counts.max(axis=0)) / max(1, len(sample))
        shares = np.maximum(claims / _CLAIMS_A_BUCKET, _LEAST_BUCKETS / len(claims)).clip(max=1)
        self.bucket_of = (np.cumsum(shares) - shares).astype(np.intp)
        self.bucket_words = int(self.bucket_of[-1]) // 16 + 1


class Differences:
    """The claims and admissions of one input's rows, which must be in the alphabet ACGTN."""

    def __init__(self, rows: Rows, consensus: Consensus, options: Options) -> None:
        self.claims: Words = np.empty((len(rows), consensus.bucket_words), np.uint64)
        self.admits: Words = np.empty_like(self.claims)
        self.has_gaps = np.zeros(len(rows), bool)
        blocks = pieces(len(rows), _WORDS_AT_ONCE // rows.word_count)
        listed = {}

        def take_in(block: slice) -> None:
            row, places, words = _unusual_words(rows.words[block], consensus.words)
            listed[block.start] = places.astype(np.uint32), words
            real = places < rows.word_count
            self._mark(block, row[real], places[real], words[real], consensus)

        for_each(take_in, blocks, options, _BYTES_A_WORD * _WORDS_AT_ONCE)
        places, words = map(np.concatenate, zip(*(listed[b.start] for b in blocks), strict=True))
        starts = np.append(0, np.flatnonzero(places == rows.word_count)[:-1] + 1)
        self.sparse: native.Sparse = starts.astype(np.uint64), places, words
        self.weights = np.bitwise_count(self.claims).sum(axis=1, dtype=np.int64)

    def _mark(
        self,
        block: slice,
        row: NDArray[np.intp],
        places: NDArray[np.intp],
        words: Words,
        consensus: Consensus,
    ) -> None:
        letters = _letters(words)
        at = np.flatnonzero(letters != _letters(consensus.words[places]))
        word, letter, buckets = at >> 3, letters[at], 16 * consensus.bucket_words
        bucket = row[word] * buckets + consensus.bucket_of[8 * places[word] + (at & 7)]
        known = letter != _UNKNOWN
        self.has_gaps[block.start + row[word[~known]]] = True

        # A bucket's four flags are written as one number, so that a later claim replaces the last.
        claims, admits = np.zeros((2, (block.stop - block.start) * buckets), np.uint32)
        flags = np.eye(4, dtype=bool).view(np.uint32)[:, 0]
        claims[bucket[known]] = flags[letter[known]]
        admits.view(bool)[4 * bucket[known] + letter[known]] = True
        admits[bucket[~known]] = flags.sum()
        for to, marks in (self.claims, claims), (self.admits, admits):
            to[block] = np.packbits(marks.view(bool)).view(np.uint64).reshape(-1, to.shape[1])


def _letters(words: Words) -> NDArray[np.uint8]:
    return np.ascontiguousarray(words).view(np.uint8) & np.uint8(7)


def _unusual_words(words: Words, usual: Words) -> tuple[NDArray[np.intp], NDArray[np.intp], Words]:
    """Return the row, place and content of each word that differs from the usual one.

    Each row ends with a sentinel, whose place is one past the last word.
    """
    width = len(usual)
    listed = np.ones((len(words), width + 1), bool)
    np.not_equal(words, usual, out=listed[:, :width])
    row, places = np.divmod(np.flatnonzero(listed), width + 1)
    return row, places, words[row, np.minimum(places, width - 1)]
