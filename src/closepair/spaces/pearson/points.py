"""An exact filter for a high r or cosine: each row becomes a short point of bytes.

Unit rows with a cosine of t lie sqrt(2 - 2t) apart. None of these steps moves two rows apart:

1. Turn the rows to their principal axes, and replace all but the first coordinates with one, the
   length of the rest. By the triangle inequality, two lengths differ no more than their vectors.
2. Turn them again at random, so that all the coordinates have a similar size.
3. Clip each coordinate to a range, which is then scaled to that of a byte.

Rounding to bytes moves each point by a distance that is measured, and the filter allows for it. So
it loses no pair, whatever sample gave the axes. Of 384 coordinates of sentence embeddings, 48 rule
out nearly all the pairs below 0.9.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Region
from closepair.engine.parallel import for_each, pieces
from closepair.locks import cached_property
from closepair.options import Options
from closepair.spaces.pearson import prices
from closepair.spaces.pearson.standard import BLOCK_CELLS, Floats, Standard

WORTH_PLANNING_SECONDS = 0.4  # If a matrix product takes less, points are not tried.
_WIDTHS = (16, 32, 48, 64, 80, 96, 128, 160, 192, 256, 384, 512)
_LONGEST_ROW = 1 << 13  # The rounding of more coordinates would hide their distance.
_SAMPLED_ROWS, _MOST_AXES, _TRIED_ROWS = 4096, 1024, 384
_SUMS = 1 << 16  # The kernel keeps half a squared distance in 16 bits.
_SLACK = 1e-6  # Far above the rounding in the steps, even in the root that gives a length.


@dataclass(frozen=True, eq=False)
class Frame:
    """The steps that make points of one width."""

    centre: Floats
    axes: Floats | None  # None if all the coordinates are kept as they are.
    turn: Floats | None
    scale: float = 1.0

    def placed(self, units: Floats) -> Floats:
        """Return the points before they are clipped and rounded. This overwrites `units`."""
        units -= self.centre
        if self.axes is None or self.turn is None:
            return np.pad(units, [(0, 0), (0, units.shape[1] % 2)]) * self.scale
        first = units @ self.axes
        rest = np.sqrt((np.vecdot(units, units) - np.vecdot(first, first)).clip(min=0))
        return np.column_stack([first, rest]) @ (self.turn * self.scale)

    def rounded(self, units: Floats) -> tuple[Floats, float]:
        """Return the points, and the farthest that rounding moved one."""
        exact = self.placed(units).clip(-native.LARGEST_COORDINATE, native.LARGEST_COORDINATE)
        points = exact.round()
        exact -= points
        return points, math.sqrt(np.vecdot(exact, exact).max(initial=0))


@dataclass(frozen=True, eq=False)
class Points:
    """A point for every row of an input. cpp/kernels/bytes.h explains the offsets."""

    coordinates: NDArray[np.int8]
    query_offsets: NDArray[np.uint16]
    panel_offsets: NDArray[np.uint16]
    scale: float
    error: float

    @classmethod
    def of(cls, rows: Standard, frame: Frame, width: int, options: Options) -> Points:
        coordinates = np.zeros((len(rows.values), width), np.int8)
        halves, sums = np.zeros((2, len(coordinates)), np.int64)
        errors = [0.0]

        def make(part: slice) -> None:
            some = rows.usable[part]
            points, error = frame.rounded(rows.unit(some))
            coordinates[some], sums[some] = points, points.sum(axis=1)
            halves[some] = np.ceil(np.vecdot(points, points) / 2)
            errors.append(error)

        blocks = pieces(len(rows.usable), 2 * BLOCK_CELLS // rows.length)
        for_each(make, blocks, options, 80 * BLOCK_CELLS)
        shifted = halves - native.LARGEST_COORDINATE * sums
        offsets = halves.astype(np.uint16), shifted.astype(np.uint16)
        return cls(coordinates, *offsets, frame.scale, max(errors))


def sum_limit(radius: float, scale: float, errors: float) -> int:
    """Return the largest sum that the kernel can give for a pair within the radius.

    `errors` is how far rounding may have moved both points together. Rounding up the offsets adds
    1.
    """
    apart = (math.sqrt(2 * max(0.0, radius)) + _SLACK) * scale + errors
    return int(min(apart * apart / 2 + 1, _SUMS - 1))


class Offer(NamedTuple):
    width: int
    seconds: float


class _Trial(NamedTuple):
    frame: Frame
    error: float
    passing: Floats  # The share of sampled pairs that each limit lets through.


class Frames:
    """Chooses a width for each sweep of a search. All its sweeps share the points that are made."""

    def __init__(self, inputs: Sequence[Standard], options: Options) -> None:
        self._inputs, self._options, self._length = inputs, options, inputs[0].length
        self._rng = np.random.default_rng(options.seed)
        self._rows = sum(len(one.values) for one in inputs)
        # The estimated seconds of the earlier sweeps. A search of many sweeps will use its points
        # again, so this much is taken off the cost of making them.
        self.spent = 0.0
        self._trials: dict[int, _Trial] = {}
        self._points: dict[int, dict[Standard, Points]] = {}

    def are_worth_trying(self, region: Region) -> bool:
        seconds = self.spent + prices.product(region, self._length)
        return (
            region.pairs > 0 and self._length <= _LONGEST_ROW and seconds > WORTH_PLANNING_SECONDS
        )

    def offer(self, region: Region, radius: float) -> Offer | None:
        """Return the cheapest width and its seconds, or None if a matrix product is cheaper."""
        if not self.are_worth_trying(region):
            return None
        best = Offer(0, prices.product(region, self._length))
        for width in [*(w for w in _WIDTHS if w < self._length), self._length + self._length % 2]:
            seconds = region.pairs * prices.compare_points(width)
            if seconds > best.seconds or not self._options.affords(2 * self._rows * width):
                break
            if width not in self._points:
                making = self._rows * prices.make_point(self._length, width)
                seconds += max(0.0, making - self.spent)
            frame, error, passing = self._trial(width)
            # A product would have to check the true pairs too.
            share = passing[sum_limit(radius, frame.scale, 2 * error)] - self._share_within(radius)
            seconds += region.pairs * share * self._inputs[0].check_seconds
            best = min(best, Offer(width, seconds), key=lambda offer: offer.seconds)
        return best if best.width else None

    def points(self, rows: Standard, width: int) -> Points:
        if width not in self._points:
            if not self._options.affords(2 * self._rows * (width + sum(self._points))):
                self._points.clear()
            frame = self._trial(width).frame
            self._points[width] = {
                one: Points.of(one, frame, width, self._options) for one in self._inputs
            }
        return self._points[width][rows]

    def _share_within(self, radius: float) -> float:
        return float(self._tried_radii.searchsorted(radius, "right") / len(self._tried_radii))

    def _trial(self, width: int) -> _Trial:
        if width not in self._trials:
            frame = self._frame(width)
            (x, x_error), (y, y_error) = (frame.rounded(rows.copy()) for rows in self._tried)
            sums = _half_squared_distances(x, y).astype(np.int64) % _SUMS
            passing = np.bincount(sums, minlength=_SUMS).cumsum() / len(sums)
            self._trials[width] = _Trial(frame, max(x_error, y_error), passing)
        return self._trials[width]

    def _frame(self, width: int) -> Frame:
        """Return a frame with the largest scale at which few values clip and few sums overflow."""
        axes = turn = None
        if width < self._length:
            axes = np.ascontiguousarray(self._axes[:, : width - 1])
            turn = np.linalg.qr(self._rng.standard_normal((axes.shape[1] + 1, width)).T)[0].T
        x, y = (Frame(self._centre, axes, turn).placed(rows.copy()) for rows in self._tried)
        largest = np.quantile(np.abs(np.append(x, y)), 0.999)
        farthest = np.quantile(_half_squared_distances(x, y), 0.9999)
        inverse = max(largest / native.LARGEST_COORDINATE, math.sqrt(1.2 * farthest / _SUMS))
        return Frame(self._centre, axes, turn, 1 / max(float(inverse), _SLACK))

    @cached_property
    def _tried(self) -> list[Floats]:
        """Rows of each side to try frames on. The axes' own sample would fit them too well."""
        return [self._drawn(self._inputs[side], _TRIED_ROWS) for side in (0, -1)]

    @cached_property
    def _tried_radii(self) -> Floats:
        return np.sort(_half_squared_distances(*self._tried))

    @cached_property
    def _centre(self) -> Floats:
        return np.concatenate(self._tried).mean(axis=0)  # type: ignore[no-any-return]

    @cached_property
    def _axes(self) -> Floats:
        """Orthonormal columns, the one with the most variance first."""
        is_short = self._length <= _MOST_AXES
        count = (_SAMPLED_ROWS if is_short else _MOST_AXES) // len(self._inputs)
        sample = np.concatenate([self._drawn(one, count) for one in self._inputs]) - self._centre
        if is_short:
            return np.linalg.eigh(sample.T @ sample)[1][:, ::-1]
        mixtures = np.linalg.eigh(sample @ sample.T)[1][:, ::-1][:, : _WIDTHS[-1]]
        return np.linalg.qr(sample.T @ mixtures)[0]

    def _drawn(self, rows: Standard, count: int) -> Floats:
        usable = rows.usable
        return rows.unit(np.sort(self._rng.choice(usable, min(count, len(usable)), replace=False)))


def _half_squared_distances(x: Floats, y: Floats) -> Floats:
    """Return half the squared distance of each row of x from each row of y, flattened."""
    halves: Floats = (np.vecdot(x, x)[:, None] + np.vecdot(y, y)) / 2 - x @ y.T
    return halves.ravel().clip(min=0)
