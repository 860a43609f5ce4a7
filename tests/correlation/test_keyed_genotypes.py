"""The sample scheme and the covers for genotypes: the bound that they share, and their answers."""

import itertools
import pickle
import tracemalloc

import brute
import numpy as np
import pytest
from scipy.stats import binom

import closepair as cp
from closepair.engine.shipping import MappedFiles, Shipment
from closepair.genetics import plink
from closepair.schemes.sets import rounds
from closepair.schemes.sets.choice import SetPlanner
from closepair.spaces.pearson import bands, linkage
from closepair.spaces.pearson.agreement import most_apart

pytestmark = pytest.mark.slow
VALUES = np.arange(3)


def apart_in(tables):
    """For tables of a by b, return |r|, whether a leads, and the least sum of |a - (+-b + m)|."""
    n, a, b = tables.sum(axis=(1, 2)), tables.sum(axis=2), tables.sum(axis=1)
    spread_a, spread_b = (n * (side @ VALUES**2) - (side @ VALUES) ** 2 for side in (a, b))
    covariance = n * (tables * np.outer(VALUES, VALUES)).sum(axis=(1, 2)) - (a @ VALUES) * (
        b @ VALUES
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        r = covariance / np.sqrt(spread_a * spread_b)
    signs = np.sign(covariance)
    shifts = np.round((a @ VALUES - signs * (b @ VALUES)) / n)
    errors = VALUES[:, None] - signs[:, None, None] * VALUES - shifts[:, None, None]
    return abs(r), spread_a >= spread_b, (tables * abs(errors)).sum(axis=(1, 2))


def small_tables():
    cuts = np.array(list(itertools.combinations(range(12 + 8), 8)))
    return (np.diff(cuts, prepend=-1, append=12 + 8) - 1).reshape(-1, 3, 3)


def large_tables():
    """Return random tables in which each value of a mostly goes with one arbitrary value of b."""
    rng, count = np.random.default_rng(0), 150_000
    cells = rng.random((count, 3, 3)) ** 8 * 10 ** rng.uniform(-2, 0, (count, 1, 1))
    cells[np.arange(count)[:, None], VALUES, rng.integers(3, size=(count, 3))] = 1
    return (cells * 10 ** rng.uniform(0.5, 3, (count, 3, 1))).astype(np.int64)


@pytest.mark.parametrize("tables", [small_tables, large_tables])
@pytest.mark.parametrize("lost", [0, 1, 4, 60])
def test_no_strong_pair_is_farther_apart_than_its_leaders_bound(tables, lost):
    tables = tables()
    r, leads, apart = apart_in(tables)
    hidden = np.random.default_rng(lost).multinomial(lost, [1 / 3] * 3, len(tables))
    for strength in 0.5, 0.75, 0.9, 0.97, 1:
        chosen = leads & (r >= strength - 1e-12)
        for extra in [hidden[chosen], *(lost * np.eye(3))]:
            counts = tables[chosen].sum(axis=2) + extra
            slack = most_apart(counts.T.astype(float), lost, strength) - apart[chosen]
            assert slack.min() >= 0
            assert lost or strength < 0.9 or slack.min() == 0  # The bound is reached.


def with_odd_rows(rng, count, people, masked):
    """Return genotypes mixed with haplotypes, inbred lines, crosses, and gaps on carriers."""
    x = brute.genotypes(rng, count, people, masked, rarest=0.01)
    for row in range(0, count - 1, 3):
        a = np.nan_to_num(x[row])
        flips = rng.random(people) < rng.choice([0, 0.003, 0.02])
        halves = (rng.random(people) < 0.5) * 1.0
        x[row], x[row + 1] = [
            (a > 0, 2 * ((a > 0) ^ flips)),
            (halves, 1 + (halves + flips) % 2),
            (halves, 1 - (halves + flips) % 2),
            (np.where(a > 0, 0, 1), np.where((a > 0) ^ flips, 2, 1)),
            (a, np.where(flips, 1, 2 - a)),
            (a, np.where(flips, 1, a)),
        ][row // 3 % 6]
        if masked:
            for one, other in (row, row + 1), (row + 1, row):
                values, sizes = np.unique(np.nan_to_num(x[other]), return_counts=True)
                carriers = np.flatnonzero(x[other] != values[sizes.argmax()])
                x[one, rng.permutation(carriers)[: int(rng.random() * masked * people / 2)]] = (
                    np.nan
                )
    return x[rng.permutation(count)]


def check(x, min_r, cut=None, sign="both", **options):
    r, people = brute.genotype_r(x)
    strong = {"both": abs(r), "positive": r, "negative": -r}[sign] >= min_r - 1e-13
    sides = (x,) if cut is None else (x[:cut], x[cut:])
    pairs = cp.correlated_pairs(*sides, min_r=min_r, sign=sign, missing="skip", **options)
    i, j = np.nonzero(np.triu(strong, 1) if cut is None else strong[:cut, cut:])
    assert len(i)
    np.testing.assert_array_equal([pairs.i, pairs.j, pairs.n], [i, j, people[i, j + (cut or 0)]])
    np.testing.assert_allclose(pairs.r, r[i, j + (cut or 0)], rtol=0, atol=2e-14)
    return pairs.report


@pytest.fixture
def keyed(monkeypatch):
    """A list that receives, for each search, the share of its rows that were keyed."""
    shares, plain = [], SetPlanner.keying

    def keying(*given):
        made = plain(*given)
        shares.append(0 if made is None else 1 - made.x_is_left.mean())
        return made

    monkeypatch.setattr(SetPlanner, "keying", keying)
    return shares


SAMPLE = {"method": "sample", "failure": 1e-9}


@pytest.mark.parametrize("masked", [0, 0.01, 0.1, 0.4, 0.9])
@pytest.mark.parametrize("people", [40, 501])
def test_keys_find_every_pair_whatever_the_gaps(keyed, masked, people):
    x = with_odd_rows(np.random.default_rng(people), 420, people, masked)
    for seed, (min_r, cut) in enumerate([(1, None), (0.95, 200), (0.9, None), (0.8, None)]):
        check(x, min_r, cut, seed=seed, **SAMPLE)
    assert min(keyed[:3]) > (0.8 if masked < 0.1 else 0.1)


@pytest.mark.parametrize("lacking", [0.15, 0.4])
def test_rows_whose_keys_would_be_countless_are_scanned(lacking):
    """Near-copies that lack the same people share each of their many keys."""
    rng = np.random.default_rng(0)
    x = (
        rng.binomial(2, rng.uniform(0.005, 0.5, (20, 1)), (20, 200))
        .astype(float)
        .repeat(30, axis=0)
    )
    x[np.arange(600), rng.integers(200, size=600)] = 1
    x[:, rng.random(200) < lacking] = np.nan
    tracemalloc.start()
    check(x, 1, memory="32MB", **SAMPLE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


def test_keys_that_a_stop_left_unwritten_are_not_read():
    sizes = iter([50, 7])
    assert len(rounds.written(lambda _: next(sizes), 10, 100, np.empty)) == 7


@pytest.mark.parametrize("sign", ["positive", "negative"])
@pytest.mark.parametrize("options", [SAMPLE, {"method": "cover", "failure": 0}])
def test_one_sign(sign, options):
    check(with_odd_rows(np.random.default_rng(0), 300, 200, 0), 0.9, sign=sign, **options)


@pytest.mark.parametrize("people", [130, 1030])
@pytest.mark.kernels
def test_keys_on_every_instruction_set(simd, keyed, people):
    check(with_odd_rows(np.random.default_rng(1), 530, people, 0.01), 0.97, **SAMPLE)
    assert keyed[0] > 0.8


def table_on_the_threshold(rng, table):
    """Return two rows with this table of counts, whose last row and column are the gaps."""
    a, b = np.indices(np.shape(table)).reshape(2, -1).repeat(np.ravel(table), axis=1)
    return np.array([0, 1, 2, np.nan])[np.stack([a, b])[:, rng.permutation(len(a))]]


TABLES = {
    "common": [[130, 18, 0, 0], [18, 268, 18, 0], [0, 18, 130, 0], [0, 0, 0, 0]],
    "common, one way": [[150, 0, 0, 0], [0, 300, 0, 0], [0, 62, 88, 0], [0, 0, 0, 0]],
    "opposite, with gaps": [[0, 17, 126, 3], [17, 262, 17, 6], [126, 17, 0, 3], [3, 3, 0, 0]],
    "rare, within the other": [[560, 0, 0, 0], [8, 32, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]],
    "rare, gaps on carriers": [[556, 2, 0, 0], [3, 23, 0, 8], [0, 0, 0, 0], [0, 8, 0, 0]],
    "inbred": [[280, 0, 15, 0], [0, 0, 0, 0], [15, 0, 290, 0], [0, 0, 0, 0]],
}


@pytest.mark.parametrize("name", TABLES)
def test_misses_at_the_threshold_stay_within_their_bound(keyed, name):
    """The pairs of one search share their draws, but each has its people in another order."""
    count, seeds, failure, found = 150, 8, 0.3, 0
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        x = np.concatenate([table_on_the_threshold(rng, TABLES[name]) for _ in range(count)])
        r = abs(brute.genotype_r(x[:2])[0][0, 1])
        options = {"method": "sample", "failure": failure, "seed": seed}
        pairs = cp.correlated_pairs(x, min_r=r, missing="skip", **options)
        assert pairs.report.failure == failure
        found += len(pairs)
    assert min(keyed) == 1
    assert 0 < count * seeds - found <= binom.isf(1e-4, count * seeds, failure)


def test_the_answer_is_the_same_however_the_rounds_are_shared(monkeypatch, client):
    rng = np.random.default_rng(2)
    x = np.concatenate([table_on_the_threshold(rng, table) for table in [*TABLES.values()] * 40])

    def found(**options):
        lossy = {"method": "sample", "failure": 0.5, "missing": "skip"}
        return list(cp.correlated_pairs(x, min_r=0.87, **lossy, **options))

    expected = found(threads=1)
    assert 0 < len(expected) < len(cp.correlated_pairs(x, min_r=0.87, missing="skip"))
    assert found(threads=3) == found(client=client) == expected
    monkeypatch.setattr(rounds, "MOST_ENTRIES", 200)  # Even one round must then be split.
    assert found(threads=1) == expected


@pytest.mark.parametrize("k", [1, 40, 700])
def test_the_top_k_by_keys(keyed, k):
    x = with_odd_rows(np.random.default_rng(3), 400, 300, 0.02)
    exact = cp.correlated_pairs(x, k=k, missing="skip", method="scan")
    assert list(cp.correlated_pairs(x, k=k, missing="skip", **SAMPLE)) == list(exact)
    assert keyed


def test_the_planner_takes_keys_when_they_are_cheapest(monkeypatch):
    monkeypatch.setattr(linkage, "_WORTH_KEYING_SECONDS", 0)
    x = brute.genotypes(np.random.default_rng(4), 12_000, 400, 0.005, rarest=0.1)
    pairs = cp.correlated_pairs(x, min_r=0.97, missing="skip")
    assert (pairs.report.method, pairs.report.failure) == ("sample", 1e-6)
    assert list(pairs) == list(cp.correlated_pairs(x, min_r=0.97, missing="skip", failure=0))
    assert cp.plan(x, min_similarity=0.1, metric="r2", missing="skip").scheme == "scan"


@pytest.mark.parametrize("masked", [0, 0.05])
@pytest.mark.parametrize("people", [20, 333])
def test_covers_find_every_pair(masked, people, monkeypatch):
    poses, plain = set(), bands._Bands._join
    monkeypatch.setattr(bands._Bands, "_join", lambda *given: poses.add(given[2]) or plain(*given))
    x = with_odd_rows(np.random.default_rng(people), 400, people, 0)
    x[::2] = brute.with_gaps(np.random.default_rng(0), x[::2], masked)
    for min_r, cut in (1, None), (0.95, 170), (0.9, None), (0.6, None):
        assert check(x, min_r, cut, method="cover", failure=0).exact
    assert len(poses) >= 5


def test_workers_map_a_bed_file_and_share_its_rounds(client, tmp_path, monkeypatch):
    from bed_reader import to_bed

    monkeypatch.setattr(plink, "LEAST_MAPPED_BYTES", 0)
    x = brute.genotypes(np.random.default_rng(5), 300, 40_000, 0.01, rarest=0.05)
    to_bed(tmp_path / "a.bed", x.T)
    mapped, sizes, plain = cp.read(tmp_path / "a.bed"), [], Shipment.send

    def send(shipment, client):
        sizes.append(len(pickle.dumps(shipment)))
        return plain(shipment, client)

    monkeypatch.setattr(Shipment, "send", send)
    expected = list(cp.correlated_pairs(x, min_r=0.95, missing="skip", method="scan"))
    assert (
        list(cp.correlated_pairs(mapped, min_r=0.95, missing="skip", client=client, **SAMPLE))
        == expected
    )
    assert sizes[-1] < (tmp_path / "a.bed").stat().st_size / 4
    assert MappedFiles().behind(mapped._content.values.packed).offset == 3

    stored = pickle.dumps(mapped)  # A pickle must outlive the file.
    del mapped
    (tmp_path / "a.bed").unlink()
    assert list(cp.correlated_pairs(pickle.loads(stored), min_r=0.95, missing="skip")) == expected
