"""A cover for very many rows of one word, whose rounds share few partition passes.

Split the positions into radius + 1 blocks, in a ring. As `cover.py` shows, a pair within the radius
then has a block with no difference that is followed by a block with at most one. So key on the
first, and on all but one part of the second:

    block 1    block 2
    xxxxxxxx   xxxx....       whichever part differs,
    xxxxxxxx   ....xxxx       one mask leaves it out

A plain cover has longer keys for as many rounds, but moves every row in each of them. Here the rows
move once a block, and moving is most of the cost when they far outgrow the cache.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from closepair.engine.partitions import bits_to_share_a_pass
from closepair.schemes import costs
from closepair.schemes.costs import Estimate
from closepair.schemes.masked import ROUNDS_ALWAYS_SHARED
from closepair.schemes.profile import Profile
from closepair.schemes.windows import Positions, Stage, Window

# An estimate counts one partition pass a block, and more rounds than this might not share one.
_MOST_PARTS = ROUNDS_ALWAYS_SHARED


class Shape(NamedTuple):
    parts: int  # The second block is cut into this many parts, so a pass has as many rounds.


def estimates(profile: Profile, radius: int, efficiency: float) -> list[Estimate[Shape]]:
    """Estimate each number of parts, if each position gave a key `efficiency` of its weight."""
    region, blocks = profile.join.region, radius + 1
    if not profile.layout.direct or not 1 < blocks <= len(profile.varying) // _MOST_PARTS:
        return []
    block_bits = efficiency * float(profile.weights.sum()) / blocks
    if block_bits < bits_to_share_a_pass(region.rows):
        return []

    def estimate(parts: int) -> Estimate[Shape]:
        met = region.pairs * 2 ** (-block_bits * (2 - 1 / parts))
        each_pass = costs.move_seconds(region.rows) + parts * costs.round_seconds(region.rows, met)
        return Estimate(blocks * each_pass, blocks * parts * met, Shape(parts))

    return [estimate(parts) for parts in range(2, _MOST_PARTS + 1)]


def stages(profile: Profile, radius: int, shape: Shape, positions: Positions) -> list[Stage]:
    """Return one stage that finds every pair within the radius. Blocks take positions in order."""
    layout, weights = profile.layout, profile.weights[positions]
    pieces = (radius + 1) * shape.parts
    piece = (pieces * (weights.cumsum() - weights / 2) / weights.sum()).astype(int)
    block = piece // shape.parts
    left_out = np.arange(pieces)[:, None]
    following = left_out // shape.parts
    keeps = (block == (following - 1) % (radius + 1)) | (block == following) & (piece != left_out)
    everything = np.sort(positions)
    masks = layout.window_masks(positions, keeps)
    return [Stage(Window(layout, [everything]), everything, masks, radius)]
