"""When a round stops reading a variant, and the chance that a close pair then shares a key.

A round draws positions at random, with replacement, and reads every row there. The draws that lie
outside the commonest symbol so far are the row's members, and it stops as soon as it has enough. So
a rare variant is read until its first few members, and a common one only briefly. The longer the
reading, the fewer are enough, since rare members say more. The key tells which draws were equal,
and not what they held:

    draws   0 0 1 0 2 1        2 2 1 2 0 1        0 0 ? 0 2 1
    key     a a b a c b        a a b a c b        a a a a b c,  a a b a b c,  a a b a c b

So it does not matter which allele a variant counts. A missing call is tried as every symbol.

The space promises that the symbols of a close pair correspond one to one at all but a share x of
the positions. For one of the two rows, it also promises a share p for each symbol: of the agreeing
positions, at least so many are called and hold another symbol.

Take the first l draws, of which the rule needs K(l) outside the commonest symbol. With chance
(1 - x)^l, none of them differs. Given that, each symbol leaves K(l) draws outside it, unless a
binomial of l and its p falls short. Both rows have then stopped, however their gaps are filled, and
some two fillings give one key. `chance` sums this over l. Rounds are independent, so all of R miss
the pair with a chance of at most (1 - chance)^R.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Numbers
from closepair.locks import cached_property
from closepair.schemes.binomial import Chances

WINDOW = 64  # The kernel reads so many draws at a time.
MOST_DRAWS = 1 << 14
_MOST_NEEDED = 64
_LENGTH_STEP = 1.05
_NEVER = 1e-12  # Stands for a share of 0, which has no logarithm.


@dataclass(frozen=True, eq=False)
class Rule:
    """From each of these lengths on, so many draws outside the commonest symbol are enough."""

    lengths: NDArray[np.int64]  # Rising, to a whole number of windows.
    needed: NDArray[np.int64]  # Falling, to 0.

    @classmethod
    def of(cls, key_bits: float, most_draws: int, gap_share: float) -> Rule:
        """Make a rule under which two unrelated rows share a key about once in 2^key_bits."""
        last = -(-most_draws // WINDOW) * WINDOW
        steps = np.ceil(_LENGTH_STEP ** np.arange(np.log(last) / np.log(_LENGTH_STEP)))
        lengths = np.union1d(steps.clip(max=last), [last]).astype(np.int64)
        members = np.arange(1, _MOST_NEEDED + 1)[:, None]
        density = np.minimum(members / lengths, 0.5)
        bits = -members * np.log2(shared_member(density, gap_share))
        is_enough = (bits >= key_bits) & (2 * members <= lengths)
        needed = np.where(is_enough.any(axis=0), 1 + is_enough.argmax(axis=0), last)
        needed[-1] = 0
        needed = np.minimum.accumulate(needed)
        return cls(lengths[needed < last], needed[needed < last])

    @property
    def draws(self) -> int:
        return int(self.lengths[-1])

    @cached_property
    def stops(self) -> tuple[Numbers, Numbers]:
        """The rule as the kernels read it: see `Draws` in cpp/kernels.h."""
        counts = np.arange(self.draws + 1)
        needed = np.append(self.draws, self.needed)[self.lengths.searchsorted(counts, "right")]
        by_minority = (-needed).searchsorted(-counts).clip(min=self.lengths[0])
        by_majority = (counts - needed).searchsorted(counts).clip(min=self.lengths[0])
        return by_minority.astype(np.uint32), by_majority.astype(np.uint32)

    def usual_stop(self, density: NDArray[Any]) -> NDArray[np.intp]:
        """Return the index of the length at which a typical row of each density stops."""
        return (-self.needed / self.lengths).searchsorted(-density)

    def chance(self, differing: Chances, outside: Chances) -> Chances:
        """Return the least chance that a round meets a pair with the share x and the shares p."""
        stopped = np.maximum(1 - sum(map(self._short, outside)), 0)
        agreeing = (1 - differing[:, None]) ** self.lengths
        chances: Chances = (stopped * -np.diff(agreeing, append=0)).sum(axis=1)
        return chances

    def _short(self, shares: Chances) -> Chances:
        """Return for each share and length the chance that too few draws fall in that share."""
        shares, each = np.unique(shares.clip(_NEVER, 1 - _NEVER), return_inverse=True)
        odds = (shares / (1 - shares))[:, None]
        exactly = np.exp(np.log1p(-shares)[:, None] * self.lengths)
        short = np.zeros_like(exactly)
        for count in range(self.needed[0]):
            short += exactly * (count < self.needed)
            exactly *= odds * (self.lengths - count) / (count + 1)
        return short[each]


def shared_member(density: NDArray[Any], gap_share: Any) -> NDArray[Any]:
    """Estimate the chance that two unrelated rows of this density can share their next member."""
    alike = (density - density**2 + gap_share) ** 2 + (density**2 + gap_share) ** 2
    chances: NDArray[Any] = alike / (density * (2 - density))
    return chances
