"""Series, genotypes and embeddings, scored by Pearson's r, by its square, or by their cosine."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.contents import Series
from closepair.engine import native
from closepair.engine.join import Numbers, Region
from closepair.engine.parallel import pieces
from closepair.errors import InputError, LimitError
from closepair.options import Options
from closepair.rows import Indices, check_size
from closepair.spaces.base import Metric, Space
from closepair.spaces.pearson import prices
from closepair.spaces.pearson.cosine import Directions
from closepair.spaces.pearson.genotypes import Genotypes
from closepair.spaces.pearson.linkage import Linkage
from closepair.spaces.pearson.measure import Pearson
from closepair.spaces.pearson.points import Frames
from closepair.spaces.pearson.scorer import Scorer, Strength
from closepair.spaces.pearson.standard import Standard

_BYTES_A_ROW = 160
_CELLS_AT_ONCE = 1 << 24
_SETTING_UP_PRODUCT, _SETTING_UP_COUNT = 5e-4, 0.2  # Seconds.


@dataclass(frozen=True, eq=False)
class PearsonSpace(Space):
    """Some rows of an input. Constant rows have no correlation, and are in no space."""

    whole: Any  # A `Standard`, or `Genotypes`.
    rows: Numbers
    strength: Strength
    skips: bool  # Whether a pair's r uses only the values that both rows have.
    # Shared by both inputs. Only for a high score among `Standard` rows.
    frames: Frames | None = None

    @classmethod
    def of(cls, inputs: list[Series], strength: Strength, options: Options) -> list[PearsonSpace]:
        """Return a space for each input. Either all are held as genotypes, or none is."""
        if options.missing == "letter":
            raise InputError(
                option("missing") + " can be skip or mean for correlation; letter is for DNA"
            )
        check_room(inputs, options)
        return cls.holding(_held(inputs, options), strength, options)

    @classmethod
    def holding(cls, wholes: list[Any], strength: Strength, options: Options) -> list[PearsonSpace]:
        _check_method(options, isinstance(wholes[0], Genotypes))
        skips = options.missing == "skip" and any(w.gaps[w.usable].any() for w in wholes)
        has_points = strength.sign > 0 and isinstance(wholes[0], Standard)
        frames = Frames(wholes, options) if has_points else None
        return [cls(whole, whole.usable, strength, skips, frames) for whole in wholes]

    @property
    def metric(self) -> Metric:
        strength = self.strength
        name = "r2" if strength.is_squared else "pearson"
        name = "cosine" if isinstance(self.whole, Directions) else name
        return Metric(name, 1 - strength.least, np.float64(1), strength.distances)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Indices | slice) -> PearsonSpace:
        return replace(self, rows=self.rows[rows])

    def first_copies(self) -> Numbers:
        first: Numbers = self.whole.first_copies(exactly=self.skips)
        if self.rows is self.whole.usable:
            return first
        chosen = first[self.whole.usable.searchsorted(self.rows)]
        return native.first_identical(chosen.astype(np.uint64)[:, None])

    def against(self, other: PearsonSpace | None, options: Options) -> Pearson:
        y = self if other is None else other
        scorer = Scorer(self.whole, y.whole, self.rows, y.rows, self.strength, self.skips)
        if self._are_genotypes:
            return Linkage(scorer, other is None, options)
        return Pearson(scorer, other is None, options, self.frames)

    def scan_seconds(self, other: PearsonSpace) -> float:
        return prices.product(Region(range(len(self)), range(len(other))), self.whole.length)

    @property
    def few_pairs(self) -> int:
        setting_up = _SETTING_UP_COUNT if self._are_genotypes else _SETTING_UP_PRODUCT
        return int(setting_up / self.pair_seconds)

    @property
    def pair_seconds(self) -> float:
        whole = self.whole
        return prices.screen(whole.length) if self._are_genotypes else float(whole.check_seconds)

    @property
    def _are_genotypes(self) -> bool:
        return isinstance(self.whole, Genotypes)

    @property
    def gaps(self) -> NDArray[np.int64]:
        """How many values each row lacks."""
        return np.asarray(self.whole.gaps[self.rows])

    def singletons(self) -> Indices:
        """Return the variants that only one person carries."""
        whole = self.whole
        return (
            np.flatnonzero(whole.carriers[self.rows] == 1) if self._are_genotypes else self.rows[:0]
        )

    def shared_values(self, i: Indices, other: PearsonSpace, j: Indices) -> NDArray[np.int64]:
        """Return how many values each row i and the other's row j both have."""
        x, y, i, j = self.whole, other.whole, self.rows[i], other.rows[j]
        shared: NDArray[np.int64] = x.length - x.gaps[i] - y.gaps[j]
        both = np.flatnonzero((x.gaps[i] > 0) & (y.gaps[j] > 0))
        for some in (both[part] for part in pieces(len(both), _CELLS_AT_ONCE // x.length)):
            shared[some] = x.both_present(i[some], y, j[some])
        return shared


def check_room(inputs: list[Series], options: Options) -> None:
    check_size(rows := sum(map(len, inputs)), 0)
    if not options.affords(rows * _BYTES_A_ROW):
        raise LimitError(
            f"{rows:,} series take {rows * _BYTES_A_ROW / 1e6:,.0f} MB beside their values; raise "
            f"the memory budget from {options.budget / 1e6:,.0f} MB"
        )


def _check_method(options: Options, are_genotypes: bool) -> None:
    exact = ("auto", "scan", "cover") if are_genotypes else ("auto", "scan")
    if options.method not in exact and not options.failure:
        raise InputError(
            "this method can miss a pair of these series; allow a failure such as 1e-6, or use the "
            "scan method, which is exact"
        )


def _held(inputs: list[Series], options: Options) -> list[Standard | Genotypes]:
    """Hold the inputs as `Genotypes` if all can be, and otherwise as `Standard` rows.

    Genotypes whose gaps are to be filled cannot be, since a mean is not a whole number.
    """
    genotypes: list[Standard | Genotypes] = []
    for series in inputs:
        held = Genotypes.of(series, options)
        if held is None or (options.missing != "skip" and held.gaps[held.usable].any()):
            return [Standard(series, options) for series in inputs]
        genotypes.append(held)
    return genotypes
