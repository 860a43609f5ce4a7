"""The exact search of genotypes without gaps: a Hamming cover for each band of frequencies.

Count each row's rarer allele, and write 0, 1 and 2 as the bits 00, 10 and 11. By `agreement.py`, a
strong pair has a sign and a whole shift m that keep sum |a - (sign b + m)| within its leader's
bound. Clipping sign b + m to the range from 0 to 2 only lowers that sum, which is then the Hamming
distance of a from b in that *pose*, meaning with that sign and shift.

The bounds sort the rows into bands. A pair belongs to the band of its larger bound, and to the pose
that its r and its means give. The counts of ones rule out most rows in most poses.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch, Join, Numbering, Numbers
from closepair.engine.parallel import pieces
from closepair.options import Options
from closepair.rows import Rows
from closepair.schemes.planner import Planner
from closepair.spaces.base import Later, SweepPart
from closepair.spaces.parts import Part, set_apart
from closepair.spaces.pearson.agreement import most_apart
from closepair.spaces.pearson.counting import rarer_allele_bits
from closepair.spaces.pearson.genotypes import Genotypes
from closepair.spaces.pearson.scans import Scans
from closepair.spaces.pearson.scorer import Scorer

_BAND_STEP = 1.25
_WORTH_COVERING_SECONDS = 8  # A shorter scan beats planning a cover for each band.
_USUAL_SECONDS_A_ROW = 4e-5
# A scan is always quicker than a cover whose radius is above this share of the people.
_WIDEST_SHARE = 0.25
_ROWS_AT_ONCE = 1 << 12


class Pose(NamedTuple):
    sign: int
    shift: int

    @property
    def values(self) -> NDArray[np.int64]:
        """What 0, 1 and 2 become."""
        return np.clip(self.sign * np.arange(3) + self.shift, 0, 2)


_UPRIGHT = Pose(1, 0)
# The mean of a rarer allele is from 0 to 1, so no other shift can be the nearest.
_POSES = [_UPRIGHT, Pose(1, 1), Pose(1, -1), Pose(-1, 2), Pose(-1, 1), Pose(-1, 0)]


def covers(part: Part, radius: float, scans: Scans, options: Options) -> Iterator[SweepPart]:
    """Yield a cover for each band, or a scan where that is quicker. No row may have a gap."""
    region, is_forced = part.region, options.method == "cover"
    seconds = _WORTH_COVERING_SECONDS + _USUAL_SECONDS_A_ROW * region.rows
    may_cover = options.method in ("auto", "cover") and radius < 1 and region.pairs
    if may_cover and (is_forced or scans.seconds(part, radius) > seconds):
        bands = _Bands(part, radius, scans, options)
        if is_forced or bands.are_narrow:
            yield Later(
                replace(scans.estimate(part, radius), name="cover", seconds=seconds), bands.parts
            )
            return
    yield from scans.parts(part, radius)


class _Side:
    """All the rows of one input, as counts of their rarer allele."""

    def __init__(self, genotypes: Genotypes, rows: Numbers) -> None:
        self.genotypes, self.rows = genotypes, rows
        counts = genotypes.counts.take(rows, axis=0).T.astype(np.int32, order="C")
        self.is_flipped = counts[2] > counts[0]
        self.counts = np.where(self.is_flipped, counts[::-1], counts)
        self.sums = self.counts[1] + 2 * self.counts[2]

    def bounds(self, numbers: Numbers, strength: float) -> NDArray[Any]:
        return most_apart(self.counts[:, numbers].astype(np.float64), 0, strength)

    def ones(self, numbers: Numbers, pose: Pose) -> NDArray[Any]:
        """Return each posed row's popcount in each of its two bit planes."""
        counts = self.counts[:, numbers]
        return np.array([counts[pose.values >= least].sum(axis=0) for least in (1, 2)])

    def posed(self, numbers: Numbers, pose: Pose) -> Rows:
        words = -(-self.genotypes.length // 64)
        planes = np.zeros((len(numbers), 2, words), np.uint64)
        for part in pieces(len(numbers), _ROWS_AT_ONCE):
            packed = self.genotypes.calls.bytes[self.rows[numbers[part]]]
            bits = rarer_allele_bits(packed, self.genotypes.length, self.is_flipped[numbers[part]])
            called, some, two = bits
            for value, people in zip(pose.values, (called & ~some, some & ~two, two), strict=True):
                planes[part, :value] |= people[:, None]
        return Rows(planes.reshape(len(numbers), -1), 128 * words)


class _Bands:
    def __init__(self, part: Part, radius: float, scans: Scans, options: Options) -> None:
        self._part, self._radius, self._scans, self._options = part, radius, scans, options
        scorer = scans.scorer
        self._x = _Side(scorer.x, scorer.x_rows)
        self._y = self._x if part.within else _Side(scorer.y, scorer.y_rows)
        self._x_bounds = self._x.bounds(part.x, 1 - radius)
        self._y_bounds = None if part.y is None else self._y.bounds(part.y, 1 - radius)
        self._bounds = np.append(self._x_bounds, () if self._y_bounds is None else self._y_bounds)

    @property
    def are_narrow(self) -> bool:
        return bool(np.median(self._bounds) < _WIDEST_SHARE * self._x.genotypes.length)

    def parts(self) -> Iterator[SweepPart]:
        bounds, below = np.unique(self._bounds), -1
        while len(bounds):
            radius = int(bounds[bounds <= _BAND_STEP * (bounds[0] + 1)][-1])
            for part in self._band(below, radius):
                yield from self._cheapest(part, radius)
            bounds, below = bounds[bounds > radius], radius

    def _band(self, below: int, radius: int) -> Iterator[Part]:
        """Yield the pairs whose larger bound is above `below` and at most `radius`."""
        x_bounds, y_bounds, whole = self._x_bounds, self._y_bounds, self._part
        x = y = whole.x[x_bounds <= radius]
        y_is_new = None
        if y_bounds is not None:
            y, y_is_new = whole.other[y_bounds <= radius], y_bounds[y_bounds <= radius] > below
        for part in set_apart(x_bounds[x_bounds <= radius] > below, y_is_new)[1]:
            yield Part(x[part.x], None if part.y is None else y[part.y], whole.within)

    def _cheapest(self, part: Part, radius: int) -> Iterator[SweepPart]:
        posed = [(pose, self._in_reach(part, pose, radius)) for pose in _POSES]
        posed = [(pose, some) for pose, some in posed if some.region.pairs]
        if not posed:
            return
        x = np.unique(np.concatenate([some.x for _, some in posed]))
        y = np.unique(np.concatenate([some.other for _, some in posed]))
        reach = Part(x, None if part.y is None else y, part.within)
        options, people = self._options, self._x.genotypes.length
        is_narrow = radius < _WIDEST_SHARE * people
        if is_narrow and options.affords(sum(some.region.rows for _, some in posed) * people):
            joins = [self._join(some, pose) for pose, some in posed]
            schemes = [Planner(join, options).scheme(radius) for join in joins]
            seconds = sum(scheme.seconds for scheme in schemes)
            if options.method == "cover" or seconds < self._scans.seconds(reach, self._radius):
                yield from zip(joins, schemes, strict=True)
                return
        yield from self._scans.parts(reach, self._radius)

    def _in_reach(self, part: Part, pose: Pose, radius: int) -> Part:
        """Keep the rows whose popcounts come within the radius of those of the other side."""
        x, y = self._x.ones(part.x, _UPRIGHT), self._y.ones(part.other, pose)
        x_is_near, y_is_near = _least_distances(x, y) <= radius, _least_distances(y, x) <= radius
        if part.y is None:
            return Part(part.x[(x_is_near | y_is_near) & x_is_near.any()], None, part.within)
        return Part(part.x[x_is_near], part.y[y_is_near], part.within)

    def _join(self, part: Part, pose: Pose) -> Join:
        is_plain = part.y is None and pose == _UPRIGHT
        return Join(
            self._x.posed(part.x, _UPRIGHT),
            None if is_plain else self._y.posed(part.other, pose),
            mirrored=part.y is None and not is_plain,
            scorer=_PoseScorer(self._x, self._y, pose, part.numbering, self._scans.scorer),
        )


def _least_distances(ones: NDArray[Any], others: NDArray[Any]) -> NDArray[Any]:
    """Return a lower bound on each row's Hamming distance from the others, from popcounts."""
    nearest = ones.clip(others.min(axis=1, keepdims=True), others.max(axis=1, keepdims=True))
    distances: NDArray[Any] = np.abs(ones - nearest).sum(axis=0)
    return distances


@dataclass(frozen=True, eq=False)
class _PoseScorer:
    """Scores the pairs that belong to one pose, and drops others that its cover meets."""

    x: _Side
    y: _Side
    pose: Pose
    numbering: Numbering
    scorer: Scorer

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        x, y, (sign, shift) = self.x, self.y, self.pose
        i, j = self.numbering.x.take(batch.i), self.numbering.y.take(batch.j)
        r = x.genotypes.correlations(x.rows[i], y.genotypes, y.rows[j])
        is_negative = (r < 0) ^ x.is_flipped[i] ^ y.is_flipped[j]
        shifts = np.round((x.sums[i] - sign * y.sums[j]) / x.genotypes.length)
        is_ours = (is_negative == (sign < 0)) & (shifts == shift)
        return self.scorer(self.numbering(batch.take(is_ours)), radius)
