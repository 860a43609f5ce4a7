"""Finds the pictures of an album that share a large part, and remembers the verdicts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from closepair.engine.join import Numbers
from closepair.errors import warn
from closepair.options import Options
from closepair.pictures import overlap
from closepair.pictures.album import Album, Pair
from closepair.pictures.copies import Verdict
from closepair.pictures.corners import (
    NO_CORNERS,
    WORKING_PIXELS,
    Corners,
    at_working_size,
    corners_of,
    opencv,
    proposals,
)
from closepair.pictures.decode import UnreadableError, opened
from closepair.reading.cells import listed
from closepair.results import counted

_VIEWS_HELD = 128
_SIDE = math.isqrt(WORKING_PIXELS)


class Crops:
    def __init__(self, album: Album) -> None:
        opencv()  # Import it now, before the threads race to.
        self._album = album
        self._corners: dict[int, Corners] = {}
        self._view = lru_cache(_VIEWS_HELD)(self._read_view)
        self._verdicts: dict[Pair, Verdict | None] = {}

    def propose(self, x: Numbers, y: Numbers | None, options: Options) -> tuple[Numbers, Numbers]:
        """Return the pairs that have corners in common, as places in x and y, or both in x."""
        numbers = [*x.tolist(), *([] if y is None else y.tolist())]
        found = self._album.each(self._corners_of, numbers, "finding corners")
        corners = [one or NO_CORNERS for one in found]
        if not corners:
            return x, x
        self._corners = dict(zip(numbers, corners, strict=True))
        i, j, plain = proposals(corners, None if y is None else len(x), options)
        if plain:
            names = listed([self._album.name(numbers[place]) for place in plain], 5)
            warn(
                f"only plain copies can be found of {counted(len(plain), 'picture')} with no "
                f"corners, or none but those that many others have: {names}"
            )
        return i, j if y is None else j - np.uint32(len(x))

    def compare(self, pairs: Sequence[Pair]) -> None:
        """Compare these pairs on all cores, and remember the results for `verdict`."""
        pairs = sorted({_in_order(*pair) for pair in pairs} - self._verdicts.keys())
        if pairs:
            self._album.each(lambda n: self.verdict(*pairs[n]), range(len(pairs)), "aligning")

    def verdict(self, a: int, b: int) -> Verdict | None:
        if (pair := _in_order(a, b)) not in self._verdicts:
            self._verdicts[pair] = self._verdict(*pair)
        verdict = self._verdicts[pair]
        return verdict.swapped() if verdict and a > b else verdict

    def _verdict(self, a: int, b: int) -> Verdict | None:
        if (matrix := overlap.alignment(self._corners[a], self._corners[b])) is None:
            return None
        try:
            return overlap.compare(self._view(a), self._view(b), matrix)
        except UnreadableError:
            return None

    def _corners_of(self, number: int) -> Corners:
        with opened(self._album.picture(number), "L", 2 * _SIDE) as (image, size, _):
            return corners_of(image, size)

    def _read_view(self, number: int) -> overlap.View:
        with opened(self._album.picture(number), "RGB", _SIDE) as (image, size, _):
            return overlap.View.of(at_working_size(image, size), size)


def _in_order(a: int, b: int) -> Pair:
    return min(a, b), max(a, b)
