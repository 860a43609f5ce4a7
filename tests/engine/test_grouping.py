"""One pass gives the same pairs however it is cut up, on rows enough for many chunks."""

from functools import cache

import numpy as np
import pytest

from closepair.engine import partitions
from closepair.engine.control import Control
from closepair.engine.join import ANY_ROW, Batch, Join
from closepair.engine.worker import Rounds, Worker
from closepair.rows import Rows
from closepair.schemes.masked import Pass

MASKS = np.array([0xFFFF_FF00_00FF, 0xFF_FFFF_00FF], np.uint64)
RADIUS = 9


@cache
def rows():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 2**64, 14_000, dtype=np.uint64)
    x[:400] &= 2**64 - 2**48  # One large group.
    x[-3000:] = x[rng.integers(0, 2000, 3000)] ^ 1 << rng.integers(0, 80, 3000, dtype=np.uint64)
    return rng.permutation(x)


@cache
def expected(cut):
    x, y = (rows()[:cut], rows()[cut:]) if cut else (rows(), rows())
    pairs = []
    for i, row in enumerate(x):
        close = np.flatnonzero(np.bitwise_count(y ^ row) <= RADIUS)
        meet = ((y[close, None] ^ row) & MASKS == 0).any(axis=1)
        pairs += [(i, j) for j in close[meet].tolist() if cut or i < j]
    return pairs


def rounds(which, **settings):
    return Rounds(MASKS, which, RADIUS, **settings)


WAYS = {
    "one shared pass": ([rounds(range(2))], 10**8),
    "shares of the keys": ([rounds(range(2), key_range=(k, 2)) for k in range(4)], 10**8),
    "without loners": ([rounds(range(k, k + 1), sparse=True) for k in range(2)], 10**8),
    "in little memory": ([rounds(range(k, k + 1)) for k in range(2)], 150_000),
    "split by rows": ([rounds(range(2), key_range=(k, 1)) for k in range(2)], 15_000),
}


@pytest.mark.parametrize(("passes", "allowance"), WAYS.values(), ids=WAYS)
@pytest.mark.parametrize("cut", [0, 500, 9000], ids=["within", "few against many", "across"])
@pytest.mark.parametrize("chunks_cached", [512, 0], ids=["few chunks", "as for many chunks"])
@pytest.mark.kernels_if(allowance=[10**8, 150_000])
def test_each_meeting_is_reported_once(simd, monkeypatch, passes, allowance, cut, chunks_cached):
    monkeypatch.setattr(partitions, "_MOST_CHUNKS_CACHED", chunks_cached)
    whole = Rows(rows()[:, None], 64)
    join = Join(whole.take(slice(cut)), whole.take(slice(cut, None))) if cut else Join(whole)
    control, batches = Control(), []
    control.want(RADIUS, ANY_ROW)
    worker = Worker(join, control, allowance, batches.append)
    for its_rounds in passes:
        worker.run(Pass(join.region, None, its_rounds, 1.0))
    i, j, _ = Batch.concatenate(batches)
    assert len(expected(cut)) > 1000
    assert sorted(zip(i.tolist(), j.tolist(), strict=True)) == expected(cut)


@pytest.mark.kernels
def test_a_partition_that_outgrows_the_cache(simd):
    """Every row has one and the same key under the bits that the two masks share.

    With 40 random bits a row, a pair within one bit arises by chance for one seed in thirty.
    """
    rng = np.random.default_rng(1)
    x = rng.integers(0, 2**64, 40_000, dtype=np.uint64) & ~(MASKS[0] & MASKS[1])
    x[-100:] = x[:100] ^ np.uint64(1 << 60)
    join, control, batches = Join(Rows(x[:, None], 64)), Control(), []
    control.want(1, ANY_ROW)
    Worker(join, control, 10**8, batches.append).run(Pass(join.region, None, rounds(range(2)), 1.0))
    i, j, _ = Batch.concatenate(batches)
    assert sorted(zip(i.tolist(), j.tolist(), strict=True)) == [
        (row, len(x) - 100 + row) for row in range(100)
    ]
