"""The kernels for rows of 0, 1 and 2, against sums that NumPy takes."""

import brute
import numpy as np
import pytest
from reading import placed

import closepair as cp
from closepair.calls import Calls, pack
from closepair.engine import native
from closepair.schemes import listed
from closepair.spaces.pearson import scans
from closepair.spaces.pearson.counting import Counting

pytestmark = pytest.mark.slow


def check(x, thresholds, **options):
    r, people = brute.genotype_r(x)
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


@pytest.mark.parametrize("people", [1, 3, 63, 64, 127, 129, 256, 511, 513])
@pytest.mark.kernels
def test_bits_past_the_last_person_are_ignored(simd, people):
    rng = np.random.default_rng(people)
    packed = rng.integers(256, size=(9, -(-people // 4)), dtype=np.uint8)
    codes = (packed[..., None] >> np.arange(0, 8, 2) & 3).reshape(9, -1)[:, :people]
    x, calls = np.array([2, np.nan, 1, 0])[codes], native.Symbols(packed, people)
    counts, _ = native.count_calls(calls)
    assert counts.tolist() == [[(row == value).sum() for value in range(3)] for row in x]
    i, j = (rows.astype(np.uint32).ravel() for rows in np.indices((9, 9)))
    found = native.genotype_correlations(calls, calls, i, j)
    np.testing.assert_allclose(found, np.reshape(brute.genotype_r(x), (2, -1)), atol=1e-14)
    np.testing.assert_array_equal(Calls(packed, people)[2:, 1:], np.nan_to_num(x, nan=-127)[2:, 1:])


@pytest.mark.parametrize("masked", [0, 0.02, 0.5])
@pytest.mark.parametrize("people", [9, 300])
@pytest.mark.kernels
def test_the_screen_passes_every_strong_pair(simd, people, masked):
    x = brute.genotypes(np.random.default_rng(0), 150, people, masked, rarest=0.03)
    x[::7] = 2 * (x[::7] > 0)
    calls = native.Symbols(pack(x, np.isnan(x)), people)
    counted = calls, native.count_calls(calls)[0], np.arange(150, dtype=np.uint32)[::-1].copy()
    r = abs(brute.genotype_r(x[::-1])[0])
    i, j = (rows.astype(np.uint32).ravel() for rows in np.indices(r.shape))
    for strength in [1, *np.quantile(r[r < 1], [0.5, 0.9, 0.99, 0.999], method="lower")]:
        # All the pairs, which stay in cache; scattered pairs; and the pairs of one row.
        for some in slice(None), slice(None, None, 97), slice(150):
            passed = native.screen(counted, counted, i[some], j[some], strength)
            assert set(np.flatnonzero(r.ravel()[some] >= strength)) <= set(passed)
            assert strength < 1 or masked > 0.1 or people < 100 or len(passed) < len(i[some]) / 10


@pytest.mark.parametrize(("people", "masked"), [(9, 0.5), (300, 0), (300, 0.02), (4100, 0.02)])
@pytest.mark.kernels
def test_the_sliced_screen_passes_what_the_listed_one_does(simd, people, masked):
    rng = np.random.default_rng(0)
    x = brute.genotypes(rng, 700, people, masked, rarest=0.03)
    x[::7] = 2 * (x[::7] > 0)
    calls = native.Symbols(pack(x, np.isnan(x)), people)
    counted = calls, native.count_calls(calls)[0], rng.permutation(700).astype(np.uint32)
    starts, stops = np.sort(rng.integers(701, size=(2, 41), dtype=np.uint32), axis=0)
    stops[5], stops[6] = starts[5], 700
    pairs = [(600 + k, j) for k in range(41) for j in range(starts[k], stops[k])]
    i, j = np.array(pairs, np.uint32).T.copy()
    r = abs(native.genotype_correlations(calls, calls, counted[2][i], counted[2][j])[0])
    for strength in np.quantile(r[r > 0], [0.5, 0.99, 0.999], method="lower"):
        found = native.screen_runs(counted, counted, 600, starts, stops, strength).T.tolist()
        passed = set(map(tuple, found))
        assert len(found) == len(passed)
        assert {pairs[k] for k in np.flatnonzero(r >= strength)} <= passed <= set(pairs)
        assert (
            len(passed) <= 1.5 * len(native.screen(counted, counted, i, j, strength)) or people < 10
        )


@pytest.mark.parametrize("across", [False, True])
def test_wide_windows_against_brute_force(monkeypatch, across):
    x = brute.genotypes(np.random.default_rng(1), 900, 200, 0.03, rarest=0.03)
    calls, sliced = [], native.screen_runs
    monkeypatch.setattr(native, "screen_runs", lambda *a: calls.append(1) or sliced(*a))
    monkeypatch.setattr(listed, "_PAIRS_A_TASK", 50_001)
    sides = [slice(0, None, 2), slice(1, None, 2)] if across else [slice(None)]
    places = np.arange(900)
    inputs = [placed(cp.read(x[s], form="floats"), places[s]) for s in sides]
    found = cp.similar_pairs(
        *inputs, min_similarity=0.0301, metric="r2", missing="skip", max_gap=300
    )
    r2 = np.where(abs(places[:, None] - places) <= 300, brute.genotype_r(x)[0] ** 2, 0)
    expected = brute.reaching(r2[sides[0], sides[-1]], 0.0301, not across)
    assert [pair[:2] for pair in found] == [pair[:2] for pair in expected]
    assert calls


@pytest.mark.parametrize("across", [False, True])
def test_a_scan_in_pieces_loses_no_pair(across, monkeypatch):
    monkeypatch.setattr(scans, "_MOST_BYTES", 40_000)
    x = brute.genotypes(np.random.default_rng(1), 500, 100, 0.1)
    r = brute.genotype_r(x)[0]
    sides = (x[:300], x[300:]) if across else (x,)
    pairs = cp.correlated_pairs(*sides, min_r=0.7, missing="skip", method="scan")
    strong = abs(r) >= 0.7 - 1e-13
    np.testing.assert_array_equal(
        [pairs.i, pairs.j], np.nonzero(strong[:300, 300:] if across else np.triu(strong, 1))
    )
    assert pairs.report.rounds > 4


@pytest.mark.parametrize("few_first", [False, True])
def test_a_few_rows_against_many_are_listed(few_first, monkeypatch):
    monkeypatch.setattr(scans, "_SAMPLED_ROWS", 100)
    monkeypatch.setattr(scans, "Counting", None)
    x = brute.genotypes(np.random.default_rng(2), 400, 100, 0)
    cut = 6 if few_first else 394
    pairs = cp.correlated_pairs(x[:cut], x[cut:], min_r=0.5, failure=0)
    expected = np.nonzero(abs(brute.genotype_r(x)[0][:cut, cut:]) >= 0.5 - 1e-13)
    assert len(pairs)
    np.testing.assert_array_equal([pairs.i, pairs.j], expected)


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
