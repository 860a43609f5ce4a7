"""Threads, interrupts, progress and the memory budget."""

import multiprocessing
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import closepair as cp
from closepair import machine
from closepair.engine import native
from closepair.engine.control import Control
from closepair.engine.join import ANY_ROW, Join, Region
from closepair.engine.partitions import Keyed
from closepair.engine.worker import Rounds, Worker
from closepair.errors import Interrupted
from closepair.options import Options
from closepair.rows import Rows


def planted(rows, words=1, copies=500):
    """Random rows, of which row `rows - 1 - k` is row k with one bit flipped."""
    x = np.random.default_rng(0).integers(0, 2**64, (rows, words), dtype=np.uint64)
    x[: -copies - 1 : -1] = x[:copies]
    x[: -copies - 1 : -1, 0] ^= np.uint64(1) << np.arange(copies, dtype=np.uint64) % 64
    return x, [(k, rows - 1 - k, 1) for k in range(copies)]


def search(threads=None):
    x, expected = planted(100_000)
    return list(cp.pairs_within(x, radius=2, threads=threads)) == expected


@pytest.mark.parametrize("threads", [1, 2, 16])
@pytest.mark.kernels
def test_any_number_of_threads(threads):
    assert search(threads)


@pytest.mark.kernels
def test_calls_from_several_threads_at_once():
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(search, [2] * 8))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_calls_after_fork():
    assert search()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(search).get(timeout=120)


def test_progress_rises_to_its_total():
    calls = []
    cp.pairs_within(planted(100_000)[0], radius=5, progress=lambda *call: calls.append(call))
    done = [call[0] for call in calls]
    assert done == sorted(done)
    assert 0 < done[len(done) // 2] < done[-1] == calls[-1][1]


@pytest.mark.kernels
def test_a_dropped_stream_stops_its_threads():
    before = threading.active_count()
    stream = cp.iter_pairs_within(planted(100_000)[0], radius=40)
    assert len(next(stream))
    del stream
    assert threading.active_count() == before


def test_a_half_read_stream_does_not_hold_up_exit():
    program = (
        "import closepair as cp, numpy as np;"
        "stream = cp.iter_pairs_within(np.arange(10**6), radius=64); next(stream)"
    )
    done = subprocess.run([sys.executable, "-c", program], timeout=120, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.kernels
def test_an_interrupted_search_keeps_what_it_knows():
    x = np.random.default_rng(0).integers(0, 2**64, (200_000, 4), dtype=np.uint64)
    x[7] = x[3] ^ np.array([0, 0, 0, 2**40 - 1], np.uint64)
    calls = iter(range(30))

    def press_ctrl_c_soon(*_):
        if next(calls, None) is None:
            raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(Interrupted) as stop:
        cp.closest_pairs(x, k=2, progress=press_ctrl_c_soon)
    assert next(iter(stop.value.best)) == (3, 7, 40)
    assert 0 < stop.value.proved_below <= 40
    assert threading.active_count() == before


@pytest.mark.parametrize(("rows", "words"), [(3_000_000, 1), (1_200_000, 2)])
def test_a_mapped_file_larger_than_the_budget(tmp_path, rows, words):
    x, expected = planted(rows, words)
    np.save(tmp_path / "x.npy", x.view(np.uint8))
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    assert mapped.nbytes > 16e6
    tracemalloc.start()
    pairs = cp.pairs_within(mapped, radius=1, memory="16MB")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(pairs) == expected
    assert peak < 16e6


def test_too_many_pairs_for_the_budget():
    with pytest.raises(cp.LimitError, match=r"20 MB.*iter_pairs_within"):
        cp.pairs_within(planted(100_000)[0], radius=30, memory="20MB")
    with pytest.raises(cp.LimitError, match="lower k"):
        cp.closest_pairs(planted(100_000)[0], k=10**9, memory="1GB")


@pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files")
@pytest.mark.kernels
def test_row_numbers_past_two_to_the_31(simd, tmp_path):
    count = 2**31 + 1000
    words = np.memmap(tmp_path / "sparse", np.uint64, "w+", shape=(count, 1))
    last = range(count - 3, count)
    words[last.start :, 0] = [0xFF00, 0xF0F0, 0xFF01]
    control, found = Control(), []
    control.want(1, ANY_ROW)
    worker = Worker(Join(Rows(words, 64)), control, 10**6, found.append)
    worker.scan(Region(last))
    worker.group(
        Keyed(words[last.start :, 0], last), None, Rounds(np.uint64([0xFF00]), range(1), 1)
    )
    assert [np.ravel(batch).tolist() for batch in found] == [[count - 3, count - 1, 1]] * 2


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("CLOSEPAIR_SIMD", "neon")
    with pytest.raises(cp.InputError, match="portable"):
        search()


def test_the_chosen_instruction_set_is_the_one_that_runs(simd):
    assert native.kernels().name == simd


@pytest.mark.parametrize(
    ("text", "size"), [("2GB", 2e9), ("1.5 gib", 1.5 * 2**30), ("500M", 5e8), ("20000000", 2e7)]
)
def test_memory_sizes(text, size):
    assert Options(memory=text).budget == size


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/a/b", {"a/memory.max": "90000000", "a/memory.stat": "anon 10000000\nfile 7"}),
        (
            "4:memory:/elsewhere",
            {
                "memory/memory.limit_in_bytes": "90000000",
                "memory/memory.stat": "total_rss 10000000",
            },
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_a_container_limit_counts(tmp_path, monkeypatch, membership, files):
    for name, text in {"self": membership, "a/b/memory.max": "max", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(machine, "_memory_limits", machine._memory_limits.__wrapped__)
    assert machine.available_memory() == 80_000_000
