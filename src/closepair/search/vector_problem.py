"""What a search among vectors starts from: the inputs, their copies, and the measure."""

from __future__ import annotations

from typing import Any

from closepair.engine import native
from closepair.engine.join import Join
from closepair.engine.run import Run
from closepair.errors import InputError, LimitError, warn
from closepair.measures.alignment import Alignment
from closepair.measures.base import Measure
from closepair.measures.hamming import Hamming
from closepair.options import Keywords, Options, whole_number
from closepair.rows import ACGTN
from closepair.schemes.profile import Profile
from closepair.schemes.scan import scan_seconds
from closepair.search.copies import Copies, Groups
from closepair.search.inputs import Inputs
from closepair.search.problem import Problem

FEW_PAIRS = 1 << 18  # Even if all of these are close, they are soon listed.
_MERGE_SECONDS_A_ROW = 50e-9
_BEARABLE_PAIRS_A_ROW = 1000
_SKIP = 'pass --missing skip, or missing="skip" in Python'


class VectorProblem(Problem):
    def __init__(self, x: Any, y: Any, radius: Any, keywords: Keywords) -> None:
        """A search with no radius of its own passes 0."""
        options = Options.of(keywords)
        run = Run(options)
        self.inputs = Inputs.of(x, y)
        _check_missing(self.inputs, options.missing)
        self.join = join = self.inputs.join  # Becomes that of the distinct rows.
        self.radius = min(whole_number("radius", radius), join.x.length)
        profile = Profile(join, options.seed) if join.pairs > FEW_PAIRS else None
        copies = _copies(profile, self.radius, options) if profile else None
        if copies:
            distinct = None if join.y is None else join.y.take(copies.y.firsts)
            self.join, profile = Join(join.x.take(copies.x.firsts), distinct), None
        super().__init__(measure_for(self.join, options, profile), copies, run)


def measure_for(join: Join, options: Options, profile: Profile | None = None) -> Measure:
    if options.missing == "skip" and join.x.alphabet == ACGTN and join.pairs:
        return Alignment(join, options)
    return Hamming(join, options, profile)


def _check_missing(inputs: Inputs, missing: str | None) -> None:
    if missing == "mean":
        raise InputError("missing can be skip or letter for vectors; mean is for correlation")
    if missing != "skip" and (gap := inputs.x._first_gap or inputs.y._first_gap):
        raise InputError(
            f"{gap}, a gap or an ambiguous letter. To leave out the positions where either "
            f"sequence of a pair has one, or an N, {_SKIP}"
        )
    if missing is None and inputs.join.x.alphabet == ACGTN:
        warn(
            "N counts as a fifth letter, which differs from A, C, G and T. To leave out the "
            f"positions where either sequence of a pair has an N, {_SKIP}; `letter` keeps this"
        )


def _copies(profile: Profile, radius: int, options: Options) -> Copies | None:
    """None if there are too few to be worth finding."""
    join, rows = profile.join, profile.join.region.rows
    if not profile.shows_copies:
        return None
    pairs_a_row = profile.pairs_within(radius) / rows
    if pairs_a_row < 1 and scan_seconds(join) < 3 * rows * _MERGE_SECONDS_A_ROW:
        return None
    if options.affords(needed := rows * (32 + 8 * join.x.word_count)):
        x = Groups(native.first_identical(join.x.words))
        return Copies(x, None if join.y is None else Groups(native.first_identical(join.y.words)))
    if profile.pairs_within(0) > _BEARABLE_PAIRS_A_ROW * rows:
        raise LimitError(
            f"so many rows are identical that they must be merged first, which takes "
            f"{needed / 1e6:,.0f} MB; raise the memory budget from "
            f"{options.budget / 1e6:,.0f} MB, or remove the copies"
        )
    return None
