"""The cover's guarantee, on every pattern of differences."""

from itertools import combinations

import numpy as np
import pytest

from closepair.engine.join import Join
from closepair.engine.run import Run
from closepair.options import Options
from closepair.rows import Rows
from closepair.schemes import cover, labels
from closepair.schemes.masked import Masked
from closepair.schemes.profile import Profile


def patterns(width, positions, radius):
    chosen = [picks for size in range(radius + 1) for picks in combinations(positions, size)]
    cells = np.zeros((len(chosen), width), bool)
    for row, picks in enumerate(chosen):
        cells[row, list(picks)] = True
    return Rows.from_cells(cells)


def found(join, radius, blocks, positions, weights):
    profile = Profile(join, seed=0)
    profile.weights = weights
    stages = cover.stages(profile, radius, blocks, positions)
    with Run(Options(threads=1)) as run:
        scheme = Masked("cover", radius, 0.0, stages, profile).scheme(1)
        return sorted(j for batch in run.batches(join, scheme) for j in batch.j.tolist())


@pytest.mark.parametrize(("width", "radius"), [(1, 1), (5, 4), (12, 7), (16, 5), (64, 3), (128, 2)])
def test_every_difference_is_found_once_for_any_split(simd, width, radius):
    differences = patterns(width, range(width), radius)
    join = Join(differences.take(slice(1)), differences)
    rng = np.random.default_rng(width)
    for blocks in range(1, radius + 2):
        weights = rng.random(max(64, width)) + 0.01
        for positions in np.arange(width), rng.permutation(width)[: width * 3 // 4 + 1]:
            assert found(join, radius, blocks, positions, weights) == list(range(len(differences)))


@pytest.mark.parametrize("blocks", [3, 4, 5, 6])
def test_a_window_that_takes_in_later_blocks_loses_nothing(blocks):
    """Every way to put five differences on 24 positions spread over all the blocks."""
    differences = patterns(128, np.linspace(0, 95, 24).astype(int) + 32, 5)
    join = Join(differences.take(slice(1)), differences)
    positions = np.r_[0:32, 64:128]
    assert found(join, 5, blocks, positions, np.ones(128)) == list(range(len(differences)))


@pytest.mark.parametrize(("width", "radius"), [(64, 5), (64, 11), (128, 8)])
@pytest.mark.kernels
def test_a_pair_that_avoids_many_of_one_blocks_masks_is_found_once(simd, width, radius):
    rng = np.random.default_rng(radius)
    cells = np.arange(width) < np.arange(300)[:, None] % (radius + 1)
    differences = Rows.from_cells(rng.permuted(cells, axis=1))
    join = Join(differences.take(slice(1)), differences)
    assert found(join, radius, 1, np.arange(width), np.ones(width)) == list(range(300))


@pytest.mark.parametrize(("dimension", "cells", "least"), [(3, 7, 4), (4, 15, 8), (6, 32, 16)])
def test_labels_reach_the_best_known_codes(dimension, cells, least):
    assert labels.keeps(dimension, cells).sum(axis=1).min() == least
