"""Jaccard's similarity of sets and texts, against Python's own sets."""

import os
import signal
import sys
import tracemalloc
from fractions import Fraction

import brute
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import closepair as cp
from closepair.schemes import rarest

LETTERS = "abAB_1 \n.,-'éÉßẞİıΣσςǅ日本語ไทย\u0301\u0940²½\U0001d400\U00010400🙂\0"


def families(rng, count, largest, vocabulary):
    """Sets of many sizes, most of them near others. Some members are far commoner than others."""
    sizes = rng.integers(1, largest, 1 + count // 6)
    roots = [set((vocabulary * rng.random(size) ** 3).astype(int).tolist()) for size in sizes]
    sets = []
    for root in rng.choice(np.array(roots), count):
        change = rng.choice([0, 0.05, 0.2, 0.5])
        added = rng.integers(vocabulary, size=rng.binomial(len(root), change)).tolist()
        sets.append({member for member in root if rng.random() >= change}.union(added))
    return sets


@pytest.mark.kernels
@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize(("largest", "vocabulary"), [(8, 30), (60, 10**6), (900, 3000)])
def test_pairs_within_one_input_and_across_two(monkeypatch, largest, vocabulary, is_split):
    if is_split:
        monkeypatch.setattr(rarest, "_MOST_MEMBERS", 8 * largest)
        monkeypatch.setattr(rarest, "_MEMBERS_AT_ONCE", 4 * largest)
        monkeypatch.setattr(rarest, "BATCH_PAIRS", 7)
    sets = families(np.random.default_rng(largest), 120, largest, vocabulary)
    table = brute.jaccards(sets)
    for least in 1e-9, 0.3, 0.5, 0.8, 1:
        found = cp.similar_pairs(sets, min_similarity=least, threads=2)
        assert list(found) == brute.reaching(table, least, True)
        assert (found.report.exact, found.report.metric) == (True, "jaccard")
        for cut in 30, 90:
            found = cp.similar_pairs(sets[:cut], sets[cut:], min_similarity=least)
            assert list(found) == brute.reaching(table[:cut, cut:], least, False)


@pytest.mark.parametrize("least", ["0.1", "0.3", "0.6", "0.7", "0.8", "0.85", "0.9", "1/3", "2/3"])
def test_pairs_exactly_at_the_threshold(least):
    """The shared members are the commonest, so a prefix that is one too short would miss them."""
    least, sets = Fraction(least), []
    for times in 1, 2, 7, 30:
        shared, union = times * least.numerator, times * least.denominator
        for first in {0, 1, (union - shared) // 2}:
            members = [(len(sets), k) for k in range(union)]
            sets += [
                set(members[: shared + first]),
                {*members[:shared], *members[shared + first :]},
            ]
    expected = [(k, k + 1, float(least)) for k in range(0, len(sets), 2)]
    assert list(cp.similar_pairs(sets, min_similarity=float(least))) == expected
    across = cp.similar_pairs(sets[::2], sets[1::2], min_similarity=float(least))
    assert across.i.tolist() == across.j.tolist() == list(range(len(expected)))
    assert not cp.similar_pairs(sets, min_similarity=float(least) + 1e-12)


@pytest.mark.kernels
@given(
    texts=st.lists(st.text(LETTERS, max_size=30), min_size=1, max_size=8),
    length=st.integers(1, 6),
    by_words=st.booleans(),
)
def test_shingles_are_those_of_pythons_words(texts, length, by_words):
    texts = [*texts, *map(str.upper, texts), *(a + b for a in texts[:3] for b in texts[:3])]
    x = cp.read(texts, form="text", shingles=f"{'words' if by_words else 'chars'}:{length}")
    table = brute.jaccards([brute.shingles(text, length, by_words) for text in texts])
    assert list(cp.similar_pairs(x, min_similarity=0)) == brute.reaching(table, 0, True)


def test_every_character_is_lowered_and_classed_as_python_does():
    characters = [chr(point) for point in range(sys.maxunicode + 1) if not 0xD800 <= point < 0xE000]
    texts = [
        " x".join(characters[start : start + 4096]) for start in range(0, len(characters), 4096)
    ]
    x = cp.read(texts, form="text", shingles="words:1")
    sizes = [len(brute.shingles(text, 1)) for text in texts]
    assert np.diff(x._content.starts).tolist() == sizes
    lowered = cp.read([text.lower() for text in texts], form="text", shingles="words:1")
    assert np.array_equal(x._content.members, lowered._content.members)


def test_similar_words_get_different_hashes():
    words = [f"{n:020b}" for n in range(1 << 17)] + [f"w{n}" for n in range(1 << 17)]
    assert cp.read([" ".join(words)], form="text", shingles="words:1").width == len(words)
    assert cp.read([words], form="sets").width == len(words)


def test_texts_without_a_word_are_kept_and_in_no_pair():
    x = cp.read(["", "one two", None, "?!", "One, two.", ""], form="text")
    assert list(cp.similar_pairs(x, min_similarity=0)) == [(1, 4, 1)]
    assert cp.deduplicate(x, min_similarity=0.5).tolist() == [0, 1, 2, 3, 1, 5]
    nothing = cp.read(["", "..."], form="text")
    assert cp.clusters(nothing, min_similarity=0.5).tolist() == [0, 1]
    assert not cp.nearest(x, nothing)


def with_boilerplate(count):
    """Any two have a similarity of 0.7 to 0.79."""
    own = np.random.default_rng(0).integers(14, 21, count)
    return [{*range(100), *(f"{row} {k}" for k in range(size))} for row, size in enumerate(own)]


def test_boilerplate_and_copies_make_few_comparisons():
    sets = with_boilerplate(3000)
    sets += [sets[5]] * 3000 + [sets[9] | {"more"}]
    keepers, report = cp.deduplicate(sets, min_similarity=0.8, return_report=True)
    assert keepers.tolist() == [*range(3000), *[5] * 3000, 9]
    assert report.candidates < 100


def test_boilerplate_meets_no_set_in_the_index():
    """The signatures would hide such meetings from the report, but not for sets this large."""
    sets = [{*one, *range(-400, 0), *(f"{m}!{k}" for m in one - set(range(100)) for k in range(4))}
            for one in with_boilerplate(400)]  # fmt: skip
    for sides in [sets], [sets[:200], sets[200:]]:
        found = cp.similar_pairs(*sides, min_similarity=0.8)
        assert (len(found), found.report.candidates) == (0, 0)


@pytest.mark.filterwarnings("error")
def test_every_way_to_pass_sets_gives_the_same_members():
    sets = families(np.random.default_rng(1), 40, 12, 50)
    dense = np.array([[member in one for member in range(50)] for one in sets])
    stored_zero = scipy.sparse.csr_array(dense | (np.arange(50) == 49))
    stored_zero.data[:] = dense[stored_zero.nonzero()]
    ways = [
        scipy.sparse.csr_matrix(dense),
        scipy.sparse.coo_array(dense.astype(float)),
        stored_zero,
        list(map(frozenset, sets)),
        cp.read([sorted(one) * 2 for one in sets], form="sets"),
        cp.read([np.array(list(one), np.int16) for one in sets], form="sets"),
        cp.read([{str(member).encode() for member in one} for one in sets]),
        cp.read([" ".join(map(str, one)) for one in sets], form="sets"),
        cp.read({f"set {number}": one for number, one in enumerate(sets)}, form="sets"),
    ]
    expected = brute.reaching(brute.jaccards(sets), 0.4, False)
    for way in ways:
        assert list(cp.similar_pairs(way, sets, min_similarity=0.4, metric="jaccard")) == expected


def test_the_weights_of_a_sparse_matrix_draw_a_warning():
    with pytest.warns(UserWarning, match="weights do not count"):
        found = cp.similar_pairs(scipy.sparse.csr_array([[0.1, 3, 0], [7, 1, 0]]), k=1)
    assert list(found) == [(0, 1, 1)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cp.read([{1.5}, {2}], form="sets"), "1.5.*a member is a string"),
        (lambda: cp.read([[0, 1, 1, 0], [1, 1, 0, 0]], form="sets"), "only 0 and 1"),
        (lambda: cp.read(["a b"], shingles="lines:3"), "words:N or chars:N"),
        (lambda: cp.read(["a b"], shingles="words:0"), "from 1 to 64"),
        (lambda: cp.read([{1}], form="sets", shingles="words:5"), "is for texts"),
        (lambda: cp.similar_pairs(["the cat sat on it", "so did the dog"], k=1), 'form="text"'),
        (lambda: cp.similar_pairs([{1}], cp.read(["a"], form="text"), k=1), "the same `form`"),
        (lambda: cp.similar_pairs([{1}, {2}], k=1, method="cover"), "leave out `method`"),
        (lambda: cp.similar_pairs([{1}, {2}], k=1, missing="skip"), "leave out `missing`"),
        (lambda: cp.pairs_within(cp.read([{1}, {2}]), radius=1), "similar_pairs"),
        (lambda: cp.similar_pairs(cp.read([{1}]), k=1, metric="cosine"), "read as sets"),
        (lambda: cp.Index(bits=64).add(cp.read(["a"], form="text")), "holds texts"),
        (
            lambda: cp.nearest(*(cp.read(["a"], shingles=f"words:{n}") for n in (2, 3))),
            "shingles of 2 words and the second input as shingles of 3 words",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(cp.InputError, match=message):
        call()


def test_a_small_budget_gives_the_same_pairs_and_holds():
    rng = np.random.default_rng(0)
    members = rng.integers(10**9, size=(30_000, 100))
    members[15_000:16_000, :90] = members[:1000, :90]
    x = cp.read(members, form="sets")
    tracemalloc.start()
    found = cp.similar_pairs(x, min_similarity=0.8, memory="16MB")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(found) == [(row, 15_000 + row, 90 / 110) for row in range(1000)]
    assert peak < 16e6


def test_progress_and_ctrl_c():
    sets, seen = with_boilerplate(3000), []
    cp.similar_pairs(sets, min_similarity=0.78, progress=lambda *both: seen.append(both))
    assert seen[-1][0] == seen[-1][1] > 0
    with pytest.raises(KeyboardInterrupt):
        cp.clusters(
            sets, min_similarity=0.1, progress=lambda *_: os.kill(os.getpid(), signal.SIGINT)
        )
