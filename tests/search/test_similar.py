"""Tanimoto similarity in every search, and the order in which rows are kept."""

from fractions import Fraction
from pathlib import Path

import brute
import numpy as np
import pytest
from brute import reaching
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import closepair as cp
from closepair.questions import dedupe
from closepair.spaces import packed, sharing


@pytest.fixture(autouse=True)
def _as_if_large(monkeypatch):
    monkeypatch.setattr(packed, "FEW_PAIRS", 0)
    monkeypatch.setattr(sharing, "_PAIRS_WORTH_STEPS", 200)


def kept_in(order, close):
    kept, keepers = [], {}
    for row in order:
        keepers[row] = next((other for other in kept if close[row, other]), row)
        kept += [row] * (keepers[row] == row)
    return [keepers[row] for row in range(len(close))]


@st.composite
def fingerprints(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    count, width = draw(st.sampled_from([1, 2, 20, 130])), draw(st.sampled_from([3, 64, 166, 2048]))
    x = brute.fingerprints(rng, count, width, draw(st.sampled_from([1, 10, 45, 300])))
    return x[rng.integers(1 + count // 8, size=count)] if draw(st.booleans()) else x


thresholds = st.sampled_from([0, 1e-30, 0.1, 1 / 3, 0.5, 0.7, 0.9, 1])


@given(fingerprints(), thresholds, st.sampled_from(["auto", "cover"]), st.data())
@pytest.mark.kernels
def test_pairs_on_every_instruction_set(simd, x, least, method, data):
    cut, k = data.draw(st.none() | st.integers(0, len(x))), data.draw(st.integers(0, 300))
    x, y = x[:cut], None if cut is None else x[cut:]
    table = brute.similarities(x, y)
    found = cp.similar_pairs(x, y, min_similarity=least, method=method)
    assert list(found) == reaching(table, least, y is None)
    best = sorted(reaching(table, 0, y is None), key=lambda pair: -pair[2])
    assert list(cp.similar_pairs(x, y, k=k)) == best[:k]


@pytest.mark.parametrize(("width", "ones"), [(166, 50), (2048, 45), (2048, 400)])
@pytest.mark.kernels
@pytest.mark.slow
def test_many_blocks_on_every_instruction_set(simd, width, ones):
    x = brute.fingerprints(np.random.default_rng(ones), 1100, width, ones)
    table = brute.similarities(x)
    for least in 0.6, 0.85:
        assert list(cp.similar_pairs(x, min_similarity=least)) == reaching(table, least, True)
        across = cp.similar_pairs(x[:300], x[300:], min_similarity=least, threads=3)
        assert list(across) == reaching(table[:300, 300:], least, False)


def test_dense_rows_are_keyed():
    x = brute.clustered(np.random.default_rng(0), 60_000, 256, 8)
    found = cp.similar_pairs(x, min_similarity=0.95)
    assert found.report.method == "cover"
    assert found.to_arrow() == cp.similar_pairs(x, min_similarity=0.95, method="scan").to_arrow()


@pytest.mark.parametrize("kind", [float, np.float32, Fraction])
def test_a_pair_exactly_on_the_threshold_reaches_it(kind):
    x = np.arange(100) < np.arange(101)[:, None]
    for shared in range(1, 101):
        found = cp.similar_pairs(x[100:], x, min_similarity=kind(f"{shared / 100:.2f}"))
        assert found.j.tolist() == list(range(shared, 101))


@given(fingerprints(), thresholds, st.booleans(), st.data())
def test_clusters_and_each_order_of_keeping(monkeypatch, x, least, pairs_fit, data):
    monkeypatch.setattr(dedupe, "LEAST_EDGES_HELD", 10**6 if pairs_fit else 20)
    monkeypatch.setattr(dedupe, "_EDGES_HELD_A_ROW", 0)
    if data.draw(st.booleans()):
        limit, close = {"min_similarity": least}, brute.similarities(x) >= least
    else:
        limit, close = {"radius": 3}, brute.distances(x) <= 3
    np.fill_diagonal(close, True)
    labels = connected_components(close, directed=False)[1].tolist()
    assert cp.clusters(x, **limit).tolist() == list(map(labels.index, labels))

    rows, scores = range(len(x)), np.random.default_rng(len(x)).integers(4, size=len(x))
    orders = [
        (None, rows),
        (scores, sorted(rows, key=lambda row: -scores[row])),
        ("butina", sorted(rows, key=lambda row: (close[row].sum(), row), reverse=True)),
    ]
    for prefer, order in orders:
        assert cp.deduplicate(x, prefer=prefer, **limit).tolist() == kept_in(order, close)


@pytest.mark.parametrize(
    "scores",
    [
        [1, 9, 3, 3, 2],
        [np.nan, 9, -np.inf, -np.inf, np.nan],
        [None, 9, 2**70 + 1, 2**70 + 1, 2**70],
        np.array([2**63, 0, 2**64 - 1, 2**64 - 1, 2**64 - 2], np.uint64),
        np.array([-(2**63), 0, 0, 0, -1]),
        np.array(["NaT", "2030", "2024-03", "2024-03", "2024-02"], "datetime64[D]"),
        np.ma.masked_greater([7, 0, 5, 5, 1], 5),
        [False, True, True, True, False],
    ],
    ids=range(8),
)
def test_scores_of_any_kind_count_the_empty_records(scores):
    x = ["ff00ff00ff00ff00", None, *["ff00ff00ff00ff01"] * 3]
    assert cp.deduplicate(x, radius=1, prefer=scores).tolist() == [2, 1, 2, 2, 2]


@pytest.mark.parametrize(
    ("search", "message"),
    [
        (lambda x: cp.similar_pairs(x), "either `min_similarity`"),
        (lambda x: cp.similar_pairs(x, min_similarity=70), "from 0 to 1"),
        (lambda x: cp.similar_pairs(["ACGT", "ACGA"], k=1), "not DNA"),
        (lambda x: cp.clusters(x, radius=1, min_similarity=0.5), "either `radius`"),
        (lambda x: cp.deduplicate(x), "either `radius`"),
        (lambda x: cp.deduplicate(x, radius=1, prefer="size"), "pass its values"),
        (lambda x: cp.deduplicate(x, radius=1, prefer=["10", "9", None]), "a number or a time"),
        (lambda x: cp.deduplicate(x, radius=1, prefer=[1, 2]), "each of 3 rows"),
    ],
)
def test_refusals(search, message):
    with pytest.raises(cp.InputError, match=message):
        search(np.arange(3))


@pytest.mark.slow
@pytest.mark.peers
def test_butina_clusters_of_real_molecules_are_rdkits():
    from rdkit import Chem, DataStructs, RDConfig, rdBase
    from rdkit.Chem.rdFingerprintGenerator import GetMorganGenerator
    from rdkit.ML.Cluster import Butina

    with rdBase.BlockLogs():
        lines = Path(RDConfig.RDDataDir, "NCI", "first_5K.smi").read_text().splitlines()[:2500]
        molecules = filter(None, (Chem.MolFromSmiles(line.split()[0]) for line in lines))
        prints = list(map(GetMorganGenerator(radius=2).GetFingerprint, molecules))
    table = 1 - np.array([DataStructs.BulkTanimotoSimilarity(one, prints) for one in prints])
    clusters = Butina.ClusterData(table, len(prints), 1 - 0.6, isDistData=True)
    centres = {row: cluster[0] for cluster in clusters for row in cluster}
    assert 1000 < len(clusters) < len(prints) - 500
    found = cp.deduplicate(prints, min_similarity=0.6, prefer="butina")
    assert found.tolist() == [centres[row] for row in range(len(prints))]
