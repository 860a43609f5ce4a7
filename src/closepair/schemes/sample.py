"""The sample scheme: random masks, with the chance of a miss computed exactly.

A stage draws a window of C of the m positions, and R masks of k of the window's positions. Of a
pair's d differences, w fall in the window, and w is hypergeometric. The stage finds the pair if
w is at most `allowed` and some mask avoids all w, which each does with chance C(C-w, k)/C(C, k).
Stages are independent, so their chances of missing multiply. A nearer pair is missed less often.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.schemes import costs
from closepair.schemes.costs import Estimate
from closepair.schemes.profile import Profile
from closepair.schemes.windows import Stage, Window

Chances = NDArray[np.float64]

_MASKS_A_STAGE = np.array([1, 2, 4, 8, 16, 32, 64])
_MOST_ROUNDS = 1 << 20


@dataclass(frozen=True)
class Shape:
    positions: int  # m, in the module's docstring.
    cells: int  # C, the positions in a window.
    key: int  # k, the positions in a mask.
    allowed: int
    masks: int  # R, the masks in each stage.
    stages: int

    def misses(self, distances: NDArray[np.int64]) -> Chances:
        """Return the chance of missing a pair at each distance."""
        inside = np.arange(self.cells + 1)
        missed = (1 - _avoids(self.cells, inside, self.key)) ** self.masks
        missed[self.allowed + 1 :] = 1
        falls = _hypergeometric(self.positions, self.cells, distances[:, None], inside)
        chances: Chances = np.minimum((falls * missed).sum(axis=1), 1) ** self.stages
        return chances

    def with_repeats(self, repeats: int) -> Shape:
        """Set the number of stages, or of masks if one window already holds every position."""
        if self.cells == self.positions:
            return replace(self, masks=repeats)
        return replace(self, stages=repeats)


def estimates(
    profile: Profile, radius: int, failure: float, efficiency: float
) -> list[Estimate[Shape]]:
    """Return the best few shapes, if each position gave a key `efficiency` of its weight."""
    layout, rows = profile.layout, profile.join.region.rows
    count = len(profile.varying)
    if count <= radius:
        return []
    cells = min(count, layout.cells)
    weight = efficiency * float(profile.weights.sum()) / count
    key = np.arange(1, cells + 1)[:, None, None]
    masks = _MASKS_A_STAGE[: 1 if cells == count else None, None]
    inside = np.arange(cells + 1)  # The last axis: differences in the window, and so `allowed`.

    falls = _hypergeometric(count, cells, radius, inside)
    finds = np.cumsum(falls * (1 - (1 - _avoids(cells, inside, key)) ** masks), axis=2)
    repeats = np.ceil(math.log(failure) / np.log1p(-np.clip(finds, 1e-30, 1 - 1e-12)))

    met = profile.join.region.pairs * np.exp2(-weight * key)
    passes = np.cumsum(_binomial(cells - key, inside, 1 - 2**-weight), axis=2)
    each_pass = costs.CLOSE_WINDOWS + (0 if layout.direct else costs.FETCH_PAIR)
    each_round = (
        costs.move_seconds(rows) + costs.round_seconds(rows, met) + met * passes * each_pass
    )
    projection = costs.project_seconds(rows, min(cells, layout.words), layout.words)
    seconds = repeats * (masks * each_round + (0 if cells == count else projection))
    seconds[repeats * masks > _MOST_ROUNDS] = np.inf

    found = []
    for k in seconds.min(axis=(1, 2)).argsort()[:4].tolist():
        m, allowed = divmod(int(seconds[k].argmin()), cells + 1)
        if np.isfinite(seconds[k, m, allowed]):
            shape = Shape(count, cells, k + 1, allowed, int(masks[m, 0]), 1)
            shape = shape.with_repeats(int(repeats[k, m, allowed]))
            all_met = shape.masks * shape.stages * met[k, 0, 0]
            found.append(Estimate(seconds[k, m, allowed], all_met, shape))
    return found


def fitted(
    shape: Shape, radius: int, failure: float, spread: Chances | None
) -> tuple[Shape, float]:
    """Return the shape with the fewest repeats that keep to `failure`, and its chance of a miss.

    `spread` is the chance that the wanted pair lies at each distance up to the radius. Without
    it the pair is taken to lie at the radius, which is the worst case.
    """
    distances = np.array([radius]) if spread is None else np.arange(radius + 1)
    chances = np.ones(1) if spread is None else spread

    def miss(repeats: int) -> float:
        return float((chances * shape.with_repeats(repeats).misses(distances)).sum())

    ample = 2 * shape.masks * shape.stages
    repeats = 1 + bisect_left(range(1, ample), True, key=lambda count: miss(count) <= failure)
    # Even where no miss is possible this stays a randomised answer, so it never claims 0.
    return shape.with_repeats(repeats), max(miss(repeats), math.ulp(0))


def stages(profile: Profile, shape: Shape, rng: np.random.Generator) -> list[Stage]:
    layout = profile.layout
    first_cells = np.broadcast_to(np.arange(shape.cells) < shape.key, (shape.masks, shape.cells))
    drawn = []
    for _ in range(shape.stages):
        positions = np.sort(rng.choice(profile.varying, shape.cells, replace=False))
        masks = layout.window_masks(layout.cells_of(positions), rng.permuted(first_cells, axis=1))
        drawn.append(Stage(Window(layout, [positions]), positions, masks, shape.allowed))
    return drawn


def _avoids(cells: int, differences: Any, key: Any) -> Chances:
    """Return the chance that a random mask of `key` cells avoids all the differing cells."""
    chances: Chances = np.exp(_log_choose(cells - differences, key) - _log_choose(cells, key))
    return chances


def _hypergeometric(positions: int, cells: int, distance: Any, inside: Any) -> Chances:
    ways = _log_choose(distance, inside) + _log_choose(positions - distance, cells - inside)
    chances: Chances = np.exp(ways - _log_choose(positions, cells))
    return chances


def _binomial(trials: Any, successes: Any, chance: float) -> Chances:
    odds = chance**successes * (1 - chance) ** np.maximum(trials - successes, 0)
    chances: Chances = np.exp(_log_choose(trials, successes)) * odds
    return chances


def _log_choose(n: Any, k: Any) -> Chances:
    log_factorials = _log_factorials(1 << int(np.max(n)).bit_length())
    inside = np.clip(k, 0, n)
    ways = log_factorials[n] - log_factorials[inside] - log_factorials[n - inside]
    return np.where(inside == k, ways, -np.inf)


@cache
def _log_factorials(count: int) -> Chances:
    """Return log k! for each k below `count`, without SciPy, which is slow to import."""
    return np.array([math.lgamma(number + 1) for number in range(count)])
