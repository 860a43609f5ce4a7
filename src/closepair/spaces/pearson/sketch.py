"""Pearson's r as a Light Bulb problem: a row's sketch is the signs of its random projections.

A Gaussian direction separates two unit vectors with chance arccos(r) / pi. So at r = 0.9 two
sketches of 256 bits differ in Binomial(256, 0.144) bits: 37 on average, and more than 66 less than
once in a million. A pair is lost if it lies beyond the radius or if the search misses it, and the
two chances add up to the stated failure. A stronger pair is lost less often.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Join
from closepair.engine.parallel import for_each, pieces
from closepair.engine.scheme import Scheme
from closepair.options import Options
from closepair.rows import Rows
from closepair.schemes import binomial
from closepair.schemes.planner import Planner
from closepair.spaces.hamming import strategy_for
from closepair.spaces.pearson.scorer import Scorer
from closepair.spaces.pearson.standard import UnitRows

_ROUNDING = 1e-4  # Far above the chance that single precision flips the sign of a projection.
_COLUMNS_AT_ONCE = 1024
_BLOCK_CELLS = 1 << 18


def differing(strength: float) -> float:
    """Return the chance that one bit of two sketches differs, for a pair of this strength."""
    return math.acos(strength) / math.pi + _ROUNDING


@dataclass(frozen=True)
class Sketch:
    """A way to find the pairs with a strength of `floor` or more."""

    floor: float
    bits: int
    radius: int
    seconds: float


def sketch_schemes(
    units: Join[UnitRows], sketch: Sketch, options: Options
) -> Iterator[tuple[Join, Scheme]]:
    """Yield a search for each sign. A wanted pair below the sketch's floor is kept if it is met."""
    scorer = units.scorer
    assert isinstance(scorer, Scorer)
    directions = _directions(units.x.length, sketch.bits, options.seed)
    x = _sketched(units.x, directions, options)
    y = None if units.y is None else _sketched(units.y, directions, options)
    del directions

    differ = differing(sketch.floor)
    spread = binomial.spread(sketch.bits, differ)[: sketch.radius + 1]
    tail = binomial.beyond(sketch.bits, differ, sketch.radius)
    options = replace(options, failure=options.failure - tail)
    sought = scorer.strength.sign
    for sign in [sought] if sought else [1, -1]:
        join = Join(
            x,
            y if sign > 0 else (y or x).complement(),
            mirrored=sign < 0 and y is None,
            numbering=units.numbering,
            scorer=scorer if sought else replace(scorer, only_sign=sign),
        )
        scheme = _hamming_scheme(join, sketch, spread, options)
        failure = max(tail + scheme.failure, math.ulp(0))
        yield join, replace(scheme, name=f"sketch+{scheme.name}", failure=failure)


def _hamming_scheme(
    join: Join, sketch: Sketch, spread: binomial.Chances, options: Options
) -> Scheme:
    if options.method == "decode" or not isinstance(options.method, str):
        return strategy_for(join, options).scheme(sketch.radius)
    return Planner(join, options).scheme(sketch.radius, spread)


def _directions(length: int, bits: int, seed: int) -> NDArray[np.float32]:
    # The longer seed keeps the directions independent of data drawn with the same seed.
    rng = np.random.default_rng([seed, length, bits, 2])
    directions = np.empty((length, bits), np.float32)
    for part in pieces(length, _COLUMNS_AT_ONCE):
        rng.standard_normal(out=directions[part], dtype=np.float32)
    return directions


def _sketched(rows: UnitRows, directions: NDArray[np.float32], options: Options) -> Rows:
    length, bits = directions.shape
    packed = np.empty((len(rows), bits // 8), np.uint8)

    def sketch(part: slice) -> None:
        unit = rows.take(part).unit32
        sums = sum(unit(columns) @ directions[columns] for columns in blocks)
        packed[part] = np.packbits(sums > 0, axis=1)

    blocks = pieces(length, _COLUMNS_AT_ONCE)
    # Enough rows for a fast product, but few enough that Ctrl-C is soon heard.
    step = min(_BLOCK_CELLS // max(bits, min(length, _COLUMNS_AT_ONCE)), 2**33 // directions.size)
    for_each(sketch, pieces(len(rows), step), options, 16 * _BLOCK_CELLS)
    return Rows.from_bytes(packed)
