import numpy as np
import pytest

import closepair as cp


def uniform(rows, words=1):
    return np.random.default_rng(0).integers(0, 2**64, (rows, words), dtype=np.uint64)


def test_few_rows_and_hopeless_radii_are_scanned():
    assert cp.plan(uniform(100), radius=3).scheme == "scan"
    assert cp.plan(uniform(100_000), radius=25).scheme == "scan"


def test_many_rows_are_covered_in_few_rounds():
    plan = cp.plan(uniform(300_000), radius=3)
    assert (plan.scheme, plan.pairs) == ("cover", 0)
    assert plan.rounds <= 6


def test_sampling_is_chosen_only_when_allowed():
    x = uniform(200_000, 4)
    assert cp.plan(x, radius=52).scheme != "sample"
    assert cp.plan(x, radius=52, failure=0.1).scheme == "sample"


@pytest.mark.parametrize("shape", ["half constant", "bits in pairs", "misleading start"])
def test_skew_is_seen_and_worked_round(shape):
    x = uniform(100_000, 2)
    if shape == "half constant":
        x[:, 0] = 0
    elif shape == "bits in pairs":
        x = (x & 0x5555555555555555) * 3
    else:
        x[20_000:, 0] &= 0xFF
    plan, report = cp.plan(x, radius=6), cp.pairs_within(x, radius=6).report
    assert (report.method, report.rounds) == ("cover", plan.rounds)
    assert report.candidates < 1000 * len(x)
    assert 1 / 3 < plan.candidates / report.candidates < 3
