"""Every search, method and instruction set gives the answer of the brute force."""

from functools import cache

import brute
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import closepair as cp

WIDTHS = [1, 2, 7, 8, 9, 31, 63, 64, 65, 127, 128, 129, 256, 1020, 1021, 1024, 1025]
KINDS = ["planted", "biased", "constant", "copied", "twins"]
METHODS = {
    "cover": {"method": "cover"},
    "scan": {"method": "scan"},
    "sample": {"method": "sample", "failure": 1e-12},
}
every_method = pytest.mark.parametrize("options", METHODS.values(), ids=METHODS)


@st.composite
def cases(draw, two_inputs=True):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    width = draw(st.sampled_from(WIDTHS))
    count = draw(st.sampled_from([0, 1, 2, 3, 9, 70, 130, 300]))
    radius = draw(st.integers(0, width // 6 + 1) | st.sampled_from([0, width, width + 3]))
    x = brute.rows(rng, count, width, kind=draw(st.sampled_from(KINDS)), reach=radius)
    if two_inputs and draw(st.booleans()):
        cut = draw(st.integers(0, count))
        return x[:cut], x[cut:], radius
    return x, None, radius


@every_method
@given(case=cases(), threads=st.integers(1, 3), seed=st.integers(0, 3))
@pytest.mark.kernels_if(options=[METHODS["cover"], METHODS["scan"]])
def test_pairs_within(simd, options, case, threads, seed):
    x, y, radius = case
    pairs = cp.pairs_within(x, y, radius=radius, threads=threads, seed=seed, **options)
    assert list(pairs) == brute.within(x, y, radius)


@every_method
@given(case=cases(), k=st.sampled_from([0, 1, 2, 10, 40]))
def test_closest_pairs(simd, options, case, k):
    x, y, _ = case
    if options["method"] == "sample":  # Far pairs of wide rows would take it millions of rounds.
        x, y = (side if side is None else side[:, :129] for side in (x, y))
    assert list(cp.closest_pairs(x, y, k=k, **options)) == brute.closest(x, y, k)


@every_method
@given(case=cases())
def test_counts_and_streams(options, case):
    x, y, radius = case
    assert cp.count_within(x, y, radius=radius, **options).tolist() == brute.counts(x, y, radius)
    batches = cp.iter_pairs_within(x, y, radius=radius, **options)
    assert sorted(pair for batch in batches for pair in batch) == brute.within(x, y, radius)


@every_method
@given(case=cases(two_inputs=False))
def test_groups(options, case):
    x, _, radius = case
    assert cp.clusters(x, radius=radius, **options).tolist() == brute.clusters(x, radius)
    assert cp.deduplicate(x, radius=radius, **options).tolist() == brute.keepers(x, radius)


@cache
def larger_cases(width, radius, kind):
    x = brute.rows(np.random.default_rng(width), 1700, width, kind=kind, reach=radius)
    ways = (x, None), (x[:600], x[600:]), (x[:1690], x[1690:])
    return [(sides, brute.within(*sides, radius)) for sides in ways]


@pytest.mark.parametrize("method", ["cover", "scan"])
@pytest.mark.parametrize(("width", "radius"), [(24, 3), (64, 9), (166, 12), (256, 31), (1021, 70)])
@pytest.mark.parametrize("kind", ["planted", "biased", "twins"])
@pytest.mark.kernels_if(kind=["planted"], width=[256])
def test_enough_rows_for_many_partitions_and_slices(simd, method, width, radius, kind):
    for sides, expected in larger_cases(width, radius, kind):
        pairs = cp.pairs_within(*sides, radius=radius, method=method, threads=3)
        assert list(pairs) == expected
        assert pairs.report.method == method


@every_method
@pytest.mark.parametrize("length", [1, 7, 8, 9, 16, 17, 33, 70])
@pytest.mark.parametrize("symbols", [4, 5])
@pytest.mark.kernels_if(length=[33])
def test_dna_counts_letters(simd, options, length, symbols):
    rng = np.random.default_rng(length)
    radius, options = 1 + length // 6, options | {"missing": "letter"}
    x = brute.rows(rng, 200, length, reach=radius, symbols=symbols)
    y = x[::5] % 4  # Never an N, so the two inputs can have different alphabets.
    xs, ys = (cp.read(brute.dna(side), form="dna") for side in (x, y))
    assert list(cp.pairs_within(xs, radius=radius, **options)) == brute.within(x, None, radius)
    assert list(cp.pairs_within(xs, ys, radius=radius, **options)) == brute.within(x, y, radius)
    assert list(cp.closest_pairs(xs, k=50, **options)) == brute.closest(x, None, 50)


@pytest.mark.parametrize("width", [64, 320, 1344, 10880, 11000])
@pytest.mark.kernels
def test_scan_counter_holds_the_extremes(simd, width):
    """Weights from none to all, at the widest row of each size of counter."""
    rng = np.random.default_rng(0)
    x = np.arange(width) < np.linspace(0, width, 17)[:, None]
    x = np.concatenate([x, ~x, rng.permuted(x, axis=1)])
    for radius in 0, width // 2, width - 1, width:
        assert list(cp.pairs_within(x, radius=radius, method="scan")) == brute.within(
            x, None, radius
        )


def test_closest_pair_far_apart_on_wide_rows():
    x = np.random.default_rng(0).random((40, 1021)) < 0.5
    assert [cp.closest_pair(x, method="cover")[:3]] == brute.closest(x, None, 1)
