"""`correlated_pairs`: standardise, merge copies, then multiply or sketch, and check in double.

For the top k the threshold is not known. It falls in steps, each with a fresh sketch, until k pairs
reach it. A pair of the answer is then missed only if the first step that reached down to it did so.
"""

from __future__ import annotations

import math
import numbers
import warnings
from contextlib import closing
from dataclasses import asdict, replace
from functools import cache
from itertools import count
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from closepair.engine.run import Run
from closepair.errors import InputError, LimitError
from closepair.io.series.matching import aligned
from closepair.io.series.matrix import Series
from closepair.options import Keywords, Options, whole_number
from closepair.rows import check_size
from closepair.search.correlation.answers import BYTES_A_PAIR, Above, Strongest
from closepair.search.correlation.copies import Groups, Pairing, Scored
from closepair.search.correlation.parallel import single_threaded_blas
from closepair.search.correlation.planning import Survey
from closepair.search.correlation.product import product_scheme
from closepair.search.correlation.question import Question
from closepair.search.correlation.results import CorrelatedPairs, SeriesReport
from closepair.search.correlation.sketch import Sketch, sketch_schemes
from closepair.search.correlation.standard import Standard
from closepair.search.foresight import Foresight

if TYPE_CHECKING:
    from typing_extensions import Unpack

FAILURE = 1e-6
SIGNS = {"both": (1, -1), "positive": (1,), "negative": (-1,)}
_PLANNING_CELLS = 1 << 28  # A product with fewer terms is over before a sketch could be made.
_STEPS = [math.cos(math.pi * angle / 100) for angle in range(2, 42, 3)]
_STEP_GROWTH = 2.5
_STEPS_SHARE = 0.3  # Of a search at the known floor, the most to spend on raising that floor first.
_BYTES_A_ROW = 160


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

    NaN and masked values take their row's mean. Constant rows are skipped. The report counts both.

    `failure` is 1e-6 by default: the chance of missing any one pair. `failure=0` or `method="scan"`
    is exact, by a matrix product. See `help(closepair)` for the other options.

    >>> list(correlated_pairs([[1, 2, 3, 4], [4, 1, 1, 4], [8, 6, 4, 2]], min_r=0.9))
    [(0, 2, -1.0)]
    """
    sources = [x] if y is None else [x, y]
    inputs = [Series.of(source, alone=y is None) for source in sources]
    if any(map(_has_times_for_rows, sources)):
        warnings.warn(
            "the data frame's rows are dates or times, and it is rows that are correlated. To "
            "correlate its columns pass `df.T`; if you do mean the rows, pass `df.to_numpy()`",
            stacklevel=2,
        )
    if y is not None:
        inputs[1], note = aligned(*inputs)
        if note and inputs[1].observations != inputs[0].observations:
            warnings.warn(note, stacklevel=2)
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
    with single_threaded_blas(), Run(options) as run:
        pairing = _pairing(inputs, gap, options)
        sides = [pairing.x.rows] if pairing.within else [pairing.x.rows, pairing.y.rows]
        answer: Above | Strongest
        if k is None:
            answer = Above(pairing, float(min_r), options)
        else:
            usable = [len(side.usable) for side in sides]
            k = min(int(k), math.comb(usable[0], 2) if pairing.within else math.prod(usable))
            if not options.affords(2 * k * BYTES_A_PAIR):
                raise LimitError(
                    f"{k:,} pairs do not fit in the memory budget of "
                    f"{options.budget / 1e6:,.0f} MB; lower k"
                )
            answer = Strongest(pairing, k)
        if k != 0:
            _Search(Question(pairing, SIGNS[sign], k), answer, run).run()
        i, j, r = answer.pairs() if k != 0 else Scored.concatenate([])
    report = SeriesReport(
        **asdict(run.report()),
        constant=sum(side.constant for side in sides),
        missing=sum(side.missing for side in sides),
    )
    shape = len(inputs[0]), len(inputs[-1])
    return CorrelatedPairs(i.astype(np.int64), j.astype(np.int64), report, shape, r)


def _pairing(inputs: list[Series], gap: int, options: Options) -> Pairing:
    probe = np.random.default_rng(0).standard_normal(inputs[0].values.shape[1])
    probe /= np.linalg.norm(probe)
    sides = [
        Groups(
            Standard(series, probe, options),
            series.places if gap and series.places is not None else np.arange(len(series)),
        )
        for series in inputs
    ]
    if len(sides) == 1:  # A row's own number as its place keeps it from pairing with itself.
        return Pairing(sides[0], None, gap or 1)
    return Pairing(sides[0], sides[1], gap)


class _Search:
    def __init__(self, question: Question, answer: Above | Strongest, run: Run) -> None:
        self._question, self._answer, self._run = question, answer, run
        self._progress = run.progress = Foresight(run.options.progress)

    def run(self) -> None:
        question, options, pairing = self._question, self._run.options, self._question.pairing
        if 1 in question.signs:
            self._answer.add(pairing.inner())
        pairs = math.comb(len(pairing.x), 2) if pairing.within else len(pairing.x) * len(pairing.y)
        if not pairs:
            return
        small = options.method == "auto" and pairs * question.length < _PLANNING_CELLS
        if small or options.method == "scan" or not options.failure:
            self._step(None, options.seed)
        elif question.k is None:
            self._step(Survey(question, options).sketch(self._answer.floor.value), options.seed)
        else:
            self._descend(Survey(question, options), question.k)

    def _descend(self, survey: Survey, k: int) -> None:
        self._answer.add(survey.strongest(k))
        price, known = cache(survey.seconds), self._answer.floor
        steps, spent = _STEPS, 0.0
        for seed in count(self._run.options.seed):
            effort = _STEP_GROWTH * max(spent, price(_STEPS[0]))
            effort = min(effort, _STEPS_SHARE * price(known.value) - spent)
            floor = known.value
            while steps and steps[0] > known.value and price(steps[0]) <= effort:
                floor, *steps = steps
            sketch = survey.sketch(floor)
            self._step(sketch, seed)
            self._answer.pairs()  # Brings the known floor up to date.
            if sketch is None or floor <= known.value:
                return
            spent += sketch.seconds

    def _step(self, sketch: Sketch | None, seed: int) -> None:
        """Search with a sketch, or else multiply."""
        question, floor, options = self._question, self._answer.floor, self._run.options
        if sketch is None:
            searches = [product_scheme(question, floor, options.lanes)]
            self._run.failure = 0.0  # Whatever earlier steps missed, this finds.
        else:
            searches = list(sketch_schemes(question, sketch, floor, replace(options, seed=seed)))
        for number, (join, scheme) in enumerate(searches):
            self._progress.later = sum(later.seconds for _, later in searches[number + 1 :])
            with closing(self._run.batches(join, scheme)) as batches:
                for batch in batches:
                    self._answer.add(Scored._make(batch))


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
