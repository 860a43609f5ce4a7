"""The chained cover's guarantee, on every pattern of differences, and when it is chosen."""

from itertools import combinations

import numpy as np
import pytest

import closepair as cp
from closepair.engine.join import Join
from closepair.engine.run import Run
from closepair.options import Options
from closepair.rows import Rows
from closepair.schemes import chained, cover
from closepair.schemes.masked import Masked
from closepair.schemes.planner import Planner
from closepair.schemes.profile import Profile


@pytest.mark.parametrize("parts", [2, 3, 4])
@pytest.mark.parametrize(("width", "radius"), [(8, 1), (12, 2), (64, 3), (20, 4), (15, 7)])
def test_every_difference_is_found_once_for_any_split(simd, width, radius, parts):
    chosen = [picks for size in range(radius + 1) for picks in combinations(range(width), size)]
    cells = np.zeros((len(chosen), width), bool)
    for row, picks in enumerate(chosen):
        cells[row, list(picks)] = True
    differences = Rows.from_cells(cells)
    join, rng = Join(differences.take(slice(1)), differences), np.random.default_rng(width)
    profile = Profile(join, seed=0)
    profile.weights = rng.random(64) ** 4 + 0.01
    for positions in np.arange(width), rng.permutation(width)[: width * 3 // 4 + 1]:
        stages = chained.stages(profile, radius, chained.Shape(parts), positions)
        with Run(Options(threads=1)) as run:
            batches = run.batches(join, Masked("cover", radius, 0.0, stages, profile).scheme(1))
            assert sorted(j for batch in batches for j in batch.j) == list(range(len(chosen)))


@pytest.mark.parametrize(("letters", "length"), [("01", 64), ("ACGT", 16), ("ACGTN", 8)])
def test_a_search_by_it_agrees_with_brute_force(monkeypatch, letters, length):
    monkeypatch.setattr(cover, "estimates", lambda *_: [])
    rng = np.random.default_rng(length)
    cells = rng.integers(len(letters), size=(20, length)).repeat(30, axis=0)
    changed = rng.random(cells.shape) < 1.5 / length
    cells[changed] = rng.integers(len(letters), size=changed.sum())
    rows = ["".join(letters[cell] for cell in row) for row in cells]
    distances = (cells[:, None] != cells).sum(axis=2)
    for radius in range(1, min(4, length // 4)):
        found = cp.pairs_within(rows, radius=radius, method="cover", missing="letter")
        i, j = np.nonzero(np.triu(distances <= radius, 1))
        assert sorted(found) == list(zip(i, j, distances[i, j], strict=True))


@pytest.mark.parametrize("rows", [10**8, 10**9])
def test_very_many_rows_are_moved_once_a_block(rows):
    few = np.random.default_rng(0).integers(2**64, size=(200_000, 1), dtype=np.uint64)
    profile = Profile(Join(Rows(few, 64)), seed=0)
    many = np.lib.stride_tricks.as_strided(few, (rows, 1), (0, 8), writeable=False)
    profile.join = Join(Rows(many, 64))
    profile.scale = profile.join.pairs / profile.sample.pairs
    scheme = Planner(profile.join, Options(threads=2), profile).scheme(3)
    assert len(list(scheme.tasks)) == 4 < scheme.rounds
