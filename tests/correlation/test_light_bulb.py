import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import closepair as cp
from closepair.engine.join import Join
from closepair.engine.run import Run
from closepair.inputs.values import as_vectors
from closepair.lightbulb import signs
from closepair.lightbulb.signs import SignSearch
from closepair.options import Options
from closepair.schemes import binomial, grouped
from closepair.schemes.profile import Profile
from closepair.theory import light_bulb_bits

pytestmark = pytest.mark.slow


def noise(rows, bits, seed=0, ones=0.5):
    return np.random.default_rng([seed, 99]).random((rows, bits), np.float32) < ones


def planted(rows, bits, rho, seed=0, ones=0.5):
    """Rows 3 and rows - 2 are correlated."""
    x = noise(rows, bits, seed, ones)
    x[-2] = x[3] ^ (np.random.default_rng(seed).random(bits) < (1 - rho) / 2)
    return x


def at_distance(rows, bits, distance, seed=0):
    x = noise(rows, bits, seed)
    x[-2] = x[3] ^ (np.random.default_rng(seed).permutation(bits) < distance)
    return x


def limit(rows, bits, signs, level):
    chances = signs * rows * (rows - 1) / 2 * binom.cdf(np.arange(bits), bits, 0.5)
    return int((chances <= level).sum()) - 1


def quietly(x, y=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cp.NoPairWarning)
        return cp.light_bulb(x, y, **options)


@pytest.mark.parametrize(("bits", "differ"), [(1, 0.5), (64, 0.01), (257, 0.2), (100_000, 0.5)])
def test_binomial_agrees_with_scipy(bits, differ):
    for failure in (0.3, 1e-6, 1e-30):
        radius = binomial.radius_holding(bits, differ, failure)
        assert binom.sf(radius, bits, differ) <= failure < binom.sf(radius - 1, bits, differ)
        assert binomial.beyond(bits, differ, radius) == pytest.approx(
            binom.sf(radius, bits, differ), rel=1e-6, abs=1e-200
        )
        radius = binomial.radius_unreached(bits, differ, failure, 1000)
        assert binom.cdf(radius, bits, differ) <= failure / 1000
        assert binom.cdf(radius + 1, bits, differ) > failure / 1000


@pytest.mark.parametrize("rho", [0.8, -0.8])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    "options",
    [{}, {"failure": 0}, {"method": "sample"}, {"method": "cover"}, {"method": "scan"}],
    ids=str,
)
def test_finds_the_pair(rho, known, options):
    x = planted(600, 203, rho)
    r = pytest.approx(1 - 2 * (x[3] ^ x[598]).mean())
    options = {"rho": rho if known else None, **options}
    assert cp.light_bulb(x, **options)[:3] == (3, 598, r)
    assert cp.light_bulb(x[:100], x[100:], **options)[:3] == (3, 498, r)
    assert cp.light_bulb(x[100:], x[:100], **options)[:3] == (498, 3, r)


@pytest.mark.parametrize(("rows", "bits", "rho"), [(5, 64, 1), (6, 1000, -0.4), (40, 30_001, 0.06)])
def test_any_length(rows, bits, rho):
    assert cp.light_bulb(planted(rows + 1, bits, rho))[:2] == (3, rows - 1)


@pytest.mark.parametrize("failure", [0, 1e-6])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_limit_is_where_chance_puts_it(sign, failure):
    edge = limit(500, 200, 2, 1e-6)
    inside, outside = (at_distance(500, 200, (sign * d) % 200) for d in (edge, edge + 1))
    assert cp.light_bulb(inside, failure=failure).r == pytest.approx(sign * (1 - edge / 100))
    assert quietly(outside, failure=failure) is None


@pytest.mark.parametrize(("actual", "rho"), [(0.5, 0.99), (0.99, 0.5), (-0.5, -1)])
def test_a_pair_weaker_or_stronger_than_expected(actual, rho):
    assert cp.light_bulb(planted(3000, 512, actual), rho=rho)[:2] == (3, 2998)


def test_says_when_weak_pairs_were_too_dear_to_search(monkeypatch):
    monkeypatch.setattr(signs, "_CHEAP_SECONDS", 0)
    with pytest.warns(cp.NoPairWarning, match=r"Only r >= 0\.9.* leave rho out"):
        assert cp.light_bulb(noise(10_000, 1024), rho=0.99) is None


