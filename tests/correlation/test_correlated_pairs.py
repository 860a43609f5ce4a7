import _thread
import pickle

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st
from reading import placed
from scipy.stats import binom
from threadpoolctl import threadpool_info, threadpool_limits

import closepair as cp
from closepair.spaces.pearson import product

SIGNS = {"both": np.abs, "positive": np.positive, "negative": np.negative}


def related(rows, length, seed=0, families=None):
    """Noisy copies, of either sign, of some common rows."""
    rng = np.random.default_rng(seed)
    common = rng.standard_normal((families or rows // 3, length))
    x = common[rng.integers(len(common), size=rows)] * rng.choice([-2, 1], (rows, 1))
    return x + rng.random((rows, 1)) * rng.standard_normal((rows, length)) + 5


def brute(x, y=None, *, min_r=0, k=None, sign="both", allowed=True):
    with np.errstate(invalid="ignore", divide="ignore"):
        r = np.corrcoef(x) if y is None else np.corrcoef(x, y)[: len(x), len(x) :]
    wanted = (SIGNS[sign](r) >= min_r - 1e-13) & allowed
    i, j = np.nonzero(np.triu(wanted, 1) if y is None else wanted)
    order = slice(None) if k is None else np.argsort(-abs(r[i, j]).round(11), kind="stable")[:k]
    return i[order], j[order], r[i, j][order]


def assert_same(pairs, expected):
    np.testing.assert_array_equal(pairs.i, expected[0])
    np.testing.assert_array_equal(pairs.j, expected[1])
    np.testing.assert_allclose(pairs.r, expected[2], rtol=0, atol=2e-14)


@pytest.mark.parametrize("method", ["scan", "cover", "sample"])
@pytest.mark.parametrize("sign", SIGNS)
@pytest.mark.parametrize("goal", [{"min_r": 0.9}, {"k": 25}], ids=str)
def test_agrees_with_corrcoef(method, sign, goal):
    x = related(700, 50)
    for inputs in [(x,), (x[:200], x[200:])]:
        pairs = cp.correlated_pairs(*inputs, sign=sign, method=method, **goal)
        assert_same(pairs, brute(*inputs, sign=sign, **goal))
        assert pairs.report.exact == (method == "scan")


@pytest.mark.parametrize("goal", [{"min_r": 0.95}, {"k": 300}], ids=str)
def test_many_long_rows_are_sketched(goal):
    x = related(8000, 300).astype(np.float32)
    pairs, exact = cp.correlated_pairs(x, **goal), cp.correlated_pairs(x, failure=0, **goal)
    assert pairs.report.method.startswith("sketch")
    assert 0 < pairs.report.failure <= 1e-6
    assert exact.report.exact
    assert list(pairs) == list(exact)


def test_weak_thresholds_take_the_product():
    x = related(2000, 100)
    pairs = cp.correlated_pairs(x, min_r=0.35)
    assert pairs.report.exact
    assert_same(pairs, brute(x, min_r=0.35))


def test_long_rows_and_small_tiles():
    x = related(900, 1100)
    assert_same(cp.correlated_pairs(x, k=50, method="scan", memory="16MB"), brute(x, k=50))
    assert_same(cp.correlated_pairs(x, min_r=0.9, method="sample"), brute(x, min_r=0.9))


def test_decoding_the_sketches():
    x = related(300, 40)
    x[7] = x[2] + 1e-4 * x[9]
    assert_same(cp.correlated_pairs(x, min_r=0.99999, method="decode"), brute(x, min_r=0.99999))


@given(st.data())
def test_copies_ties_and_gaps(data):
    """Few distinct rows, so that most pairs are between groups of copies."""
    rng = np.random.default_rng(data.draw(st.integers(0, 10**6)))
    rows, gap = data.draw(st.integers(4, 60)), data.draw(st.sampled_from([0, 1, 5, 30]))
    kinds = rng.standard_normal((data.draw(st.integers(1, 12)), 8))
    x = kinds[rng.integers(len(kinds), size=rows)] * rng.choice([-1, 1, 2, 0], (rows, 1))
    places = rng.integers(40, size=rows)
    sides = data.draw(st.sampled_from([[slice(None)], [slice(rows // 2), slice(rows // 2, None)]]))
    sign = data.draw(st.sampled_from(list(SIGNS)))
    k = data.draw(st.none() | st.integers(0, 300))
    min_r = data.draw(st.sampled_from([0, 0.5, 1])) if k is None else None

    inputs = [placed(cp.read(x[side], form="floats"), places[side]) for side in sides]
    allowed = abs(places[sides[0], None] - places[sides[-1]]) >= gap
    expected = brute(
        *(x[side] for side in sides), min_r=min_r or 0, k=k, sign=sign, allowed=allowed
    )
    assert_same(cp.correlated_pairs(*inputs, min_r=min_r, k=k, sign=sign, min_gap=gap), expected)


@pytest.mark.parametrize("method", ["scan", "cover"])
def test_no_pair_on_the_threshold_is_lost(method):
    x = related(60, 700, families=2)
    strongest = brute(x, k=25)
    for i, j, r in zip(*strongest, strict=True):
        pairs = cp.correlated_pairs(x, min_r=abs(r), method=method)
        assert ((pairs.i == i) & (pairs.j == j)).any()
        assert len(pairs) == (abs(strongest[2]) >= abs(r)).sum()


def test_top_k_among_pairs_that_single_precision_cannot_tell_apart(monkeypatch):
    rng = np.random.default_rng(0)
    x = rng.standard_normal(300) + 3e-4 * rng.standard_normal((1000, 300))
    expected = np.sort(np.corrcoef(x)[np.triu_indices(1000, 1)])[::-1][:200]
    assert abs(cp.correlated_pairs(x, k=200, failure=0).r - expected).max() < 2e-14
    monkeypatch.setattr(product, "margin", lambda _: 0)
    assert abs(cp.correlated_pairs(x, k=200, failure=0).r - expected).max() > 1e-11


@pytest.mark.parametrize("failure", [0, 1e-6])
def test_identical_and_mirrored_rows_cause_no_quadratic_work(failure):
    kinds = np.random.default_rng(0).integers(3, size=(2, 24), dtype=np.int8)
    x = np.repeat([kinds[0], 2 - kinds[0], kinds[1]], 40_000, axis=0)
    top = cp.correlated_pairs(x, k=3, failure=failure)
    assert list(top) == [(0, 1, 1), (0, 2, 1), (0, 3, 1)]
    assert top.report.candidates < 10
    mirrored = cp.correlated_pairs(x, k=2, sign="negative", failure=failure)
    assert list(mirrored) == [(0, 40_000, -1), (0, 40_001, -1)]
    near = placed(cp.read(x, form="floats"), np.arange(len(x)))
    far = cp.correlated_pairs(near, k=1, sign="positive", min_gap=39_999, failure=failure)
    assert list(far) == [(0, 39_999, 1)]
    with pytest.raises(cp.LimitError, match="40,000 identical rows, of which row 0 is"):
        cp.correlated_pairs(x, min_r=0.9, failure=failure, memory="50MB")


def test_missing_values_take_the_mean_and_constant_rows_are_skipped():
    x = related(40, 30)
    x[np.random.default_rng(0).random(x.shape) < 0.1] = np.nan
    filled = np.where(np.isnan(x), np.nanmean(x, axis=1, keepdims=True), x)
    x[4], x[5], x[6, 1:], filled[4:7] = 0.1, np.nan, np.nan, 1
    missing = np.isnan(np.delete(x, [4, 5, 6], axis=0)).sum()
    before = x.copy()
    masked = np.ma.masked_equal(np.nan_to_num(x, nan=-9), -9)
    for source in (x, masked, pd.DataFrame(x), pd.DataFrame(x).astype("Float64")):
        pairs = cp.correlated_pairs(source, min_r=0, missing="mean")
        assert_same(pairs, brute(filled))
        assert f"3 constant rows skipped; {missing} missing values took" in str(pairs.report)
    np.testing.assert_array_equal(x, before)


def test_long_rows_keep_their_precision():
    a, b = np.tile([[1, 1, 1, 0, 0, 0, 0, 0, 0], [1, 1, 0, 1, 0, 0, 0, 0, 0]], 60_000)
    assert list(cp.correlated_pairs([a, b], min_r=0.5)) == [(0, 1, 0.5)]


def test_extreme_scales_and_offsets():
    x = np.random.default_rng(0).integers(9, size=(12, 40)).astype(float)
    wild = x.copy()
    wild[0] *= 2.0**1000
    wild[1] *= 2.0**-1070
    wild[2] += 2.0**52
    wild[3] = wild[3] * 2.0**-40 - 1
    assert_same(cp.correlated_pairs(wild, min_r=0), brute(x))


@pytest.mark.parametrize("dtype", ["bool", "u1", "i1", ">i4", "u8", "f2", "f4", ">f8"])
def test_any_dtype_and_layout(dtype):
    x = np.random.default_rng(0).integers(3, size=(30, 40)).astype(dtype)
    expected = brute(x.astype(float), min_r=0.2)
    for source in (x, np.asfortranarray(x), x[:, ::-1], x.tolist()):
        assert_same(cp.correlated_pairs(source, min_r=0.2), expected)


def test_one_series_against_many_and_no_pairs_at_all():
    x = related(50, 20)
    assert_same(cp.correlated_pairs(x[0], x, k=4), brute(x[:1], x, k=4))
    for few in (x[:0], x[:1], np.ones((5, 20))):
        assert len(cp.correlated_pairs(few, k=3)) == 0
        assert len(cp.correlated_pairs(few, min_r=0.5)) == 0
    assert len(cp.correlated_pairs(x[:0], x, min_r=0.5)) == 0


def test_the_result_pickles_and_converts():
    pairs = cp.correlated_pairs(related(50, 20), k=12)
    assert list(pickle.loads(pickle.dumps(pairs))) == list(pairs)
    assert list(pairs.to_pandas()) == ["i", "j", "r"]
    assert pairs.to_sparse()[pairs.i[0], pairs.j[0]] == pairs.r[0]
    assert repr(pairs).startswith("12 pairs (exact")


@pytest.mark.parametrize("method", ["cover", "sample"])
def test_misses_stay_within_the_binomial_bound(method):
    """Each pair is exactly on the threshold, which is the worst case."""
    count, failure, r = 150, 0.3, 0.9
    found = stated = 0
    for seed in range(10):
        raw = np.random.default_rng(seed).standard_normal((count, 200, 2))
        a, b = np.linalg.qr(raw - raw.mean(axis=1, keepdims=True))[0].transpose(2, 0, 1)
        signs = np.resize([1, -1], (count, 1))
        x = np.concatenate([a, signs * (r * a + (1 - r * r) ** 0.5 * b)])
        pairs = cp.correlated_pairs(x, min_r=r, failure=failure, method=method, seed=seed)
        found, stated = found + len(pairs), max(stated, pairs.report.failure)
    assert stated <= failure
    assert 0 < 10 * count - found <= binom.isf(1e-3, 10 * count, stated)


def test_top_k_misses_stay_within_the_binomial_bound():
    x, failure, trials = related(1000, 40), 0.3, 5
    best = set(zip(*brute(x, k=40)[:2], strict=True))
    missed = 0
    for seed in range(trials):
        pairs = cp.correlated_pairs(x, k=40, failure=failure, method="sample", seed=seed)
        missed += len(best - set(zip(pairs.i, pairs.j, strict=True)))
    assert missed <= binom.isf(1e-3, 40 * trials, failure)


def test_blas_keeps_to_the_threads_and_is_put_back():
    def blas():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    during, shown = [], []

    def watch(done, total):
        during.append(min(blas(), default=1))
        shown.append(done / total)

    with threadpool_limits(2):
        before = blas()
        cp.correlated_pairs(related(600, 20), k=1, threads=1, progress=watch)
        assert (set(during), blas(), shown[-1]) == ({1}, before, 1)


@pytest.mark.parametrize(
    "search",
    [
        lambda x, **options: cp.correlated_pairs(x, k=1, method="scan", **options),
        lambda x, **options: cp.light_bulb(x > 0, method="scan", **options),
    ],
)
def test_ctrl_c_stops_the_search(search):
    shares = []

    def interrupt(done, total):
        shares.append(done / total)
        _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt):
        search(np.random.default_rng(0).standard_normal((50_000, 128)), progress=interrupt)
    assert max(shares) < 1


def test_on_a_cluster():
    x = related(800, 60)
    bits = np.random.default_rng(0).random((5000, 256)) < 0.5
    bits[9, :230] = ~bits[4, :230]
    settings = {"threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, **settings) as cluster, Client(cluster) as client:
        for method in ("scan", "sample"):
            for goal in ({"min_r": 0.9}, {"k": 20}):
                pairs = cp.correlated_pairs(x, method=method, client=client, **goal)
                assert_same(pairs, brute(x, **goal))
        for failure in (0, 1e-6):
            assert cp.light_bulb(bits, client=client, failure=failure)[:2] == (4, 9)


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        ([np.eye(3)], {}, "either min_r"),
        ([np.eye(3)], {"min_r": 0.5, "k": 1}, "either min_r"),
        ([np.eye(3)], {"min_r": -0.5}, 'sign="negative"'),
        ([np.eye(3)], {"min_r": float("nan")}, "from 0 to 1"),
        ([np.eye(3)], {"k": 1.5}, "whole number"),
        ([np.eye(3)], {"k": 1, "sign": "+"}, "`sign` must be"),
        ([np.eye(3) / 2], {"k": 1, "method": "cover", "failure": 0}, "can miss"),
        ([np.eye(3)], {"k": 1, "method": "sample", "failure": 0}, "can miss"),
        ([np.eye(3), np.eye(4)], {"k": 1}, "3 values .* have 4"),
        ([np.ones((3, 1))], {"k": 1}, "transpose"),
        ([np.ones(3)], {"k": 1}, "2 dimensions"),
        ([[[1, 2], [3, np.inf]]], {"k": 1}, "row 1 holds an infinite"),
        ([[[1, 2], [3]]], {"k": 1}, "one length"),
        ([np.eye(3) * 1j], {"k": 1}, "real numbers"),
        (["cohort.bed"], {"k": 1}, r"pass `cp.read\(path"),
    ],
)
def test_refusals(inputs, options, message):
    with pytest.raises(cp.InputError, match=message):
        cp.correlated_pairs(*inputs, **options)


@pytest.mark.parametrize("method", ["auto", "cover", "sample"])
def test_a_weak_pair_comes_once_and_not_for_each_sign(method):
    x = np.random.default_rng(0).standard_normal((60, 20))
    assert_same(cp.correlated_pairs(x, min_r=0.1, method=method), brute(x, min_r=0.1))


@pytest.mark.parametrize(
    "moved",
    [
        lambda x: x + 2**62,
        lambda x: x - 2**62,
        lambda x: (x + 100).astype(np.uint64) + np.uint64(2**63),
        lambda x: (x + 2**62).tolist(),
        lambda x: x.astype(object) + 2**70,
        lambda x: pd.DataFrame(x + 2**62, dtype="Int64"),
    ],
    ids=["int64", "negative", "uint64", "lists", "objects", "frame"],
)
def test_a_huge_offset_is_taken_off_before_integers_become_floats(moved):
    x = np.random.default_rng(0).integers(-50, 50, (12, 30))
    assert_same(cp.correlated_pairs(moved(x), min_r=0), brute(x))
