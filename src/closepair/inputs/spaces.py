"""Chooses the space in which some inputs are searched, from their content and the metric."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.advice import call, option
from closepair.contents import Bits, Categories, Letters, Series, Sets, kind_of
from closepair.errors import InputError, warn
from closepair.inputs.mostly_missing import warn_of_mostly_missing
from closepair.options import Options, is_number
from closepair.reading.arrays import UNLIKE_BYTES, is_signed_bytes
from closepair.results import Report, SeriesReport, counted
from closepair.rows import ACGTN
from closepair.spaces.base import Metric, Space
from closepair.spaces.hamming import HammingSpace
from closepair.vectors import Vectors

SKETCH_FAILURE = 1e-6
_FEW_SHARED_VALUES = 10
_SKIP = "pass " + option("missing", "skip")
_NUMBERS_HAVE_NO_BITS = (
    "the input was read as numbers, and not as bits; ask for a similarity, with "
    + option("metric", "cosine")
    + ", "
    + option("metric", "pearson")
    + " or "
    + option("metric", "r2")
)


@dataclass(frozen=True)
class Placed:
    """One input or two, as rows of a space."""

    spaces: Sequence[Space]
    records: Sequence[NDArray[np.int64] | None]  # Each row's record, or None if they are the same.
    reported: Callable[[Report], Report] = lambda report: report  # Adds what the space knows.
    setting: Callable[[], AbstractContextManager[Any]] = nullcontext  # Entered during a search.


@dataclass(frozen=True)
class Way:
    """How a metric is searched: what it asks of the reader, and which space the rows go into."""

    name: str
    place: Callable[[list[Vectors], Options], Placed]
    is_similarity: bool = True
    rows: str = "vectors"  # What it asks of the reader. See `Hints.wanted`.
    failure: float = 0  # The default for the option of that name.


def way_named(metric: object) -> Way:
    if not isinstance(metric, str) or metric not in _WAYS:
        raise InputError(option("metric") + f" must be one of {', '.join(_WAYS)}, not {metric!r}")
    return _WAYS[metric]


def usual_way(inputs: list[Vectors], is_similarity: bool | None) -> Way:
    """Return the Way for a search that names no metric.

    `is_similarity` says whether the search asks for a similarity or a distance. None allows either.
    """
    content = inputs[0]._content
    if is_similarity is None:
        is_similarity = any(x._records.molecules is not None for x in inputs)
    if isinstance(content, Categories):
        return _AGREEMENT if is_similarity else _WAYS["hamming"]
    if isinstance(content, Sets):
        return replace(_TANIMOTO, name="jaccard")
    if isinstance(content, Series):
        return _WAYS["cosine" if content.frequencies is None else "r2"]
    return _TANIMOTO if is_similarity else _WAYS["hamming"]


def radius_at(min_similarity: Any, metric: Metric) -> float:
    """Return the distance of a pair that just reaches the similarity."""
    lowest = 1 - metric.farthest
    if not is_number(min_similarity) or not lowest <= min_similarity <= 1:
        raise InputError(
            option("min_similarity") + f" must be from {lowest:g} to 1, not {min_similarity!r}"
        )
    # A float32 of 0.8 is a little more than 0.8, which its user did not mean.
    least = float(
        str(min_similarity) if isinstance(min_similarity, np.floating) else min_similarity
    )
    radius = float(metric.distances(np.array(least)))
    return radius if least == lowest else min(radius, math.nextafter(metric.farthest, 0))


def _hamming(inputs: list[Vectors], options: Options) -> Placed:
    contents = [vectors._content for vectors in inputs]
    if isinstance(contents[0], Series):
        raise InputError(_NUMBERS_HAVE_NO_BITS)
    if isinstance(contents[0], Sets):
        raise InputError(
            f"{kind_of(contents[0])} have no Hamming distance; give " + option("min_similarity")
        )
    if isinstance(contents[0], Categories):
        return _categories(inputs, options, is_similarity=False)
    _check_missing(inputs, options.missing)
    spaces: Sequence[Space] = [HammingSpace(vectors._rows) for vectors in inputs]
    poses = [c.poses for c in contents if isinstance(c, Bits) and c.poses is not None]
    if poses:
        from closepair.spaces.mirrors import MirrorsSpace

        spaces = list(map(MirrorsSpace, poses))
    elif options.missing == "skip" and inputs[0]._rows.alphabet == ACGTN:
        from closepair.spaces.alignment import AlignmentSpace, gaps_in

        for vectors in inputs:
            warn_of_mostly_missing(vectors, gaps_in(vectors._rows))
        spaces = [AlignmentSpace(vectors._rows) for vectors in inputs]
    return Placed(spaces, [vectors._records.of_rows for vectors in inputs])


def _categories(inputs: list[Vectors], options: Options, *, is_similarity: bool) -> Placed:
    from closepair.spaces.categories import CategorySpace

    if options.missing not in (None, "skip"):
        raise InputError("a missing category is always skipped; leave out " + option("missing"))
    spaces = []
    for vectors in inputs:
        content = vectors._content
        assert isinstance(content, Categories)
        warn_of_mostly_missing(vectors, content.gaps)
        spaces.append(CategorySpace(content.codes, content.gaps, is_similarity))
    return Placed(spaces, [vectors._records.of_rows for vectors in inputs])


def _tanimoto(inputs: list[Vectors], options: Options) -> Placed:
    from closepair.spaces.tanimoto import TanimotoSpace

    content, instead = inputs[0]._content, "; use a distance, with " + option("radius")
    if isinstance(content, Series):
        raise InputError(_NUMBERS_HAVE_NO_BITS)
    if isinstance(content, Sets):
        return _jaccard(inputs, options)
    if isinstance(content, Categories):
        raise InputError("Tanimoto similarity is defined for bits; leave out " + option("metric"))
    if not isinstance(content, Bits):
        raise InputError("Tanimoto similarity is defined for bits, not DNA" + instead)
    columns = (x._content.better_column for x in inputs if isinstance(x._content, Bits))
    if better_column := next(filter(None, columns), ""):
        raise InputError(
            "the input was read from digests or a constant, whose similarity says nothing; pass "
            + option("column", better_column)
        )
    if content.poses is not None:
        raise InputError(option("mirrors") + " does not go with Tanimoto similarity" + instead)
    if is_signed_bytes(content.array, content.rows):
        warn(f"Tanimoto similarity counts the ones of packed int8 as they are. {UNLIKE_BYTES}")
    _check_missing(inputs, options.missing)
    spaces = [TanimotoSpace(vectors._rows) for vectors in inputs]
    return Placed(spaces, [vectors._records.of_rows for vectors in inputs])


def _jaccard(inputs: list[Vectors], options: Options) -> Placed:
    from closepair.engine.sets import SetRows
    from closepair.spaces.jaccard import JaccardSpace

    if options.missing is not None:
        raise InputError("a set has no missing values; leave out " + option("missing"))
    if options.method not in ("auto", "scan"):
        raise InputError(
            "sets are searched by their rarest members, or by a scan; leave out " + option("method")
        )
    contents = [vectors._content for vectors in inputs if isinstance(vectors._content, Sets)]
    spaces = [JaccardSpace(SetRows(c, np.arange(len(c), dtype=np.uint32))) for c in contents]
    return Placed(spaces, [vectors._records.of_rows for vectors in inputs])


def _cosine(inputs: list[Vectors], options: Options) -> Placed:
    from closepair.engine.parallel import single_threaded_blas
    from closepair.spaces.pearson.cosine import Directions, NotFiniteError
    from closepair.spaces.pearson.scorer import Strength
    from closepair.spaces.pearson.space import PearsonSpace, check_room

    series = _series_of(inputs, "a cosine")
    if options.missing is not None:
        raise InputError("a cosine takes no missing values; leave out " + option("missing"))
    if not series[0].width:
        raise InputError("the rows have no values")
    check_room(series, options)
    wholes = []
    for vectors, one, name in zip(inputs, series, ("first", "second"), strict=False):
        try:
            with single_threaded_blas():
                wholes.append(Directions(one, options))
        except NotFiniteError as error:
            where = f" of the {name} input" if inputs[1:] else ""
            raise InputError(
                f"row {vectors._records.of(np.array([error.row]))[0]:,}{where} holds {error}, so "
                "it has no cosine; correct or remove it"
            ) from None
    spaces = PearsonSpace.holding(wholes, Strength(sign=1, least=-1.0), options)
    zeros = sum(len(one) - one.unwanted for one in series) - sum(map(len, spaces))
    records = [x._records.of(space.rows) for x, space in zip(inputs, spaces, strict=True)]

    def reported(report: Report) -> Report:
        return SeriesReport(**asdict(report), constant=zeros, missing=0)

    return Placed(spaces, records, reported, single_threaded_blas)


def _series_of(inputs: list[Vectors], score: str) -> list[Series]:
    series = [vectors._content for vectors in inputs if isinstance(vectors._content, Series)]
    if isinstance(content := inputs[0]._content, Sets):
        raise InputError(
            f"{score} takes numbers, but the input was read as {kind_of(content)}; leave out "
            + option("metric")
        )
    if not series:
        raise InputError(
            f"{score} takes numbers, but the input was read as {content.unit}. Read it with "
            + option("form", "floats")
            + ", or for bits use "
            + option("metric", "tanimoto")
            + " or "
            + call("light_bulb", "lightbulb")
        )
    return series


def _check_missing(inputs: list[Vectors], missing: str | None) -> None:
    if missing == "mean":
        raise InputError(
            option("missing") + " can be skip or letter for vectors; mean is for correlation"
        )
    letters = [vectors._content for vectors in inputs if isinstance(vectors._content, Letters)]
    if missing != "skip" and (gap := next(filter(None, (c.first_gap for c in letters)), "")):
        raise InputError(
            f"{gap}, a gap or an ambiguous letter. To leave out the positions where either "
            "sequence of a pair has one, or an N, " + _SKIP
        )
    if missing is None and inputs[0]._rows.alphabet == ACGTN:
        warn(
            "N counts as a fifth letter, which differs from A, C, G and T. To leave out the "
            "positions where either sequence of a pair has an N, " + _SKIP + "; `letter` keeps this"
        )


def correlation(
    name: str, *, sign: int, is_squared: bool = False, least: float = 0.0, shows_n: bool = False
) -> Way:
    """Return the Way for a correlation. See `spaces.pearson.scorer.Strength` for the keywords.

    `shows_n` says that the answer counts each pair's shared values, so that few need no warning.
    """
    place = partial(_correlation, strength=(sign, is_squared, least), shows_n=shows_n)
    return Way(name, place, rows="series", failure=SKETCH_FAILURE)


def _correlation(
    inputs: list[Vectors], options: Options, strength: tuple[int, bool, float], shows_n: bool
) -> Placed:
    from closepair.engine.parallel import single_threaded_blas
    from closepair.reading.series.misfits import check_for_correlation
    from closepair.spaces.pearson.scorer import Strength
    from closepair.spaces.pearson.space import PearsonSpace

    series = _series_of(inputs, "a correlation")
    for one in series:
        check_for_correlation(one, options.missing)
    with single_threaded_blas():
        spaces = PearsonSpace.of(series, Strength(*strength), options)
    missing = sum(int(space.gaps.sum()) for space in spaces)
    if missing and options.missing is None:
        warn(
            f"{counted(missing, 'missing value')} took the row's mean, which weakens correlations "
            "and can hide pairs. To leave them out pair by pair, as PLINK and pandas do, "
            + _SKIP
            + "; `mean` keeps this"
        )
    if options.missing == "skip" and not shows_n:
        _check_overlap([space.gaps for space in spaces], series[0].width)
    constant = sum(len(one) - one.unwanted for one in series) - sum(map(len, spaces))

    def reported(report: Report) -> Report:
        skips = options.missing == "skip"
        return SeriesReport(**asdict(report), constant=constant, missing=missing, _skips=skips)

    records = [x._records.of(space.rows) for x, space in zip(inputs, spaces, strict=True)]
    return Placed(spaces, records, reported, single_threaded_blas)


def _check_overlap(gaps: list[NDArray[np.int64]], width: int) -> None:
    """Warn if a pair may share so few values that its r is strong by chance. Two always do."""
    worst = np.sort(gaps[0])[-2:] if len(gaps) == 1 else [side.max(initial=0) for side in gaps]
    if width - sum(worst) < min(_FEW_SHARED_VALUES, width / 2):
        warn(
            f"a row has only {width - max(worst):,} of {width:,} values, so some pairs may rest on "
            "so few that they are strong by chance. Remove such rows first, or use "
            + call("correlated_pairs", "correlated")
            + ", which counts each pair's values"
        )


_AGREEMENT = Way("hamming", partial(_categories, is_similarity=True))
_TANIMOTO = Way("tanimoto", _tanimoto, rows="bits or sets")
_WAYS = {
    "hamming": Way("hamming", _hamming, is_similarity=False),
    "tanimoto": _TANIMOTO,
    "jaccard": _TANIMOTO,
    "cosine": Way("cosine", _cosine, rows="embeddings", failure=SKETCH_FAILURE),
    "pearson": correlation("pearson", sign=1, least=-1.0),
    "r2": correlation("r2", sign=0, is_squared=True),
}
