"""DNA with `missing="skip"` gives snp-dists's distances in every search."""

import warnings

import brute
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import closepair as cp
from closepair.questions import dedupe
from closepair.spaces import packed


def pairs_in(table, radius, within):
    close = table <= radius
    i, j = np.nonzero(np.triu(close, 1) if within else close)
    return list(zip(i.tolist(), j.tolist(), table[i, j].tolist(), strict=True))


def keepers_in(table, radius):
    keepers = []
    for row in range(len(table)):
        kept = (k for k in range(row) if keepers[k] == k and table[row, k] <= radius)
        keepers.append(next(kept, row))
    return keepers


def check_every_search(x, y, radius, k, **options):
    options["missing"] = "skip"
    table = brute.letter_distances(x, y)
    close = pairs_in(table, radius, y is None)
    best = sorted(pairs_in(table, np.inf, y is None), key=lambda pair: pair[2])
    x, y = (side and cp.read(side, form="dna") for side in (x, y))

    assert list(cp.pairs_within(x, y, radius=radius, **options)) == close
    batches = cp.iter_pairs_within(x, y, radius=radius, **options)
    assert sorted(pair for batch in batches for pair in batch) == close
    counts = np.bincount([pair[2] for pair in close], minlength=radius + 1)
    assert cp.count_within(x, y, radius=radius, **options).tolist() == counts.tolist()
    assert list(cp.closest_pairs(x, y, k=k, **options)) == best[:k]
    assert cp.closest_pair(x, y, **options)[:3] == best[0]
    if y is None:
        labels = connected_components(table <= radius, directed=False)[1].tolist()
        assert cp.clusters(x, radius=radius, **options).tolist() == list(map(labels.index, labels))
        assert cp.deduplicate(x, radius=radius, **options).tolist() == keepers_in(table, radius)


@pytest.mark.parametrize("masked", [0, 0.02, 0.3, 1.5])
@settings(max_examples=20)
@given(st.data())
def test_from_no_gaps_to_nearly_all(masked, data):
    rng = np.random.default_rng(data.draw(st.integers(0, 10**6)))
    count, length = data.draw(st.integers(2, 70)), data.draw(st.sampled_from([7, 64, 300, 3000]))
    x = brute.alignment(rng, count, length, masked, data.draw(st.sampled_from([0.3, 2, length])))
    cut = data.draw(st.none() | st.integers(1, count - 1))
    check_every_search(
        x[:cut],
        cut and x[cut:],
        radius=data.draw(st.sampled_from([0, 1, 3, length // 2, length])),
        k=data.draw(st.integers(0, 200)),
        method=data.draw(st.sampled_from(["auto", "cover", "scan"])),
        threads=data.draw(st.integers(1, 3)),
    )


@pytest.mark.parametrize(("count", "length"), [(1100, 90), (530, 2100)])
@pytest.mark.kernels
def test_on_every_instruction_set(simd, count, length):
    x = brute.alignment(np.random.default_rng(length), count, length, 0.03)
    table = brute.letter_distances(x)
    assert list(cp.pairs_within(x, radius=3, missing="skip")) == pairs_in(table, 3, True)
    across = cp.pairs_within(x[:9], x[9:], radius=9, missing="skip")
    assert list(across) == pairs_in(table[:9, 9:], 9, False)


def test_merged_copies_and_a_list_of_pairs_that_does_not_fit(monkeypatch):
    monkeypatch.setattr(packed, "FEW_PAIRS", 0)
    monkeypatch.setattr(dedupe, "LEAST_EDGES_HELD", 50)
    rng = np.random.default_rng(0)
    kinds = brute.alignment(rng, 60, 200, 0.1)
    x = [kinds[n] for n in rng.integers(60, size=500)]
    check_every_search(x, None, radius=2, k=5000)
    check_every_search(x[:200], x[200:], radius=0, k=3000)


def test_rows_with_nothing_in_common_are_at_distance_0():
    x = ["ACGTAC------", "------TTGACC", "TGCATGTTGACA"]
    expected = [(0, 1, 0), (1, 2, 1), (0, 2, 6)]
    assert list(cp.closest_pairs(x, k=3, missing="skip")) == expected


def test_n_stays_a_letter_with_a_warning_until_the_user_chooses():
    x = ["ACGTACGTNN", "ACGTACGTAC"]
    with pytest.warns(UserWarning, match='missing="skip"'):
        assert cp.closest_pair(x).distance == 2
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert cp.closest_pair(x, missing="letter").distance == 2
        assert cp.closest_pair(x, missing="skip").distance == 0
        assert cp.closest_pair(x[1:] * 2).distance == 0


@pytest.mark.parametrize("missing", [None, "letter"])
def test_gaps_and_ambiguous_letters_need_the_option(missing):
    with pytest.raises(cp.InputError, match=r"row 1 .* 'R' at letter 11.*missing=.skip"):
        cp.closest_pair(["ACGTACGTACGT", "ACGTACGTACRT"], missing=missing)


def test_the_plan_counts_the_pairs_that_the_search_finds():
    x = brute.alignment(np.random.default_rng(1), 300, 400, 0.2)
    expected = len(pairs_in(brute.letter_distances(x), 2, True))
    assert cp.plan(x, radius=2, missing="skip").pairs == pytest.approx(expected, rel=0.2)
