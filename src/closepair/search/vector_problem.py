"""What a search among vectors starts from: the inputs, their copies, and the measure."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from closepair.arrays import UNLIKE_BYTES, is_signed_bytes
from closepair.engine import native
from closepair.engine.join import Join
from closepair.engine.run import Run
from closepair.errors import InputError, LimitError, warn
from closepair.measures.base import Measure
from closepair.measures.hamming import Hamming
from closepair.options import Keywords, Options, whole_number
from closepair.rows import ACGTN, BINARY, Rows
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
    def __init__(
        self, x: Any, y: Any, radius: Any, keywords: Keywords, min_similarity: Any = None
    ) -> None:
        """`min_similarity` asks for Tanimoto's measure. A search with no limit passes radius 0."""
        options = Options.of(keywords)
        run = Run(options)
        self.inputs = Inputs.of(x, y)
        self.join = join = self.inputs.join  # Becomes that of the distinct rows.
        self._is_tanimoto = min_similarity is not None
        if self._is_tanimoto and join.x.alphabet != BINARY:
            raise InputError("Tanimoto similarity is defined for bits, not DNA; use a distance")
        if self._is_tanimoto and self.inputs.x._poses is not None:
            raise InputError("--mirrors goes with a distance, not with Tanimoto similarity")
        if self._is_tanimoto and is_signed_bytes(self.inputs.x._array, join.x):
            warn(f"Tanimoto similarity counts the ones of packed int8 as they are. {UNLIKE_BYTES}")
        _check_missing(self.inputs, options.missing)
        bits = 0 if self._is_tanimoto else min(whole_number("radius", radius), join.x.length)
        self.radius = _radius_of(min_similarity) if self._is_tanimoto else bits
        profile = Profile(join, options.seed) if join.pairs > FEW_PAIRS else None
        copies = None
        if profile and _should_merge(profile, bits, options):
            copies = Copies(self._groups(join.x), None if join.y is None else self._groups(join.y))
            distinct = None if join.y is None else join.y.take(copies.y.firsts)
            self.join, profile = Join(join.x.take(copies.x.firsts), distinct), None
        super().__init__(self.measure_of(self.join, options, profile), copies, run)

    def measure_of(self, join: Join, options: Options, profile: Profile | None = None) -> Measure:
        """The problem's measure, over these rows. The rarer ones are imported on need."""
        if self._is_tanimoto:
            from closepair.measures.tanimoto import Tanimoto

            return Tanimoto(join, options)
        if self.inputs.x._poses is not None:
            from closepair.measures.mirrors import Mirrors

            return Mirrors(join, options)
        if options.missing == "skip" and join.x.alphabet == ACGTN and join.pairs:
            from closepair.measures.alignment import Alignment

            return Alignment(join, options)
        return Hamming(join, options, profile)

    def _groups(self, rows: Rows) -> Groups:
        first = native.first_identical(rows.words)
        if self._is_tanimoto:
            empty = np.flatnonzero(~rows.words.any(axis=1))
            first[empty] = empty
        return Groups(first)


def _radius_of(least: Any) -> float:
    if not isinstance(least, numbers.Real) or isinstance(least, bool) or not 0 <= float(least) <= 1:
        raise InputError(f"min_similarity must be from 0 to 1, not {least!r}")
    least = float(str(least) if isinstance(least, np.floating) else least)  # float32's 0.8 is more.
    return min(1 - least, math.nextafter(1, 0)) if least else 1.0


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


def _should_merge(profile: Profile, radius: int, options: Options) -> bool:
    """Whether there are enough copies to be worth finding."""
    join, rows = profile.join, profile.join.region.rows
    if not profile.shows_copies:
        return False
    pairs_a_row = profile.pairs_within(radius) / rows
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
