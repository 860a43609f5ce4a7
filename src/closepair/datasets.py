"""Seeded random rows with one pair planted among them.

>>> x, i, j, distance = planted_pair(1000, 64, distance=3, seed=1)
>>> x.shape, int(np.bitwise_count(x[i] ^ x[j]).sum())
((1000, 8), 3)
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.api.pairs import pairs_within
from closepair.codes.base import checked_integer
from closepair.contents import Bits
from closepair.errors import InputError, LimitError
from closepair.rows import Rows, check_size
from closepair.theory.bounds import check_range
from closepair.theory.counts import ball_volume
from closepair.vectors import Vectors

__all__ = ["Planted", "gapped_pair", "light_bulb", "planted_pair"]

Bytes = NDArray[np.uint8]


class Planted(NamedTuple):
    """The rows `x`, in which rows `i` < `j` are the planted pair.

    `x` is uint8 of shape (rows, bits / 8), as from `np.packbits`. Where the bits do not fill whole
    bytes it is bool of shape (rows, bits).
    """

    x: NDArray[Any]
    i: int
    j: int
    distance: int


def planted_pair(rows: int, bits: int, *, distance: int, seed: int = 0) -> Planted:
    """Return random rows whose only closest pair is at `distance`."""
    rng = _generator(rows, bits, seed)
    distance = checked_integer("distance", distance, 0, bits)
    return _shuffled(rng, _spread(rng, rows, bits, [distance], distance), bits)


def gapped_pair(rows: int, bits: int, *, distance: int, d2: int, seed: int = 0) -> Planted:
    """Return random rows whose closest pair is at `distance`, and whose next closest is at `d2`."""
    rng = _generator(checked_integer("rows", rows, 4), bits, seed)
    distance = checked_integer("distance", distance, 0, bits - 1)
    d2 = checked_integer("d2", d2, distance + 1, bits)
    return _shuffled(rng, _spread(rng, rows, bits, [distance, d2], d2 - 1), bits)


def light_bulb(rows: int, bits: int, *, rho: float, seed: int = 0) -> Planted:
    """Return random rows, of which two agree in each bit with probability (1 + rho) / 2.

    With too few bits, other pairs are closer by chance: see `theory.light_bulb_bits`.
    """
    rng = _generator(rows, bits, seed)
    check_range("rho", rho, -1, 1)
    x = _uniform(rng, rows, bits)
    x[1] = x[0] ^ _noise(rng, bits, rng.binomial(bits, (1 - rho) / 2))
    return _shuffled(rng, x, bits)


def _generator(rows: int, bits: int, seed: int) -> np.random.Generator:
    import psutil

    rows, bits = checked_integer("rows", rows, 2), checked_integer("bits", bits, 1)
    check_size(rows, bits)
    needed = rows * (2 * bits if bits % 8 else bits // 4 + 8)
    if needed > psutil.virtual_memory().available:
        raise LimitError(
            f"{rows:,} rows of {bits:,} bits need {needed / 1e9:,.1f} GB, more than is available; "
            "ask for fewer"
        )
    return np.random.default_rng(checked_integer("seed", seed, 0))


def _uniform(rng: np.random.Generator, rows: int, bits: int) -> Bytes:
    x = rng.integers(256, size=(rows, -(-bits // 8)), dtype=np.uint8)
    x[:, 0] &= 0xFF >> -bits % 8
    return x


def _noise(rng: np.random.Generator, bits: int, weight: int) -> Bytes:
    return np.packbits(np.pad(rng.permutation(bits) < weight, (-bits % 8, 0)))


def _spread(
    rng: np.random.Generator, rows: int, bits: int, planted: list[int], radius: int
) -> Bytes:
    """Return random rows in which rows 2k and 2k + 1 are at distance planted[k].

    Rows are drawn again until no pair other than the first lies within `radius`.
    """
    rows, bits = int(rows), int(bits)
    # The expected number of other rows within the radius of any one row.
    crowding = (rows - 2) * ball_volume(bits, radius) / 2**bits
    if crowding > 0.25:
        raise InputError(
            f"{rows:,} random rows of {bits} bits are too many to keep over {radius} apart; "
            "use more bits, fewer rows or a smaller distance"
        )
    x = _uniform(rng, rows, bits)
    while True:
        for k, distance in enumerate(planted):
            x[2 * k + 1] = x[2 * k] ^ _noise(rng, bits, distance)
        if crowding * rows < 1e-18:  # The search could take hours, and would find nothing.
            return x
        near = pairs_within(Vectors(Bits(Rows.from_bytes(x, bits))), radius=radius)
        again = np.unique(near.j[near.j > 1])
        if not len(again):
            return x
        if again[0] < 2 * len(planted):
            again = np.union1d(again, [2])
        x[again] = _uniform(rng, len(again), bits)


def _shuffled(rng: np.random.Generator, x: Bytes, bits: int) -> Planted:
    distance = int(np.bitwise_count(x[0] ^ x[1]).sum())
    order = rng.permutation(len(x))
    i, j = np.flatnonzero(order < 2).tolist()
    x = x[order]
    if bits % 8:
        return Planted(np.unpackbits(x, axis=1)[:, -bits:].astype(bool), i, j, distance)
    return Planted(x, i, j, distance)
