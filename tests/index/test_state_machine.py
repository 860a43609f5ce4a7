"""Any sequence of calls, on two handles of one index, agrees with a plain list."""

import random
import shutil
import tempfile
from itertools import combinations

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import closepair as cp
from closepair.index import stream

seeds, sides, radii = st.integers(0, 2**32), st.integers(0, 1), st.integers(0, 9)
sizes = st.sampled_from([1, 1, 2, 5, 17, 45])


def distance(a, b):
    return (a ^ b).bit_count() if isinstance(a, int) else sum(map(str.__ne__, a, b))


class Machine(RuleBasedStateMachine):
    @initialize(width=st.sampled_from([5, 24, 64, 65, 256, 600, "12", "40"]), on_disk=st.booleans())
    def open(self, width, on_disk):
        self.is_dna, self.width = isinstance(width, str), int(width)
        self.folder = tempfile.mkdtemp() if on_disk else None
        first = cp.Index(self.folder, bits=None if self.is_dna else width)
        self.indexes = [first, cp.Index(self.folder) if on_disk else first]
        self.rows = []  # Each is a (vector, id), or None once removed.
        self.views = [[], []]  # The rows as each handle last saw them.

    def teardown(self):
        if getattr(self, "folder", None):
            shutil.rmtree(self.folder)

    def vectors(self, seed, count):
        """Yield vectors that are each a few changes from one of six centres."""
        rng, symbols = random.Random(seed), "ACGT" if self.is_dna else "01"
        for _ in range(count):
            cells = random.Random(rng.randrange(6)).choices(symbols, k=self.width)
            for _ in range(rng.choice([0, 1, 2, 4, 8, 30])):
                cells[rng.randrange(self.width)] = rng.choice("ACGTN" if self.is_dna else symbols)
            yield "".join(cells) if self.is_dna else int("".join(cells), 2)

    def saw_all(self, side):
        for each in [side] if self.folder else [0, 1]:
            self.views[each] = list(self.rows)

    def near(self, rows, vector, radius):
        found = [(distance(row[0], vector), number) for number, row in enumerate(rows) if row]
        return [(number, far) for far, number in sorted(found) if far <= radius]

    @rule(side=sides, seed=seeds, count=sizes, named=st.booleans(), radius=st.none() | radii)
    def add(self, side, seed, count, named, radius):
        vectors = list(self.vectors(seed, count))
        ids = [f"é{len(self.rows)}.{k}" for k in range(count)] if named else None
        expected = []
        for k, vector in enumerate(vectors):
            close = [] if radius is None else self.near(self.rows, vector, radius)
            expected.append(min(close)[0] if close else len(self.rows))
            self.rows += [] if close else [(vector, ids and ids[k])]
        index = self.indexes[side]
        got = (
            index.add(vectors, ids)
            if radius is None
            else index.add_new(vectors, ids, radius=radius)
        )
        assert got.tolist() == expected
        self.saw_all(side)

    @precondition(lambda self: any(self.rows))
    @rule(side=sides, seed=seeds, count=sizes, oldest=st.booleans())
    def remove(self, side, seed, count, oldest):
        stored = [number for number, row in enumerate(self.rows) if row]
        gone = stored[:count] if oldest else random.Random(seed).choices(stored, k=count)
        if all(ids := [self.rows[number][1] for number in gone]):
            self.indexes[side].remove(ids=ids)
        else:
            self.indexes[side].remove(gone)
        for number in gone:
            self.rows[number] = None
        self.saw_all(side)

    @rule(side=sides, seed=seeds, radius=radii, k=st.integers(0, 7))
    def query(self, side, seed, radius, k):
        index = self.indexes[side]
        for vector in self.vectors(seed, 5):
            within = self.near(self.views[side], vector, radius)
            assert index.query(vector, radius=radius) == within
            assert index.query(vector, radius=radius, k=k) == within[:k]
            assert index.query(vector, k=k) == self.near(self.views[side], vector, 600)[:k]

    @rule(side=sides, and_remove=st.sampled_from(["", "i", "j", "iii", "iji"]))
    def closest_pair(self, side, and_remove):
        index = self.indexes[side]
        for end in [*and_remove, None]:
            stored = [(number, row[0]) for number, row in enumerate(self.views[side]) if row]
            if len(stored) < 2:
                with pytest.raises(cp.InputError, match="no pair"):
                    index.closest_pair()
                return
            pair = index.closest_pair()
            pairs = ((distance(a, b), i, j) for (i, a), (j, b) in combinations(stored, 2))
            assert (pair.distance, pair.i, pair.j) == min(pairs)
            if end and self.rows[number := getattr(pair, end)]:
                index.remove(number)
                self.rows[number] = None
                self.saw_all(side)

    @rule(side=sides)
    def refresh(self, side):
        self.indexes[side].refresh()
        self.saw_all(side)

    @rule(side=sides)
    def compact(self, side):
        self.indexes[side].compact()
        self.saw_all(side)

    @rule(side=sides)
    def backup(self, side):
        with tempfile.TemporaryDirectory() as folder:
            self.indexes[side].backup(folder)
            self.saw_all(side)
            with cp.Index(folder) as copy:
                self.check_rows(copy, self.rows)
                for vector in self.vectors(0, 3):
                    assert copy.query(vector, radius=9) == self.near(self.rows, vector, 9)

    @precondition(lambda self: self.folder)
    @rule(side=sides)
    def reopen(self, side):
        self.indexes[side].close()
        self.indexes[side] = cp.Index(self.folder)
        self.saw_all(side)

    @rule(side=sides, radius=st.integers(0, 2))
    def search(self, side, radius):
        stored = [(number, row[0]) for number, row in enumerate(self.views[side]) if row]
        pairs = [(i, j, distance(a, b)) for (i, a), (j, b) in combinations(stored, 2)]
        found = cp.pairs_within(self.indexes[side], radius=radius, missing="letter")
        assert list(found) == [pair for pair in pairs if pair[2] <= radius]

    @invariant()
    def has_its_rows(self):
        for index, view in zip(self.indexes, self.views, strict=True):
            self.check_rows(index, view)

    def check_rows(self, index, rows):
        assert len(index) == sum(map(bool, rows))
        ids = [None] * len(rows) if index.ids is None else index.ids.tolist()
        assert ids == [row and row[1] for row in rows]
        for number in range(0, len(rows), 17):
            assert index.find(ids[number]) == (number if ids[number] else None)


@pytest.mark.filterwarnings("ignore:in an index N", "ignore:the numbers are about")
@pytest.mark.parametrize("way", ["probes", "joins"])
@pytest.mark.kernels_if(way=["probes"])
@pytest.mark.slow_if(way=["joins"])
def test_against_a_list(simd, eager, monkeypatch, way):
    if way == "joins":
        monkeypatch.setattr(stream, "_SECONDS_A_CALL", 0)
        monkeypatch.setattr(stream, "LEAST_JOIN_SECONDS", -1)
        monkeypatch.setattr(stream._Probing, "_planned", lambda *_: 0)
    examples = settings.default.max_examples // (1 if way == "probes" else 4)
    run_state_machine_as_test(
        Machine, settings=settings(max_examples=examples, stateful_step_count=25)
    )
