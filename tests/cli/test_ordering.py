import errno
import tempfile
import tracemalloc

import numpy as np
import pytest

from closepair import LimitError, Pairs
from closepair.writing import ordering


@pytest.fixture
def short_runs(monkeypatch):
    monkeypatch.setattr(ordering, "RUN_KEYS", 64)
    monkeypatch.setattr(ordering, "FENCE_STEP", 4)


def as_pairs(rows):
    i, j, distance = np.array(rows, np.int64).reshape(-1, 3).T
    return Pairs(i, j, None, (0, 0), distance.astype(np.int32))


@pytest.mark.usefixtures("short_runs")
@pytest.mark.parametrize("count", [0, 1, 63, 64, 65, 128, 1500])
@pytest.mark.parametrize("arrival", ["shuffled", "rising", "falling", "one row"])
@pytest.mark.parametrize(
    ("records", "radius"), [(9999, 0), (2**29 - 1, 31), (2**29, 31), (4_000_000_000, 2**20)]
)
def test_pairs_come_out_in_row_order(count, arrival, records, radius):
    rng = np.random.default_rng(count)
    i = records - 1 - rng.integers(1 if arrival == "one row" else 50, size=count) * (records // 50)
    j = records - 1 - rng.permutation(count)
    rows = np.c_[i, j, rng.integers(radius + 1, size=count)].tolist()
    if arrival in ("rising", "falling"):
        rows.sort(reverse=arrival == "falling")
    parts = np.split(rows, np.sort(rng.integers(count + 1, size=6)))

    batches = list(ordering.in_row_order(map(as_pairs, parts), records, radius))

    assert np.concatenate([np.c_[(*b.values(),)] for b in batches]).tolist() == sorted(rows)
    assert max(len(batch["i"]) for batch in batches) <= 3 * ordering.RUN_KEYS


def test_memory_does_not_grow_with_the_pairs(monkeypatch):
    monkeypatch.setattr(ordering, "RUN_KEYS", 1 << 16)
    rng = np.random.default_rng(0)

    def peak(batches):
        made = (as_pairs(rng.integers([9999, 9999, 8], size=(10_000, 3))) for _ in range(batches))
        tracemalloc.start()
        count = sum(len(batch["i"]) for batch in ordering.in_row_order(made, 9999, 7))
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert count == 10_000 * batches
        return peak

    assert peak(300) < 1.5 * peak(20)


@pytest.mark.usefixtures("short_runs")
def test_a_full_temporary_folder_names_the_remedy(monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(LimitError, match="TMPDIR"):
        list(ordering.in_row_order([as_pairs([(0, j, 0) for j in range(99)])], 99, 0))