def test_none_comes_with_a_report_that_pickles():
    with pytest.warns(cp.NoPairWarning, match="r >= 0.4.* falls short .* to be sure") as caught:
        assert cp.light_bulb(noise(500, 256), rho=0.5) is None
    warning = pickle.loads(pickle.dumps(caught[0].message))
    assert str(warning) == str(caught[0].message)
    assert (warning.report.candidates, warning.report.failure) == (500 * 499 // 2, 1e-6)
    pair = cp.light_bulb(planted(50, 256, 0.9))
    assert pickle.loads(pickle.dumps(pair)) == pair


def test_short_sequences_are_told_how_many_bits_would_do():
    with pytest.raises(cp.InputError, match="64 bits are too few") as caught:
        cp.light_bulb(noise(1000, 64), rho=0.5)
    even, sure = (int(word) for word in str(caught.value).split()[4:] if word.isdigit())
    for bits, hidden in [(even, 0.5), (sure, 1e-6)]:
        assert binom.sf(limit(1000, bits, 1, 1e-6), bits, 0.25) <= hidden
        assert binom.sf(limit(1000, bits - 8, 1, 1e-6), bits - 8, 0.25) > hidden
    with pytest.raises(cp.InputError, match=r"even identical rows .* takes 40 bits"):
        cp.light_bulb(noise(1000, 32))


def test_without_failure_it_gives_the_strongest_of_either_sign():
    x = noise(20_000, 128)
    for row, distance in [(0, 9), (10, 128 - 4), (20, 5), (30, 128 - 4)]:
        x[row + 1] = x[row] ^ (np.arange(128) < distance)
    for seed, threads in [(0, 1), (1, 2), (2, 3)]:
        pair = cp.light_bulb(x, failure=0, seed=seed, threads=threads)
        assert pair[:3] == (10, 11, -1 + 8 / 128)
        assert pair.report.exact


@pytest.mark.parametrize("rho", [0.8, -0.8])
def test_stops_early_and_takes_the_signs_in_turn(rho):
    x = np.packbits(planted(60_000, 256, rho), axis=1)
    pair = cp.light_bulb(x)
    assert pair[:2] == (3, 59_998)
    assert pair.report.candidates < 60_000**2 / 20


def test_turns_lose_no_task(monkeypatch):
    monkeypatch.setattr(signs, "_BRIEF_SECONDS", 1e-5)
    with pytest.warns(cp.NoPairWarning) as caught:
        cp.light_bulb(noise(9000, 256), method="scan")
    assert caught[0].message.report.candidates == 9000 * 8999


@pytest.mark.parametrize("failure", [0, 1e-6])
def test_copies_cause_no_quadratic_work(failure):
    x = np.packbits(noise(100_000, 128), axis=1)
    x[5:60_000] = x[5]
    pair = cp.light_bulb(x, failure=failure)
    assert (pair[:3], pair.report.candidates) == ((5, 6, 1.0), 0)
    x[60_000:99_000] = ~x[5]
    x[60_000:99_000, 0] ^= 1
    pair = cp.light_bulb(x, rho=-0.9, failure=failure)
    assert pair[:3] == (5, 60_000, -1 + 2 / 128)
    assert pair.report.candidates < 10**7
    assert quietly(np.zeros((2000, 128), bool), rho=-0.9, failure=failure) is None


@pytest.mark.parametrize("rho", [None, 0.9])
def test_a_few_copies_are_a_pair_and_no_bias(rho):
    assert cp.light_bulb(np.repeat(noise(1, 128), 100, axis=0), rho=rho)[:3] == (0, 1, 1)


def test_progress_counts_both_signs_from_the_start():
    calls = []
    quietly(noise(9000, 256), method="scan", progress=lambda *call: calls.append(call))
    assert calls[0][1] == pytest.approx(calls[-1][0])


def test_biased_noise_is_no_pair_and_hides_none():
    with pytest.warns(cp.NoPairWarning, match="agree in 6[78]% of bits"):
        assert cp.light_bulb(noise(3000, 512, ones=0.2)) is None
    pair = cp.light_bulb(planted(40_000, 512, 0.9, ones=0.2))
    assert pair[:2] == (3, 39_998)
    assert pair.report.candidates < 40_000**2 / 10


def test_warns_when_rows_have_biases_of_their_own():
    with pytest.warns(UserWarning, match="may be chance"):
        assert cp.light_bulb(noise(2000, 512, ones=np.linspace(0.1, 0.9, 2000)[:, None])).r


def test_noise_yields_a_pair_no_more_often_than_stated():
    trials, failure = 400, 0.2
    found = sum(bool(quietly(noise(60, 400, seed), failure=failure)) for seed in range(trials))
    assert trials * failure / 4 < found <= binom.isf(1e-3, trials, failure)


def test_a_pair_on_the_limit_is_missed_no_more_often_than_stated():
    trials, failure = 100, 0.3
    edge = limit(300, 128, 1, failure)
    options = {"rho": 0.6, "method": "sample", "failure": failure, "threads": 1}
    pairs = [quietly(at_distance(300, 128, edge, s), seed=s, **options) for s in range(trials)]
    assert 0 < pairs.count(None) <= binom.isf(1e-3, trials, failure)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (noise(9, 99), {"rho": 0}, "rho must be"),
        (noise(9, 99), {"rho": 1.5}, "rho must be"),
        (noise(9, 99), {"rho": float("nan")}, "rho must be"),
        (noise(9, 99), {"rho": "0.5"}, "rho must be"),
        (noise(9, 99), {"method": "decode"}, "give rho"),
        (noise(1, 99), {}, "two sequences"),
        (["ACGT" * 20, "TGCA" * 20], {}, "not DNA"),
    ],
)
def test_refusals(x, options, message):
    with pytest.raises(cp.InputError, match=message):
        cp.light_bulb(x, **options)


