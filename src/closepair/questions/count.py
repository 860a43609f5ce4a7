"""How many pairs lie within a radius: counted, or predicted with the cost of finding them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from closepair.engine.run import Run
from closepair.engine.scheme import Scheme
from closepair.options import Options
from closepair.questions.copies import merged
from closepair.questions.problem import Problem
from closepair.questions.reducers import Histogram
from closepair.results import Plan

_FIRST_SAMPLE = 128
_PAIRS_BEHIND_A_PLAN = 20_000


def counts(problem: Problem, radius: int, run: Run) -> NDArray[np.int64]:
    """Return the number of pairs at each whole distance from 0 to the radius."""
    reach = min(radius, problem.metric.farthest)
    distinct, copies = merged(problem, reach, run)
    histogram = Histogram(radius, copies.weights if copies else None)
    if copies:
        histogram.add(copies.inner(problem.metric, reach))
    distinct.fold(reach, histogram, run)
    return histogram.counts


def expected_pairs(problem: Problem, radius: float, options: Options, enough: int = 100) -> float:
    """Estimate the number of pairs within the radius, from a sample of the rows.

    Close pairs cost time, so the sample stops growing once it holds `enough` of them.
    """
    if not problem.pairs:
        return 0
    rng = np.random.default_rng(options.seed)
    most = 256 + 4 * math.isqrt(max(len(problem.x), len(problem.other)))
    sides = [problem.x] if problem.within else [problem.x, problem.other]
    drawn = [rng.choice(len(side), min(len(side), most), replace=False) for side in sides]
    run, size = Run(replace(options, method="scan", client=None, progress=False)), _FIRST_SAMPLE
    while True:
        sample = problem.between(*(rows[:size] for rows in drawn))
        found = sum(batch.size for batch in sample.batches(radius, run))
        if found >= enough or size >= max(map(len, drawn)):
            return found * problem.pairs / sample.pairs
        size *= 4


def planned_schemes(problem: Problem, radius: float, run: Run) -> list[Scheme]:
    """Return the schemes that would find all the pairs within the radius, without their tasks."""
    return _schemes(merged(problem, radius, run, across_gaps=True)[0], radius, run)


def planned(problem: Problem, radius: float, run: Run) -> Plan:
    """Predict what a search for all the pairs within the radius would do."""
    distinct, _ = merged(problem, radius, run, across_gaps=True)
    options, schemes = run.options, _schemes(distinct, radius, run)
    pairs = expected_pairs(problem, radius, options, _PAIRS_BEHIND_A_PLAN)
    candidates = sum(scheme.candidates for scheme in schemes)
    if any(scheme.name == "prefix" for scheme in schemes):
        # This scheme cannot count its candidates before its index is built. They are the close
        # pairs of distinct rows, and usually few others.
        close = pairs
        if distinct.pairs < problem.pairs:
            close = expected_pairs(distinct, radius, options, _PAIRS_BEHIND_A_PLAN)
        candidates = max(candidates, close)
    memory = max((scheme.memory for scheme in schemes), default=0)
    return Plan(
        scheme=schemes[-1].name if schemes else "scan",
        rounds=sum(scheme.rounds for scheme in schemes),
        seconds=sum(scheme.seconds for scheme in schemes) / options.lanes,
        memory=min(memory * options.lanes, options.budget),
        candidates=round(candidates),
        pairs=round(pairs),
    )


def _schemes(problem: Problem, radius: float, run: Run) -> list[Scheme]:
    sweeps = (measure.sweep(radius) for measure in problem.measures(run))
    return [replace(scheme, tasks=()) for sweep in sweeps for scheme in sweep.schemes]
