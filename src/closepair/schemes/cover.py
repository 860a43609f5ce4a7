"""The cover scheme: masks such that every close pair agrees under at least one of them.

Split the positions into blocks with dimensions t_1 + ... + t_b = radius + 1. A pair within the
radius has fewer than t_j differences in some block j. Give each position p of that block a label
v_p in GF(2)^t_j. So few labels cannot span the space, so some non-zero a is orthogonal to them
all, and the mask {p : <a, v_p> = 1} avoids every difference (Pagh, arXiv:1507.03225).

With t = 2 and labels 01, 10, 11 on positions p, q, r, the masks are {p, r}, {q, r} and {p, q}:
whichever one position differs, one mask leaves it out.

Going round the blocks in a ring, more is true. The sums of (differences - t) end below zero, so
from some block on every partial sum is below zero. A block's window may therefore be filled up
with the blocks after it, and allows fewer differences than the sum of their dimensions.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from closepair.schemes import costs, labels
from closepair.schemes.costs import Estimate
from closepair.schemes.profile import Profile
from closepair.schemes.windows import Positions, Stage, Window, WindowLayout

MOST_DIMENSION = 12


def estimates(profile: Profile, radius: int, efficiency: float) -> list[Estimate[int]]:
    """Price the best few numbers of blocks. A key gains `efficiency` of each position's weight."""
    layout, rows = profile.layout, profile.join.region.rows
    pairs = float(profile.join.region.pairs)
    count, total = len(profile.varying), efficiency * float(profile.weights.sum())
    if count <= radius:
        return [Estimate(costs.move_seconds(rows) + costs.round_seconds(rows, pairs), pairs, 1)]

    blocks = np.arange(-(-(radius + 1) // MOST_DIMENSION), radius + 2)
    least, larger = np.divmod(radius + 1, blocks)
    dimensions, copies = np.stack([least, least + 1]), np.stack([blocks - larger, larger])
    rounds = copies * (2.0**dimensions - 1)
    window_weight = total if layout.direct else 64 * efficiency
    key_bits = np.minimum(_key_bits(dimensions, copies, total), _kept(dimensions) * window_weight)
    met = pairs * np.exp2(-key_bits)
    each_round = costs.move_seconds(rows) + costs.round_seconds(rows, met)
    each_round = np.minimum(each_round, costs.sifted_round_seconds(profile.join.region, met))
    seconds = (rounds * each_round).sum(axis=0)
    if not layout.direct:
        seconds += blocks * costs.project_seconds(rows, 2, layout.words)
    all_met = (rounds * met).sum(axis=0)
    return [Estimate(seconds[k], all_met[k], int(blocks[k])) for k in seconds.argsort()[:12]]


def stages(profile: Profile, radius: int, block_count: int, positions: Positions) -> list[Stage]:
    """Return stages that find every pair within the radius. Blocks take the positions in order."""
    layout, weights = profile.layout, profile.weights
    if len(positions) <= radius:  # Every position could differ, so all rows are one group.
        window = Window(layout, [np.sort(positions)])
        return [Stage(window, positions[:0], np.zeros(1, np.uint64), radius)]

    least, larger = divmod(radius + 1, block_count)
    dimensions = np.repeat([least + 1, least], [larger, block_count - larger])
    reached = np.cumsum(weights[positions])
    key_bits = _key_bits(dimensions, np.ones_like(dimensions), reached[-1])
    ends = np.cumsum(np.maximum(key_bits, 0.1) / _kept(dimensions))
    cuts = (reached - weights[positions] / 2).searchsorted(ends[:-1] * reached[-1] / ends[-1])
    blocks = [np.sort(block) for block in np.split(positions, cuts)]
    masks = [
        _masks(layout, block, dimension, weights)
        for block, dimension in zip(blocks, dimensions.tolist(), strict=True)
    ]
    if layout.direct:
        everything = np.sort(positions)
        return [Stage(Window(layout, [everything]), everything, np.concatenate(masks), radius)]
    return [
        _ring_stage(layout, blocks, dimensions.tolist(), first, masks[first])
        for first in range(block_count)
    ]


def _kept(dimensions: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return the share of a block's weight that each of its masks keeps."""
    share: NDArray[np.float64] = 0.5 / (1 - 0.5**dimensions)
    return share


def _key_bits(
    dimensions: NDArray[np.int64], copies: NDArray[np.int64], total: float
) -> NDArray[np.float64]:
    """The fewest pairs meet when a block with one more dimension has keys one bit longer."""
    weight_a_bit = copies / _kept(dimensions)
    base = (total - (dimensions * weight_a_bit).sum(axis=0)) / weight_a_bit.sum(axis=0)
    bits: NDArray[np.float64] = np.maximum(base + dimensions, 0)
    return bits


def _masks(
    layout: WindowLayout, block: Positions, dimension: int, weights: NDArray[np.float64]
) -> NDArray[np.uint64]:
    cell_weights = np.bincount(layout.cells_of(block), weights[block])
    cells = np.argsort(-cell_weights, kind="stable")[: min(len(block), layout.cells)]
    return layout.window_masks(cells, labels.keeps(dimension, len(cells)))


def _ring_stage(
    layout: WindowLayout,
    blocks: list[Positions],
    dimensions: list[int],
    first: int,
    masks: NDArray[np.uint64],
) -> Stage:
    parts, allowed = [blocks[first]], dimensions[first] - 1
    for step in range(1, len(blocks)):
        following = (first + step) % len(blocks)
        part = blocks[following][: max(0, layout.cells - sum(map(len, parts)))]
        # Stop where a part would loosen the filter, not sharpen it.
        free = sum(map(len, parts)) - len(blocks[first]) / 2  # The key's bits are equal anyway.
        gain = _sharpness(free + len(part), allowed + dimensions[following]) - _sharpness(
            free, allowed
        )
        if len(part) < 4 * dimensions[following] and gain < 0.5:
            break
        parts.append(part)
        allowed += dimensions[following]
    return Stage(Window(layout, parts), blocks[first], masks, allowed)


def _sharpness(bits: float, allowed: int) -> float:
    """By how many standard deviations two random windows differ in more than is allowed."""
    return float((bits - 2 * allowed - 1) / max(1, bits) ** 0.5)
