"""The cosine of embeddings, against a product in extended precision."""

import brute
import numpy as np
import pytest
from scipy.stats import binom

import closepair as cp
from closepair.spaces.pearson import point_scan, points, prices
from closepair.spaces.pearson.cosine import Directions


def embeddings(rng, count, length):
    """Families of rows, with most of their variance on a few axes, as real ones have it."""
    roots = rng.standard_normal((1 + count // 5, length))[rng.integers(1 + count // 5, size=count)]
    rows = roots + rng.choice([0.02, 0.2, 0.6], (count, 1)) * rng.standard_normal((count, length))
    return rows / (3 + np.arange(length)) ** 0.5 * rng.uniform(0.1, 9, (count, 1))


def check(found, table, least, within=True):
    expected = brute.reaching(table, least, within)
    assert expected
    assert [pair[:2] for pair in found] == [pair[:2] for pair in expected]
    assert found.similarity == pytest.approx([pair[2] for pair in expected], abs=1e-13)


@pytest.fixture
def force_points(monkeypatch):
    """Makes every sweep compare points of one width. Returns the list of the tiles that ran."""

    def force(width):
        def offer(frames, region, radius):
            return points.Offer(min(width, frames._length + frames._length % 2), 1.0)

        tiles, run = [], point_scan.PointTile.run
        monkeypatch.setattr(points.Frames, "offer", offer)
        monkeypatch.setattr(point_scan.PointTile, "run", lambda *a: tiles.append(run(*a)))
        monkeypatch.setattr(point_scan, "_MOST_PANEL_ROWS", 128)
        monkeypatch.setattr(point_scan, "BATCH_PAIRS", 1000)
        return tiles

    return force


@pytest.mark.kernels
@pytest.mark.parametrize(("length", "width"), [(3, 16), (45, 16), (45, 64), (100, 48)])
def test_points_lose_no_pair(simd, force_points, length, width):
    tiles, x = force_points(width), embeddings(np.random.default_rng(length), 203, length)
    table = brute.cosines(x)
    for least in -0.5, 0.5, 0.9, 0.999:
        check(cp.similar_pairs(x, min_similarity=least, failure=0), table, least)
        found = cp.similar_pairs(x[:70], x[70:], min_similarity=least, failure=0)
        check(found, table[:70, 70:], least, within=False)
    assert len(tiles) >= 8


@pytest.mark.kernels
@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_scores_come_from_the_original_numbers(simd, dtype):
    x = embeddings(np.random.default_rng(0), 60, 37).astype(dtype)
    x[:9] *= 1e-6  # Subnormal, in float16.
    check(cp.similar_pairs(x, min_similarity=-1), brute.cosines(x), -1)


def far_from_centred(x):
    return x + 30


def with_outlying_axes(x):
    x[:, :2] *= 40
    x[::17, 5] = 1e4
    return x


def huge_and_tiny(x):
    return x * 10.0 ** np.resize([0, 300, -300, 150, -315], (len(x), 1))


def in_two_tight_clumps(x):
    return np.resize([1, -1], (len(x), 1)) * (x + 3e4)


@pytest.mark.parametrize("width", [0, 16, 64])
@pytest.mark.parametrize(
    "shape", [far_from_centred, with_outlying_axes, huge_and_tiny, in_two_tight_clumps]
)
def test_awkward_rows(force_points, monkeypatch, shape, width):
    """The sample is tiny, so that it misleads. That must cost only time."""
    if width:
        force_points(width)
        monkeypatch.setattr(points, "_TRIED_ROWS", 3)
        monkeypatch.setattr(points, "_SAMPLED_ROWS", 3)
    x = shape(embeddings(np.random.default_rng(1), 200, 40))
    table = brute.cosines(x)
    ranked = np.sort(table[np.triu_indices(len(x), 1)])
    for stretch in ranked[-300:-200], ranked[-6000:-5000]:
        gap = np.diff(stretch).argmax()
        least = stretch[gap : gap + 2].mean()
        if np.diff(stretch).max() > 1e-12:
            check(cp.similar_pairs(x, min_similarity=least, failure=0), table, least)


def test_rows_longer_than_the_sample_of_them(force_points):
    force_points(32)
    for count in 9, 80:
        x = embeddings(np.random.default_rng(2), count, 1100)
        check(cp.similar_pairs(x, min_similarity=0.7, failure=0), brute.cosines(x), 0.7)


@pytest.mark.parametrize("width", [0, 16, 64])
def test_pairs_exactly_at_the_threshold(force_points, width):
    """The cosine of (1, 0) and (4, 3) is 0.8, whatever the axes."""
    if width:
        force_points(width)
    rng, x = np.random.default_rng(0), np.zeros((300, 64), np.float32)
    for row in range(0, len(x), 2):
        a, b = np.split(rng.permutation(64)[:32], 2)
        x[row, a] = rng.choice([-7, 7], 16)
        x[row + 1, a], x[row + 1, b] = 4 * x[row, a], rng.choice([-21, 21], 16)
    found = cp.similar_pairs(x, min_similarity=0.8, failure=0)
    assert list(found) == [(row, row + 1, 0.8) for row in range(0, len(x), 2)]
    assert not cp.similar_pairs(x, min_similarity=0.8 + 1e-9, failure=0)


def test_the_planner_picks_points_for_every_question(monkeypatch):
    monkeypatch.setattr(points, "WORTH_PLANNING_SECONDS", 0)
    monkeypatch.setattr(prices, "compare_points", lambda width: width * 1e-12)
    x, made = embeddings(np.random.default_rng(3), 2500, 96), []
    monkeypatch.setattr(point_scan.PointRows, "panels", spy(point_scan.PointRows.panels, made))
    units = x / np.linalg.norm(x, axis=1, keepdims=True)
    table = units @ units.T
    np.fill_diagonal(table, -2)

    check(cp.similar_pairs(x, min_similarity=0.8, failure=0), table, 0.8)
    counts = [len(made)]
    top = cp.similar_pairs(x, k=900, failure=0)
    assert top.similarity == pytest.approx(np.sort(table, None)[::-1][:1800:2], abs=1e-13)
    counts.append(len(made))
    near = cp.nearest(x, k=7)
    assert near.j.reshape(-1, 7).tolist() == np.argsort(-table)[:, :7].tolist()
    assert near.report.exact
    assert 0 < counts[0] < counts[1] < len(made)


def spy(function, calls):
    return lambda *arguments: calls.append(1) or function(*arguments)


@pytest.mark.peers
def test_points_on_a_cluster(client, force_points):
    force_points(16)
    x = embeddings(np.random.default_rng(4), 300, 40)
    check(cp.similar_pairs(x, min_similarity=0.8, failure=0, client=client), brute.cosines(x), 0.8)


def test_sketches_miss_within_their_bound():
    rng, count = np.random.default_rng(0), 400
    found = 0
    for seed in range(5):
        a, b = np.linalg.qr(rng.standard_normal((count, 64, 2)))[0].transpose(2, 0, 1)
        options = {"method": "sample", "failure": 0.1, "seed": seed}
        pairs = cp.similar_pairs(a, 0.8 * a + 0.6 * b, min_similarity=0.8, **options)
        assert 0 < pairs.report.failure <= 0.1
        found += np.count_nonzero(pairs.i == pairs.j)
    assert 0 < 5 * count - found <= binom.ppf(1 - 1e-6, 5 * count, 0.1)


def test_any_layout_and_type_of_number():
    x = (100 * embeddings(np.random.default_rng(5), 50, 20)).clip(-127, 127).round()
    table = brute.cosines(x)
    ways = [
        np.asfortranarray(x),
        x.astype(">f4"),
        x.astype(np.int8),
        x.tolist(),
        np.repeat(x, 2, 1),
    ]
    for way in [*ways, ways[-1][:, ::2], [[int(v) * 2**60 + 1 for v in row] for row in x]]:
        check(cp.similar_pairs(way, min_similarity=0.7, metric="cosine"), table, 0.7)
    mixed = cp.similar_pairs(x[:20].astype(np.float16), x[20:], min_similarity=0.7)
    check(mixed, table[:20, 20:], 0.7, within=False)
    assert cp.nearest(x[3], x).j.tolist() == [3]
    assert cp.nearest(np.eye(20)[:1], x).j.tolist() == [brute.cosines(np.eye(20)[:1], x).argmax()]


def test_long_integers_are_not_shifted_as_they_are_for_r():
    x = np.array([[2**62 + 1, 2**62, 2**62 + 5], [1, 1, 1]])
    for way in x, x.tolist():
        assert list(cp.similar_pairs(way, k=1, metric="cosine")) == [(0, 1, 1)]


def test_rows_of_zeros_are_kept_and_in_no_pair():
    x = np.array([[0, 0], [2.0, 2], [0, -0.0], [3, 3]])
    found = cp.similar_pairs(x, min_similarity=-1)
    assert list(found) == [(1, 3, 1)]
    assert "cosine by" in str(found.report)
    assert "2 zero rows skipped" in str(found.report)
    assert cp.deduplicate(x, min_similarity=0.9).tolist() == [0, 1, 2, 1]


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_numbers_that_are_not_finite_are_refused_with_their_row(bad):
    x = embeddings(np.random.default_rng(0), 5000, 64).astype(np.float32)
    x[4321, 9] = bad
    with pytest.raises(cp.InputError, match="row 4,321 holds NaN, infinity"):
        cp.similar_pairs(x, min_similarity=0.9)
    with pytest.raises(cp.InputError, match="row 2 of the second input"):
        cp.nearest(x[:2], cp.read([None, x[0].tolist(), x[4321].tolist()]))


def test_floats_that_are_bits_stay_bits():
    x = np.array([[1.0, 1, 0, 0], [1, 1, 1, 0]])
    assert list(cp.similar_pairs(x, k=1)) == [(0, 1, 2 / 3)]
    assert cp.similar_pairs(x, k=1, metric="cosine").similarity == pytest.approx([(2 / 3) ** 0.5])


def test_a_mapped_file_is_not_copied(tmp_path, monkeypatch):
    np.save(tmp_path / "x.npy", embeddings(np.random.default_rng(0), 50, 8).astype(np.float16))
    held, measure = [], Directions._measure
    monkeypatch.setattr(Directions, "_measure", lambda *a: held.append(a[0]) or measure(*a))
    cp.nearest(cp.read(tmp_path / "x.npy"))
    assert not held[0].values.flags.writeable
