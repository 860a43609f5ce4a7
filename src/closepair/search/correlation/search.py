"""`correlated_pairs`: checks the question, and puts it to the pipeline with Pearson's measure."""

from __future__ import annotations

import math
import numbers
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch
from closepair.engine.parallel import pieces, single_threaded_blas
from closepair.engine.run import Run
from closepair.errors import InputError, LimitError, warn
from closepair.io.series.matching import aligned
from closepair.measures.pearson.genotypes import Genotypes
from closepair.measures.pearson.measure import Pearson
from closepair.measures.pearson.scorer import Scorer
from closepair.measures.pearson.standard import Standard
from closepair.options import Keywords, Options, whole_number
from closepair.results import counted
from closepair.rows import check_size
from closepair.search.copies import Copies, Groups
from closepair.search.correlation.misfits import warn_of_misfits
from closepair.search.correlation.results import CorrelatedPairs, SeriesReport
from closepair.search.problem import Problem
from closepair.series import Series

if TYPE_CHECKING:
    from typing_extensions import Unpack

FAILURE = 1e-6
SIGNS = {"both": 0, "positive": 1, "negative": -1}
_BYTES_A_ROW = 160
_CELLS_AT_ONCE = 1 << 24

Side = Standard | Genotypes


def correlated_pairs(
    x: Any,
    y: Any = None,
    *,
    min_r: float | None = None,
    k: int | None = None,
    sign: Literal["both", "positive", "negative"] = "both",
    **options: Unpack[Keywords],
) -> CorrelatedPairs:
    """The pairs of rows with the largest Pearson's r, computed in double precision.

    `x` holds numbers of any dtype, in the shape (series, observations). With one input i < j; with
    two, i indexes `x` and j indexes `y`, either of which may be a single series.

    Give `min_r` for every pair with |r| >= min_r, ordered by (i, j); or `k` for the k pairs with
    the largest |r|, ordered by (-|r|, i, j). `sign` keeps only the positive or the negative ones.

    Two data frames are matched by the names of their columns.

    NaN and masked values are missing. With `missing="skip"` each pair rests on the values that both
    its rows have, as in pandas and PLINK, and the result's `n` counts those. Otherwise a missing
    value takes its row's mean, which weakens r. Constant rows are skipped.

    `failure` is 1e-6 by default: the chance of missing any one pair. `failure=0` or `method="scan"`
    is exact. See `help(closepair)` for the other options.

    >>> list(correlated_pairs([[1, 2, 3, 4], [4, 1, 1, 4], [8, 6, 4, 2]], min_r=0.9))
    [(0, 2, -1.0)]
    """
    sources = [x] if y is None else [x, y]
    inputs = [Series.of(source, alone=y is None) for source in sources]
    if any(map(_has_times_for_rows, sources)):
        warn(
            "the data frame's rows are dates or times, and it is rows that are correlated. To "
            "correlate its columns pass `df.T`; if you do mean the rows, pass `df.to_numpy()`"
        )
    if y is not None:
        inputs[1], note = aligned(*inputs)
        if note and inputs[1].observations != inputs[0].observations:
            warn(note)
    return correlated_series(inputs, min_r, k, sign, 0, options)


def _has_times_for_rows(source: Any) -> bool:
    kind = getattr(getattr(source, "index", None), "inferred_type", "")
    return kind.startswith(("date", "time", "period")) and source.ndim == 2


def correlated_series(
    inputs: list[Series], min_r: Any, k: Any, sign: str, gap: int, keywords: Keywords
) -> CorrelatedPairs:
    """The same for one or two `Series`, without pairs whose places are less than `gap` apart."""
    options = Options.of({"failure": FAILURE, **keywords})
    _check_question(min_r, k, sign, options)
    _check_inputs(inputs, options)
    for series in inputs:
        warn_of_misfits(series)
    with single_threaded_blas(), Run(options) as run:
        sides = _sides(inputs, options)
        missing = sum(int(side.gaps[side.usable].sum()) for side in sides)
        skips = options.missing == "skip"
        if missing and options.missing is None:
            warn(
                f"{counted(missing, 'missing value')} took the row's mean, which weakens "
                "correlations and can hide pairs. To leave them out pair by pair, as PLINK and "
                'pandas do, pass --missing skip, or missing="skip" in Python; `mean` keeps this'
            )
        copies = _copies(inputs, sides, gap, exactly=skips and missing > 0)
        if k is not None:
            usable = [len(side.usable) for side in sides]
            k = min(int(k), math.comb(usable[0], 2) if copies.within else math.prod(usable))
        scorer = Scorer(
            x=sides[0],
            y=sides[-1],
            x_rows=copies.x.firsts,
            y_rows=copies.y.firsts,
            sign=SIGNS[sign],
            allowed=copies.allowed if gap else None,
            k=k,
        )
        problem = Problem(Pearson(scorer, copies.within, options), copies, run)
        if k is None:
            pairs = problem.within(1 - float(min_r), partial(_too_many, copies, min_r, options))
        else:
            pairs = problem.closest(problem.widening(k))
    wanted = sum(len(series) - series.unwanted for series in inputs)
    constant = wanted - sum(len(side.usable) for side in sides)
    return CorrelatedPairs(
        i=pairs.i.astype(np.int64),
        j=pairs.j.astype(np.int64),
        report=SeriesReport(
            **asdict(run.report()), constant=constant, missing=missing, _skips=skips
        ),
        _shape=(len(inputs[0]), len(inputs[-1])),
        r=pairs.score.astype(np.float64, copy=False),
        n=_shared_values(sides[0], sides[-1], pairs),
    )


