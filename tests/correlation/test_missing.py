"""`missing="skip"` agrees with pandas's pairwise `corr`, whatever the method."""

import warnings

import brute
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import closepair as cp

pytestmark = pytest.mark.slow

SIGNS = {"both": np.abs, "positive": np.positive, "negative": np.negative}
ROUNDING = 1e-10  # pandas's own rounding error.


def walks(rng, count, length, masked):
    """Like share prices: related, drifting, and of very different sizes."""
    steps = rng.standard_normal((1 + count // 4, length))[rng.integers(1 + count // 4, size=count)]
    steps = steps * rng.choice([-1, 1], (count, 1)) + rng.random((count, 1)) * rng.random(
        steps.shape
    )
    return brute.with_gaps(rng, steps.cumsum(axis=1) * 10 ** rng.uniform(-3, 3, (count, 1)), masked)


def ratings(rng, count, length, masked):
    """Few values and many copies, so that sides are often constant and pairs often tie."""
    x = brute.with_gaps(rng, rng.choice([1.0, 1, 1, 4, 5], (1 + count // 2, length)), masked)
    return x[rng.integers(len(x), size=count)]


def check(x, cut, sign="both", min_r=None, k=None, **options):
    r, shared = pd.DataFrame(x.T).corr().to_numpy(), ~np.isnan(x) @ (~np.isnan(x.T)).astype(int)
    if cut is None:
        inputs, r = [x], np.where(np.triu(np.ones_like(r), 1), r, np.nan)
    else:
        inputs, r, shared = [x[:cut], x[cut:]], r[:cut, cut:], shared[:cut, cut:]
    pairs = cp.correlated_pairs(*inputs, min_r=min_r, k=k, sign=sign, missing="skip", **options)

    found = list(zip(pairs.i.tolist(), pairs.j.tolist(), strict=True))
    assert len(set(found)) == len(found)
    np.testing.assert_allclose(pairs.r, r[pairs.i, pairs.j], atol=ROUNDING, equal_nan=False)
    np.testing.assert_array_equal(pairs.n, shared[pairs.i, pairs.j])
    floor, strengths = min_r or 0, SIGNS[sign](pairs.r)
    assert (strengths >= floor - 1e-12).all()
    left_out = SIGNS[sign](r)
    left_out[pairs.i, pairs.j] = np.nan
    if k is None:
        assert found == sorted(found)
    else:
        ranks = list(zip(-strengths, found, strict=True))
        assert (ranks, len(ranks) <= k) == (sorted(ranks), True)
        floor = strengths.min(initial=2) + ROUNDING if len(ranks) == k else 0
    assert not (left_out >= floor - 1e-14).any()
    return pairs


@pytest.mark.parametrize("make", [walks, ratings, brute.genotypes])
@pytest.mark.parametrize("masked", [0, 0.05, 0.6, 0.95])
@settings(max_examples=25)
@given(st.data())
def test_from_no_gaps_to_nearly_all(make, masked, data):
    rng = np.random.default_rng(data.draw(st.integers(0, 10**6)))
    count, length = data.draw(st.integers(2, 90)), data.draw(st.sampled_from([3, 20, 65, 600]))
    goals = st.sampled_from([{"min_r": r} for r in (0, 0.1, 0.5, 0.9, 1)])
    check(
        make(rng, count, length, masked),
        cut=data.draw(st.none() | st.integers(1, count - 1)),
        sign=data.draw(st.sampled_from(list(SIGNS))),
        method=data.draw(st.sampled_from(["auto", "scan", "cover"])),
        threads=data.draw(st.integers(1, 3)),
        **data.draw(goals | st.fixed_dictionaries({"k": st.integers(0, 300)})),
    )


@pytest.mark.parametrize("make", [walks, brute.genotypes])
@pytest.mark.parametrize("goal", [{"min_r": 0.97}, {"k": 3000}], ids=str)
def test_many_tiles_in_little_memory(make, goal):
    x = make(np.random.default_rng(0), 1100, 60, 0.2)
    assert check(x, None, failure=0, memory="16MB", **goal).report.exact
    check(x, 400, method="sample", **goal)


def test_a_shared_stretch_that_is_tiny_beside_the_rest_of_its_row():
    rng = np.random.default_rng(0)
    x = 1e-6 * rng.standard_normal((30, 40))
    x[:15, :20] = 1e6 * rng.standard_normal((15, 20))
    x[15:, :20], x[15:, 20:] = np.nan, x[:15, 20:] + 0.1 * x[15:, 20:]
    assert len(check(x, 15, min_r=0.9)) == 15


def test_rows_with_no_overlap_or_a_constant_side_have_no_r():
    gap = np.nan
    x = [[1, 2, 3, gap, gap, gap], [gap, gap, gap, 1, 2, 4], [5, 5, 5, 2, 4, 8]]
    pairs = cp.correlated_pairs(x, min_r=0, missing="skip")
    assert pairs.to_pandas().to_dict("list") == {"i": [1], "j": [2], "r": [1], "n": [3]}


def test_gaps_take_the_mean_with_a_warning_until_the_user_chooses():
    x = walks(np.random.default_rng(0), 12, 30, 0.3)
    with pytest.warns(UserWarning, match='missing="skip"'):
        unset = cp.correlated_pairs(x, min_r=0)
    filled = np.where(np.isnan(x), np.nanmean(x, axis=1, keepdims=True), x)
    np.testing.assert_allclose(unset.r, np.corrcoef(filled)[np.triu_indices(12, 1)], atol=1e-13)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert list(cp.correlated_pairs(x, min_r=0, missing="mean")) == list(unset)
        assert list(cp.correlated_pairs(filled, k=1).to_pandas()) == ["i", "j", "r"]


@pytest.mark.parametrize(
    ("search", "missing"),
    [
        (lambda **o: cp.correlated_pairs(np.eye(3), k=1, **o), "letter"),
        (lambda **o: cp.correlated_pairs(np.eye(3), k=1, **o), "drop"),
        (lambda **o: cp.closest_pair(["ACGT", "ACGN"], **o), "mean"),
    ],
)
def test_a_choice_that_does_not_apply_is_refused(search, missing):
    with pytest.raises(cp.InputError, match="missing"):
        search(missing=missing)
