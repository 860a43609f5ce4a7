"""Every question, with every measure and every constraint, against a table of all the scores."""

import zlib
from itertools import product

import numpy as np
import pytest
from measures import MEASURES
from reading import placed
from scipy.sparse.csgraph import connected_components

import closepair as cp
from closepair.questions import clusters, dedupe, earliest, problem
from closepair.questions.nearest import question, settling
from closepair.schemes import rarest
from closepair.spaces import packed
from closepair.spaces.base import Space
from closepair.spaces.pearson import points

pytestmark = pytest.mark.filterwarnings("ignore:a row has only|.*in no pair|most of the")

ROWS = 66
GAPS = [{}, {"min_gap": 12}, {"max_gap": 25}, {"min_gap": 3, "max_gap": 40}]
# A shape says whether there are two inputs, whether they have labels, whether they hold copies and
# rows without a score, and which gaps are asked for.
SHAPES = list(product([False, True], [False, True], [False, True], GAPS))


class Case:
    """Some rows, the arguments that search them, and the distances of the pairs that count."""

    def __init__(self, name, shape, **options):
        self.is_across, has_labels, is_awkward, gaps = shape
        self.measure = measure = MEASURES[name]
        self.rng = rng = np.random.default_rng(zlib.crc32(repr((name, shape)).encode()))
        rows = measure.rows(rng, ROWS)
        if is_awkward:
            rows[rng.integers(ROWS, size=ROWS // 2)] = rows[rng.integers(4, size=ROWS // 2)]
        if is_awkward and measure.blank:
            measure.blank(rows, rng.integers(ROWS, size=5))
        labels = (14 * rng.random(ROWS) ** 4).astype(int)  # One large group and many small ones.
        chromosomes, positions = rng.integers(1, 3, ROWS), rng.integers(90, size=ROWS)

        sides = [slice(28), slice(28, None)] if self.is_across else [slice(None)]
        self.inputs = [placed(measure.read(rows[s]), positions[s], chromosomes[s]) for s in sides]
        self.options = measure.limit | gaps | options
        keyword = "radius" if "radius" in measure.limit else "min_similarity"
        self.limit, self.is_distance = {keyword: self.options.pop(keyword)}, keyword == "radius"
        if has_labels:
            self.options["by"] = tuple(labels[s] for s in sides) if self.is_across else labels

        x, y = sides[0], sides[-1]
        apart = np.where(
            chromosomes[x, None] == chromosomes[y], abs(positions[x, None] - positions[y]), np.inf
        )
        counts = (apart >= gaps.get("min_gap", 0)) & (apart <= gaps.get("max_gap", np.inf))
        counts &= (labels[x, None] == labels[y]) | (not has_labels)
        if not self.is_across:
            np.fill_diagonal(counts, False)
        self.sign = 1 if self.is_distance else -1
        self.keys = np.where(counts, self.sign * measure.scores(rows[x], rows[y]), np.nan)
        self.is_close = self.keys <= self.sign * self.limit[keyword]

    def ask(self, search, **arguments):
        return search(*self.inputs, **self.options, **arguments)

    def pairs(self, flags):
        """Return the flagged pairs as (i, j, score), in (i, j) order and each only once."""
        i, j = np.nonzero(flags if self.is_across else np.triu(flags, 1))
        return list(
            zip(i.tolist(), j.tolist(), (self.sign * self.keys[i, j]).tolist(), strict=True)
        )

    def check(self, found, expected, order=None):
        """Compare the pairs. Where rounding breaks ties, accept any of the tied pairs, in order."""
        found = list(found)
        if self.measure.is_exact:
            assert found == expected
            return
        assert [pair[2] for pair in found] == pytest.approx(
            [pair[2] for pair in expected], abs=1e-9
        )
        if order is None:
            assert [pair[:2] for pair in found] == [pair[:2] for pair in expected]
            return
        assert found == sorted(set(found), key=order)
        true_scores = [self.sign * self.keys[i, j] for i, j, _ in found]
        assert [pair[2] for pair in found] == pytest.approx(true_scores, abs=1e-9)


def all_pairs(case):
    listing, streaming = cp.pairs_within, cp.iter_pairs_within
    if not case.is_distance:
        listing, streaming = cp.similar_pairs, cp.iter_similar_pairs
    expected = case.pairs(case.is_close)
    case.check(case.ask(listing, **case.limit), expected)
    case.check(
        sorted(pair for batch in case.ask(streaming, **case.limit) for pair in batch), expected
    )


def count(case):
    if not case.is_distance:
        if "metric" in case.options:
            with pytest.raises(cp.InputError, match="similar_pairs"):
                case.ask(cp.count_within, radius=1)
        return
    distances = np.array([pair[2] for pair in case.pairs(case.is_close)], int)
    expected = np.bincount(distances, minlength=case.limit["radius"] + 1)
    assert case.ask(cp.count_within, **case.limit).tolist() == expected.tolist()


def top(case):
    def order(pair):
        return case.sign * pair[2], *pair[:2]

    expected = sorted(case.pairs(~np.isnan(case.keys)), key=order)
    for k in 3, int(case.rng.integers(len(expected) + 20)):
        found = case.ask(cp.closest_pairs if case.is_distance else cp.similar_pairs, k=k)
        case.check(found, expected[:k], order)


def nearest(case):
    def order(pair):
        return pair[0], case.sign * pair[2], pair[1]

    # Without a limit or a metric, categories would be searched by their distance.
    widest = {} if case.is_distance or "metric" in case.options else {"min_similarity": 0}
    for k, limit in (int(case.rng.choice([1, 2, 30])), widest), (3, case.limit):
        flags, expected = case.is_close if limit is case.limit else ~np.isnan(case.keys), []
        for i, row in enumerate(flags):
            partners = [(i, j, case.sign * case.keys[i, j]) for j in np.flatnonzero(row)]
            expected += sorted(partners, key=order)[:k]
        case.check(case.ask(cp.nearest, k=k, **limit), expected, order)


def components(case):
    labels = connected_components(case.is_close, directed=False)[1]
    expected = np.unique(labels, return_index=True)[1][labels]
    assert case.ask(cp.clusters, **case.limit).tolist() == expected.tolist()


def keepers(case):
    scores = case.rng.integers(5, size=ROWS)
    ways = [
        (None, range(ROWS)),
        (scores, np.argsort(-scores, kind="stable")),
        ("butina", np.argsort(case.is_close.sum(axis=1), kind="stable")[::-1]),
    ]
    for prefer, turns in ways:
        expected, kept = np.arange(ROWS), []
        for row in turns:
            expected[row] = next((other for other in kept if case.is_close[row, other]), row)
            kept += [row] if expected[row] == row else []
        assert case.ask(cp.deduplicate, prefer=prefer, **case.limit).tolist() == expected.tolist()


def ask_everything(case):
    for check in [all_pairs, count, top, nearest] + [components, keepers] * (not case.is_across):
        check(case)


def as_if_large(monkeypatch):
    """Lower the limits, so that a few rows take the paths that are meant for many."""
    monkeypatch.setattr(packed, "FEW_PAIRS", 0)
    monkeypatch.setattr(rarest, "_MOST_MEMBERS", 250)
    monkeypatch.setattr(settling, "_FEW_PAIRS", 300)
    monkeypatch.setattr(settling, "_SAMPLED_ROWS", 4)
    monkeypatch.setattr(settling, "_LONG_SECONDS", 0)
    monkeypatch.setattr(dedupe, "LEAST_EDGES_HELD", 40)
    monkeypatch.setattr(dedupe, "_EDGES_HELD_A_ROW", 0)
    monkeypatch.setattr(earliest, "FEW_PAIRS", 0)
    monkeypatch.setattr(earliest, "_FEW_PAIRS_A_ROW", 1)
    monkeypatch.setattr(clusters, "FEW_PAIRS", 0)
    monkeypatch.setattr(clusters, "LEAST_LARGE_PART", 5)
    monkeypatch.setattr(clusters, "_FEW_PAIRS_A_ROW", 0)
    monkeypatch.setattr(clusters, "_PIVOTS", 6)


def with_large_cells(monkeypatch):
    def kinds(base):
        return [kind for child in base.__subclasses__() for kind in (child, *kinds(child))]

    for kind in kinds(Space):
        monkeypatch.setattr(kind, "few_pairs", 12)
    monkeypatch.setattr(problem, "_CLUSTER_DELAY", 1)
    monkeypatch.setattr(question, "_SEARCHES_A_CELL", 1)


@pytest.mark.slow
@pytest.mark.parametrize("size", ["small", "as if large"])
@pytest.mark.parametrize("name", MEASURES)
def test_on_threads(monkeypatch, name, size):
    MEASURES[name].read(MEASURES[name].rows(np.random.default_rng(0), 9))
    if size == "as if large":
        ask_everything(Case(name, SHAPES[0]))  # A space is imported when it is first used.
        with_large_cells(monkeypatch)
        as_if_large(monkeypatch)
        if name == "cosine":
            monkeypatch.setattr(points.Frames, "offer", lambda *_: points.Offer(16, 1e-4))
    for shape in SHAPES:
        ask_everything(Case(name, shape, threads=2))


@pytest.mark.slow
@pytest.mark.parametrize("name", MEASURES)
def test_on_dask(monkeypatch, client, name):
    """Each round trip takes milliseconds, so four shapes stand for all the combinations."""
    ask_everything(Case(name, (False, False, True, GAPS[0]), client=client))
    ask_everything(Case(name, (True, False, False, GAPS[1]), client=client))
    ask_everything(Case(name, (False, True, False, GAPS[2]), client=client))
    with_large_cells(monkeypatch)
    ask_everything(Case(name, (True, True, True, GAPS[0]), client=client))
