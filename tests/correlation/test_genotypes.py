"""The kernels for rows of 0, 1 and 2, against sums that NumPy takes."""

import brute
import numpy as np
import pytest

import closepair as cp
from closepair.spaces.pearson.counting import Counting

pytestmark = pytest.mark.slow


def pairwise_r(x):
    """The sums are whole numbers, so they are exact."""
    called, values = ~np.isnan(x), (1, 2)
    people, counts = brute.shared(called, called), [brute.shared(x == a, called) for a in values]
    products = sum(a * b * brute.shared(x == a, x == b) for a in values for b in values)
    sums = counts[0] + 2 * counts[1]
    spreads = people * (counts[0] + 4 * counts[1]) - sums**2
    with np.errstate(invalid="ignore", divide="ignore"):
        return (people * products - sums * sums.T) / np.sqrt(spreads * spreads.T), people


def check(x, thresholds, **options):
    r, people = pairwise_r(x)
    for min_r in thresholds:
        pairs = cp.correlated_pairs(x, min_r=min_r, missing="skip", **options)
        i, j = np.nonzero(np.triu(abs(r) >= min_r - 1e-13, 1))
        assert len(i)
        np.testing.assert_array_equal([pairs.i, pairs.j, pairs.n], [i, j, people[i, j]])
        np.testing.assert_allclose(pairs.r, r[i, j], rtol=0, atol=2e-14)
        assert pairs.report.exact


@pytest.mark.parametrize(("count", "people"), [(1100, 37), (300, 513), (40, 4200)])
@pytest.mark.parametrize("masked", [0, 0.1])
@pytest.mark.kernels
def test_on_every_instruction_set(simd, count, people, masked):
    check(brute.genotypes(np.random.default_rng(count), count, people, masked), [0.9], failure=0)


@pytest.mark.parametrize("masked", [0, 0.01, 0.2, 0.6, 0.97])
@pytest.mark.parametrize("people", [12, 150])
def test_the_bounds_of_many_blocks_lose_no_pair(masked, people):
    x = brute.genotypes(np.random.default_rng(people), 1700, people, masked)
    check(x, [1, 0.9, 0.6], failure=0)


@pytest.mark.parametrize("masked", [0, 0.05])
def test_the_planner_counts_genotypes_when_that_is_cheapest(masked, monkeypatch):
    schemes = []
    plain = Counting.scheme
    monkeypatch.setattr(Counting, "scheme", lambda *given: schemes.append(1) or plain(*given))
    check(brute.genotypes(np.random.default_rng(0), 2500, 300, masked), [0.9])
    assert schemes


@pytest.mark.parametrize("code", [-127, -9, -1, 9])
def test_a_code_for_missing_calls_draws_a_warning(code):
    counts = np.random.default_rng(0).choice([0, 1, 2, code], (20, 50), p=[0.5, 0.3, 0.15, 0.05])
    with pytest.warns(UserWarning, match=f"0, 1, 2 and {code},"):
        cp.correlated_pairs(counts, k=1, missing="skip")
    masked = cp.correlated_pairs(np.ma.masked_equal(counts, code), k=1, missing="skip")
    assert masked.report.missing == (counts == code).sum()


def test_a_position_among_the_counts_draws_a_warning():
    counts = np.random.default_rng(0).binomial(2, 0.3, (20, 50))
    counts[:, 1] = np.arange(20) * 1000
    with pytest.warns(UserWarning, match=r"value 1 \(counting from 0\) dwarfs"):
        cp.correlated_pairs(counts, k=1)
