"""Runs a user's code. Its `decode` is called on many words at once, never on one row."""

from __future__ import annotations

import math

import numpy as np

from closepair.codes.base import Bits, Code, checked_integer, pack, unpack
from closepair.engine.decoders import Numbers
from closepair.errors import InputError
from closepair.rows import Words
from closepair.theory.counts import ball_volume

_CELLS_A_CALL = 1 << 20
_PROBES = 2048


class BlackBox:
    """A user's code, whose attributes are read once and then tested against its decoder."""

    def __init__(self, code: Code) -> None:
        self.length = checked_integer("a code's length", code.length, 1)
        self.size = checked_integer("a code's size", code.size, 1)
        self.distance = checked_integer("a code's distance", code.distance, 1)
        self.covering_radius = getattr(code, "covering_radius", self.length)
        self.decode = code.decode
        _check_claims(self)


class BlackBoxIndex:
    """A `decoders.CodewordIndex` in NumPy."""

    def __init__(self, code: Code, rows: Words) -> None:
        self._code, self._rows = code, rows
        folded = np.bitwise_xor.reduce(rows, axis=1)
        self._folded = (folded ^ folded >> 32) & 0xFFFF_FFFF

    def decode(self, shifts: Words, windows: Words, rows: Numbers) -> int:
        codewords, decoded = _decode_shifted(self._code, self._rows, shifts)
        shift, row = np.nonzero(decoded)
        key = shift.astype(np.uint64)
        for word in codewords[decoded].T:
            key = _scramble(_scramble(key) ^ word)
        windows[: len(row)] = key << 32 | self._folded[row]
        rows[: len(row)] = row
        return len(row)

    def first_meetings(self, a: Words, b: Words, shifts: Words, first: Numbers) -> None:
        first[:] = len(shifts)
        apart, start = np.arange(len(a)), 0
        while len(apart) and start < len(shifts):
            some = shifts[start : start + 1 + min(start, _CELLS_A_CALL // (64 * a[apart].size))]
            of_a, a_decoded = _decode_shifted(self._code, a[apart], some)
            of_b, b_decoded = _decode_shifted(self._code, b[apart], some)
            meets = a_decoded & b_decoded & (of_a == of_b).all(axis=2)
            met = meets.any(axis=0)
            first[apart[met]] = start + meets.argmax(axis=0)[met]
            apart, start = apart[~met], start + len(some)


def _check_claims(code: Code) -> None:
    """Try the code on random words, since a false claim would make a search miss pairs."""
    length, size, radius = code.length, code.size, (code.distance - 1) // 2
    rng = np.random.default_rng(0)
    codewords, decoded = _decode(code, pack(rng.integers(2, size=(_PROBES, length), dtype=bool)))

    covered = size * ball_volume(length, radius)
    expected = _PROBES * min(covered, 2**length) / 2**length
    if covered > 2**length or abs(decoded.sum() - expected) > 8 * math.sqrt(expected) + 8:
        raise InputError(
            f"the code decodes {decoded.sum():,} of {_PROBES:,} random words, which does not fit "
            f"a size of {size:,} and a distance of {code.distance}; correct them"
        )
    if not decoded.any():
        return
    sent = np.resize(codewords[decoded], codewords.shape)
    weights = rng.integers(radius + 1, size=(_PROBES, 1))
    found, decoded = _decode(code, sent ^ pack(rng.permuted(np.arange(length) < weights, axis=1)))
    if not decoded.all() or (found != sent).any():
        raise InputError(
            f"the code's decode does not correct every {radius} errors, as a distance of "
            f"{code.distance} promises; lower its distance or mend its decode"
        )


def _decode_shifted(code: Code, rows: Words, shifts: Words) -> tuple[Words, Bits]:
    """Return codewords of shape (shifts, rows, words), and which shifted rows decoded."""
    words = shifts[:, None] ^ rows
    codewords, decoded = _decode(code, words.reshape(-1, rows.shape[1]))
    return codewords.reshape(words.shape), decoded.reshape(words.shape[:2])


def _decode(code: Code, words: Words) -> tuple[Words, Bits]:
    """Decode as the paper's Dec does: a codeword counts only if it is within the radius."""
    codewords, decoded = np.empty_like(words), np.empty(len(words), bool)
    step = 1 + _CELLS_A_CALL // code.length
    for start in range(0, len(words), step):
        chunk = slice(start, start + step)
        cells = unpack(words[chunk], code.length)
        answer: object = code.decode(cells)
        parts = [np.asarray(part) for part in answer] if isinstance(answer, tuple) else []
        if [part.shape for part in parts] != [cells.shape, cells.shape[:1]]:
            raise InputError(
                "a code's decode must return a tuple: the codewords, in the shape of the words, "
                "and one bool for each word"
            )
        codewords[chunk], decoded[chunk] = pack(parts[0]), parts[1]
    errors = np.bitwise_count(codewords ^ words).sum(axis=1)
    return codewords, decoded & (errors <= (code.distance - 1) // 2)


def _scramble(values: Words) -> Words:
    values = values * np.uint64(0x9E37_79B9_7F4A_7C15)
    return values ^ values >> np.uint64(32)