@pytest.mark.parametrize("failure", [0, 1e-6])
@pytest.mark.parametrize("shifts", [None, "random", "ball"])
def test_the_papers_reduction(shifts, failure):
    x = planted(200, 500, 0.94)
    options = {"rho": 0.94, "method": cp.Decode(shifts=shifts), "failure": failure}
    pair = cp.light_bulb(x, **options)
    assert (pair[:2], pair.report.method, pair.report.exact) == ((3, 198), "decode", False)
    assert cp.light_bulb(x[:50], x[50:], **options)[:2] == (3, 148)


def test_the_deterministic_reduction_ignores_the_seed():
    x, method = planted(200, 500, 0.9), cp.Decode(shifts="cosets")
    pairs = [cp.light_bulb(x, rho=0.9, method=method, seed=seed) for seed in range(6)]
    assert len({(pair[:3], pair.report.rounds) for pair in pairs}) == 1


def test_the_reduction_with_a_code_of_ones_own():
    method = cp.Decode(code=cp.codes.golay(23))
    assert cp.light_bulb(planted(100, 300, 0.8), rho=0.8, method=method)[:2] == (3, 98)


def test_the_reduction_finds_a_negative_pair_every_time():
    """Flipping a random half of the rows, as the paper does, would work for half of the seeds."""
    for seed in range(16):
        x = planted(100, 300, -0.95, seed)
        pair = cp.light_bulb(x, rho=-0.95, method="decode", seed=seed)
        assert pair[:3] == (3, 98, pytest.approx(1 - 2 * (x[3] ^ x[98]).mean()))


def test_the_winner_of_the_samples_is_checked_on_the_full_sequences():
    """The impostors win the first five samples, and the real pair is far apart in the first."""
    width, options = light_bulb_bits(100, 0.95), {"rho": 0.95, "method": "decode", "failure": 0}
    x = noise(100, 2000)
    x[11, : 5 * width] = x[10, : 5 * width]
    assert quietly(x, **options) is None
    x[98] = x[3] ^ (np.arange(2000) < width)
    assert cp.light_bulb(x, **options)[:2] == (3, 98)


def test_the_reduction_misses_no_more_often_than_stated():
    trials, failure = 150, 0.2
    options = {"rho": 0.92, "method": "decode", "failure": failure, "threads": 1}
    pairs = [quietly(planted(60, 256, 0.92, s), seed=s, **options) for s in range(trials)]
    assert 0 < pairs.count(None) <= binom.isf(1e-3, trials, failure)


@pytest.mark.parametrize("kind", ["within", "complements", "across"])
def test_short_keys_find_a_weak_pair_as_often_as_they_expect(simd, kind):
    rng, count, bits, distance = np.random.default_rng(0), 1200, 500, 160
    x = rng.random((count, bits)) < 0.5
    x[900] = x[5] ^ (rng.permutation(bits) < distance) ^ (kind == "complements")
    join = Join(
        *(as_vectors(side)._rows for side in ((x[:600], x[600:]) if kind == "across" else (x,)))
    )
    join = SignSearch.of(-1 if kind == "complements" else 1, join, 0).join
    shape = grouped.best_shape(Profile(join, 0), distance)
    scheme = grouped.probe(join, shape, distance + 10, 150 * shape.seconds, seed=0)
    halves = [half for task in scheme.tasks for half in task.split()]
    found = list(Run(Options()).batches(join, replace(scheme, tasks=halves)))
    pairs = [pair for batch in found for pair in zip(*batch, strict=True)]
    assert set(pairs) == {(5, 300 if kind == "across" else 900, distance)}
    low, high = binom.interval(1 - 1e-4, scheme.rounds, shape.finds)
    assert low <= len(pairs) <= high
