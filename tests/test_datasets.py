import numpy as np
import pytest

from closepair import InputError, LimitError, datasets


def cells(x):
    return x if x.dtype == bool else np.unpackbits(x, axis=1)


def ranked(x):
    """Every pair as (distance, i, j), closest first."""
    i, j = np.triu_indices(len(x), 1)
    return sorted(
        zip((cells(x)[i] != cells(x)[j]).sum(axis=1).tolist(), i.tolist(), j.tolist(), strict=True)
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("rows", "bits", "distance"),
    [(2, 1, 1), (2, 8, 8), (100, 9, 0), (100, 16, 2), (40, 23, 5), (50, 256, 9)],
)
def test_the_planted_pair_is_the_only_closest(rows, bits, distance, seed):
    x, i, j, stated = datasets.planted_pair(rows, bits, distance=distance, seed=seed)
    assert cells(x).shape == (rows, bits)
    first, *others = ranked(x)
    assert first == (distance, i, j) == (stated, i, j)
    assert all(other[0] > distance for other in others)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("rows", "bits", "distance", "d2"), [(4, 6, 1, 2), (20, 16, 1, 4), (80, 65, 3, 20)]
)
def test_the_gap_is_exact(rows, bits, distance, d2, seed):
    x, i, j, _ = datasets.gapped_pair(rows, bits, distance=distance, d2=d2, seed=seed)
    first, second, *_ = ranked(x)
    assert (first, second[0]) == ((distance, i, j), d2)


@pytest.mark.parametrize("rho", [-1, -0.5, 0, 0.8, 1])
def test_light_bulbs_are_fair_and_one_pair_is_correlated(rho):
    x, i, j, distance = datasets.light_bulb(6, 40_000, rho=rho)
    expected = np.eye(6)
    expected[i, j] = expected[j, i] = rho
    signs = 2.0 * cells(x) - 1
    assert signs @ signs.T / 40_000 == pytest.approx(expected, abs=0.025)
    assert signs.mean(axis=1) == pytest.approx(0, abs=0.025)
    assert distance == (signs[i] != signs[j]).sum()


def test_the_seed_decides_everything():
    a, b, c = (datasets.planted_pair(500, 24, distance=2, seed=seed) for seed in (1, 1, 2))
    assert (a.x == b.x).all()
    assert a[1:] == b[1:] != c[1:]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: datasets.planted_pair(1000, 16, distance=4), InputError, "more bits"),
        (lambda: datasets.planted_pair(1, 16, distance=1), InputError, "rows"),
        (lambda: datasets.planted_pair(9, 16, distance=17), InputError, "distance"),
        (lambda: datasets.gapped_pair(9, 64, distance=3, d2=3), InputError, "d2"),
        (lambda: datasets.light_bulb(9, 64, rho=1.5), InputError, "rho"),
        (lambda: datasets.light_bulb(9, 64, rho=0.5, seed=-1), InputError, "seed"),
        (lambda: datasets.light_bulb(10**9, 10**6, rho=0.5), LimitError, "GB"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
