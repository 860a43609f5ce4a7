"""The sample scheme misses as often as it says."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest
from scipy.stats import binom

import closepair as cp
from closepair.schemes import sample
from closepair.schemes.masked import Masked
from closepair.schemes.sample import Shape


def test_the_chance_of_a_miss_equals_the_exact_fraction():
    shape = Shape(positions=200, cells=64, key=12, allowed=9, masks=5, stages=3)
    finds = sum(
        Fraction(comb(30, w) * comb(170, 64 - w), comb(200, 64))
        * (1 - (1 - Fraction(comb(64 - w, 12), comb(64, 12))) ** 5)
        for w in range(10)
    )
    assert shape.misses(np.array([30]))[0] == pytest.approx(float((1 - finds) ** 3), rel=1e-9)
    assert np.all(np.diff(shape.misses(np.arange(60))) > -1e-12)


@pytest.mark.parametrize(("width", "radius"), [(48, 6), (256, 40)])
@pytest.mark.parametrize("differences", ["scattered", "in one run"])
def test_misses_keep_to_the_binomial_bound(width, radius, differences):
    rng = np.random.default_rng(width)
    x = rng.random((3000, width)) < 0.5
    flipped = np.arange(radius) if differences == "in one run" else rng.permutation(width)[:radius]
    x[1] = x[0]
    x[1, flipped] ^= True
    packed, seeds = np.packbits(x, axis=1), 150
    results = [
        cp.pairs_within(packed, radius=radius, method="sample", failure=0.3, seed=seed, threads=1)
        for seed in range(seeds)
    ]
    stated = np.mean([pairs.report.failure for pairs in results])
    misses = sum((0, 1, radius) not in list(pairs) for pairs in results)
    assert all(not pairs.report.exact and pairs.report.failure <= 0.3 for pairs in results)
    assert binom.ppf(1e-4, seeds, stated) <= misses <= binom.isf(1e-4, seeds, stated)


def test_the_masks_that_run_are_not_those_that_were_priced(monkeypatch):
    """Choosing the cheapest of several draws would favour one that misses the pairs."""
    draws, ran = [], []
    draw, to_scheme = sample.stages, Masked.scheme
    monkeypatch.setattr(sample, "stages", lambda *given: draws.append(draw(*given)) or draws[-1])
    monkeypatch.setattr(Masked, "scheme", lambda it, n: ran.append(it.stages) or to_scheme(it, n))
    x = np.random.default_rng(0).integers(0, 2**64, 5000, dtype=np.uint64)
    cp.pairs_within(x, radius=4, method="sample", failure=0.1)
    *priced, final = draws
    assert ran == [final]
    assert priced
    assert all(set(stages[0].masks).isdisjoint(final[0].masks) for stages in priced)
