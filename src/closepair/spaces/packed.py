"""What the spaces of bits and letters share: their rows are words, and copies are equal words."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from closepair.engine import native
from closepair.engine.join import Join, Numbers
from closepair.errors import LimitError
from closepair.options import Options
from closepair.rows import Indices, Rows
from closepair.schemes import costs
from closepair.schemes.profile import Profile
from closepair.schemes.scan import scan_seconds
from closepair.spaces.base import Space

if TYPE_CHECKING:
    from typing_extensions import Self

FEW_PAIRS = 1 << 18  # Even if so many pairs are all close, listing them takes no time.
_MERGE_SECONDS_A_ROW = 50 * costs.NANO
_BEARABLE_PAIRS_A_ROW = 1000
_LISTED_PAIR = 8 * costs.NANO


@dataclass(frozen=True, eq=False)
class PackedSpace(Space):
    setting_up_seconds = 4e-4

    rows: Rows

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Indices | slice) -> Self:
        return replace(self, rows=self.rows.take(rows))

    def join(self, other: Self | None) -> Join:
        return Join(self.rows, None if other is None else other.rows)

    def first_copies(self) -> Numbers:
        return native.first_identical(self.rows.words)

    def is_worth_merging(self, other: Self | None, radius: float, options: Options) -> bool:
        join = self.join(other)
        if join.pairs <= FEW_PAIRS or not (profile := Profile(join, options.seed)).shows_copies:
            return False
        rows = join.region.rows
        pairs_a_row = profile.pairs_within(int(radius)) / rows
        if pairs_a_row < 1 and scan_seconds(join) < 3 * rows * _MERGE_SECONDS_A_ROW:
            return False
        if options.affords(needed := rows * (32 + 8 * join.x.word_count)):
            return True
        if profile.pairs_within(0) > _BEARABLE_PAIRS_A_ROW * rows:
            raise LimitError(
                f"so many rows are identical that they must be merged first, which takes "
                f"{needed / 1e6:,.0f} MB; raise the memory budget from "
                f"{options.budget / 1e6:,.0f} MB, or remove the copies"
            )
        return False

    def scan_seconds(self, other: Self) -> float:
        return scan_seconds(self.join(other))

    @property
    def pair_seconds(self) -> float:
        return _LISTED_PAIR + self.rows.word_count * costs.NANO