def _sides(inputs: list[Series], options: Options) -> list[Side]:
    """Genotypes are counted, unless their gaps are to hold a mean, which is no whole number."""
    genotypes: list[Side] = []
    for series in inputs:
        side = Genotypes.of(series, options)
        if side is None or (options.missing != "skip" and side.gaps[side.usable].any()):
            return [Standard(series, options) for series in inputs]
        genotypes.append(side)
    return genotypes


def _copies(inputs: list[Series], sides: list[Side], gap: int, exactly: bool) -> Copies:
    groups = [
        Groups(side.first_copies(exactly), side.usable, series.places if gap else None)
        for series, side in zip(inputs, sides, strict=True)
    ]
    return Copies(groups[0], groups[1] if len(groups) > 1 else None, gap)


def _shared_values(x: Side, y: Side, pairs: Batch) -> NDArray[np.int64]:
    """How many values both rows of each pair have."""
    x_gaps, y_gaps = x.gaps[pairs.i], y.gaps[pairs.j]
    shared: NDArray[np.int64] = x.length - x_gaps - y_gaps
    both = np.flatnonzero((x_gaps > 0) & (y_gaps > 0))
    for part in pieces(len(both), _CELLS_AT_ONCE // x.length):
        i, j, _ = pairs.take(both[part])
        shared[both[part]] = np.bitwise_count(x.present[i] & y.present[j]).sum(axis=1)
    return shared


def _too_many(copies: Copies, min_r: float, options: Options, count: int) -> str:
    groups = max(copies.x, copies.y, key=lambda side: side.sizes.max())
    largest = groups.sizes.argmax()
    cause = f" Row {groups.firsts[largest]:,} has {groups.sizes[largest] - 1:,} copies."
    return (
        f"at least {count:,} pairs reach a correlation of {float(min_r):.4g}, too many for the "
        f"memory budget of {options.budget / 1e6:,.0f} MB."
        f"{cause if groups.sizes[largest] > 100 else ''} Raise the threshold, or ask for the top k"
    )


def _check_question(min_r: Any, k: Any, sign: str, options: Options) -> None:
    if (min_r is None) == (k is None):
        raise InputError("give either min_r, for all the pairs that reach it, or k, for the top k")
    if k is not None:
        whole_number("k", k)
    elif (
        not isinstance(min_r, numbers.Real) or isinstance(min_r, bool) or not 0 <= float(min_r) <= 1
    ):
        raise InputError(
            f"min_r must be from 0 to 1, not {min_r!r}; for r <= -0.8, ask for 0.8 and the "
            "negative sign"
        )
    if not isinstance(sign, str) or sign not in SIGNS:
        raise InputError(f"sign must be one of {', '.join(SIGNS)}, not {sign!r}")
    if options.missing == "letter":
        raise InputError("missing can be skip or mean for correlation; letter is for DNA")
    if options.method not in ("auto", "scan") and not options.failure:
        raise InputError(
            "this method searches sketches of the series, which can miss a pair; allow a failure "
            "such as 1e-6, or use the scan method, which is exact"
        )


def _check_inputs(inputs: list[Series], options: Options) -> None:
    lengths = [series.values.shape[1] for series in inputs]
    if lengths[0] != lengths[-1]:
        raise InputError(
            f"the first input's series have {lengths[0]:,} values but the second's have "
            f"{lengths[-1]:,}; only series of one length can be compared"
        )
    if lengths[0] < 2:
        raise InputError(
            f"a correlation takes at least 2 values in each series, but there is {lengths[0]}; "
            "if the series are the columns, transpose the matrix"
        )
    rows = sum(map(len, inputs))
    check_size(rows, 0)
    if not options.affords(rows * _BYTES_A_ROW):
        raise LimitError(
            f"{rows:,} series take {rows * _BYTES_A_ROW / 1e6:,.0f} MB beside their values; raise "
            f"the memory budget from {options.budget / 1e6:,.0f} MB"
        )
