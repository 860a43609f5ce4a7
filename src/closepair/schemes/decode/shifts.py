"""Chooses the shifts, and shows why two rows within twice the radius meet under one of them.

Some word z is within the radius of both. They meet if the shift y makes y + z a codeword.

random    Each shift does so with a chance that is known exactly.
ball      z is within the covering radius of some codeword, so some y that short does.
cosets    For a linear code, any y with the syndrome of z does.
"""

from __future__ import annotations

import math
import uuid
from dataclasses import dataclass, field, fields
from typing import Any, cast

import numpy as np

from closepair.codes.base import MAX_TABLE_BITS, Code, LinearCode, checked_integer, pack
from closepair.errors import InputError
from closepair.locks import cached_property
from closepair.rows import Words
from closepair.theory.counts import ball_volume, good_shifts
from closepair.theory.exponents import Shifts

MAX_ROUNDS = 1 << MAX_TABLE_BITS  # So any code whose cosets can all be tried fits a table.

# On a Dask worker: the latest list, kept so that its tables are not built again for each task.
_unpickled: dict[str, ShiftList] = {}


@dataclass(frozen=True, eq=False)
class ShiftList:
    """A recipe for `count` shifts. Only the recipe is pickled."""

    code: Code
    kind: Shifts
    count: int
    exact: bool = True
    seed: tuple[int, ...] = ()
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, tuple(getattr(self, each.name) for each in fields(self))

    @property
    def tabled(self) -> LinearCode | None:
        """The code, if it is linear and small enough to decode by a table of syndromes."""
        fits = isinstance(self.code, LinearCode) and self.code.redundancy <= MAX_TABLE_BITS
        return cast(LinearCode, self.code) if fits else None

    @cached_property
    def words(self) -> Words:
        """A row for each shift: the word, or just its syndrome if the code is tabled."""
        tabled = self.tabled
        if self.kind == "cosets":
            return np.arange(self.count, dtype=np.uint64)[:, None]
        if self.kind == "ball":
            if tabled:
                return _ball(tabled._columns.astype(np.uint64)[:, None], self.count)
            return _ball(pack(np.eye(self.code.length, dtype=bool)), self.count)
        bits = tabled.redundancy if tabled else self.code.length
        shape = self.count, -(-bits // 64)
        words = np.random.default_rng(self.seed).integers(2**64, size=shape, dtype=np.uint64)
        words[:, 0] >>= -bits % 64
        return words


def choose_shifts(
    code: Code, kind: Shifts | None, distance: int, failure: float, seed: int
) -> ShiftList:
    """Return enough shifts for words at `distance` to meet.

    With no `kind` they are exact: the cosets of a linear code, or else the ball.
    """
    cosets = (
        ShiftList(code, "cosets", 1 << code.redundancy) if isinstance(code, LinearCode) else None
    )
    if cosets is not None and kind in ("cosets", None):
        return cosets
    if kind == "cosets":
        raise InputError(
            "shifts='cosets' needs a linear code: build yours with codes.linear(parity_check), "
            "or pass shifts='ball' or 'random'"
        )
    if kind != "random":
        return ShiftList(code, "ball", ball_volume(code.length, _covering_radius(code)))
    good = good_shifts(code.length, code.size, distance, (code.distance - 1) // 2)
    count = picks_needed(good, 2**code.length, failure)
    if cosets is not None and cosets.count <= count:
        return cosets  # Trying every coset takes no more rounds, and is exact.
    return ShiftList(code, kind, count, exact=False, seed=(seed, distance))


def picks_needed(good: int, among: int, failure: float) -> int:
    """Return how many random picks miss all the good ones with a chance of at most `failure`."""
    if good >= among:
        return 1
    if among > good << 60:  # A float cannot tell 1 - good / among from 1.
        return among // good * math.ceil(-math.log(failure))
    return math.ceil(math.log(failure) / math.log1p(-good / among))


def _covering_radius(code: Code) -> int:
    """Return the code's covering radius, or a lower bound if even that makes too many shifts."""
    length, least = code.length, 0
    while (volume := ball_volume(length, least)) * code.size < 2**length:
        least += 1
        if volume > MAX_ROUNDS:
            break
    if volume > MAX_ROUNDS:
        return least
    return checked_integer(
        "a code's covering_radius", getattr(code, "covering_radius", length), least
    )


def _ball(units: Words, volume: int) -> Words:
    """Return the sums of no unit, of one, of two, and so on, until there are `volume` of them.

    Each shell is ordered by its last unit, so the sums of the first k units are a prefix of it.
    """
    shells = [np.zeros((1, units.shape[1]), np.uint64)]
    while sum(map(len, shells)) < volume:
        weight = len(shells) - 1
        grown = [shells[-1][: math.comb(k, weight)] ^ unit for k, unit in enumerate(units)]
        shells.append(np.concatenate(grown))
    return np.concatenate(shells)


def _unpickle(*recipe: Any) -> ShiftList:
    fresh = ShiftList(*recipe)
    if (known := _unpickled.get(fresh.token)) is not None:
        return known
    _unpickled.clear()
    return _unpickled.setdefault(fresh.token, fresh)
