"""An index survives kills, other writers, full disks and damage."""

import errno
import os
import pickle
import shutil
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import closepair as cp
from closepair.index import arrays, log
from closepair.writing import syncing

WRITING = [sys.executable, Path(__file__).with_name("writing.py")]
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and resource limits")


def hashes(count, seed=0):
    return np.random.default_rng(seed).integers(2**64, size=count, dtype=np.uint64)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@posix
@pytest.mark.slow
def test_a_writer_killed_at_200_moments(tmp_path):
    done = subprocess.run([*WRITING, "kills", tmp_path / "a" / "b", "200"], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    batches, in_merges = map(int, done.stdout.split())
    assert batches > 50
    assert in_merges > 0
    index = cp.Index(tmp_path / "a" / "b")
    index.add([0])  # Clears away what the last kill left.
    assert len(list(tmp_path.rglob("*.segment"))) == len(index._store.snapshot.segments)


def test_two_writing_processes(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    writers = [subprocess.Popen([*WRITING, "race", tmp_path / "x", n], **pipes) for n in "ab"]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        writer.stdin.close()
    reader, sizes = cp.Index(tmp_path / "x"), [0]
    while any(writer.poll() is None for writer in writers):
        reader.refresh()
        sizes.append(len(reader))
    assert [writer.returncode for writer in writers] == [0, 0]
    wins = [int(number) for writer in writers for number in writer.stdout.read().split()]
    assert sorted(wins) == list(range(100))
    assert sizes == sorted(sizes)
    reader.refresh()
    assert {f"{name} own {n}" for name in "ab" for n in range(100)} <= set(reader.ids)
    assert len(reader) == 300


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.slow
def test_threads_read_whole_batches_while_two_write(eager, tmp_path, on_disk):
    index, done = cp.Index(tmp_path if on_disk else None, bits=64), threading.Event()

    def write():
        for _ in range(40):
            rows = index.add([1, 3, 7, 15])
            index.add([1, 3, 7, 15])
            index.remove(rows)

    def read():
        while not done.wait(0.001):
            index.refresh()
            distances = [distance for _, distance in index.query(0, radius=4)]
            assert distances == sorted([1, 2, 3, 4] * (len(distances) // 4))

    with ThreadPoolExecutor(5) as pool:
        readers = [pool.submit(read) for _ in range(3)]
        try:
            for writer in [pool.submit(write) for _ in range(2)]:
                writer.result()
        finally:
            done.set()
        for reader in readers:
            reader.result()
    assert len(index) == 320


def test_a_segment_is_on_the_disk_before_the_commit_that_names_it(tmp_path, monkeypatch):
    index, events, commit = cp.Index(tmp_path), [], log.Log.commit

    def committing(self, *entry):
        events.append(self._patiently("PRAGMA synchronous"))
        return commit(self, *entry)

    for module in arrays, syncing:
        monkeypatch.setattr(module, "sync", lambda fd: events.append(os.fstat(fd).st_ino))
    monkeypatch.setattr(log.Log, "commit", committing)
    index.add(hashes(3000))
    (segment,) = tmp_path.glob("*.segment")
    assert events == [segment.stat().st_ino, tmp_path.stat().st_ino, [(3,)]]  # 3 is EXTRA.


@posix
@pytest.mark.parametrize("count", [900, 5000], ids=["log", "segment"])
def test_a_full_disk(tmp_path, count):
    cp.Index(tmp_path).add(hashes(10))
    before = contents(tmp_path)
    script = f"""if True:
        import resource, sys, closepair as cp
        index = cp.Index(sys.argv[1])
        resource.setrlimit(resource.RLIMIT_FSIZE, (24_000, resource.RLIM_INFINITY))
        try:
            index.add(range({count}))
        except OSError:
            print(len(index), len(index.query(0, k=99)))
    """
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path]).split() == [b"10"] * 2
    assert contents(tmp_path) == before


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "full"), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("is_made", [False, True])
def test_a_call_that_fails_at_its_commit_is_whole_or_absent(tmp_path, monkeypatch, fault, is_made):
    index, commit = cp.Index(tmp_path), log.Log.commit
    index.add(hashes(100))

    def failing(*arguments):
        if is_made:
            commit(*arguments)
        raise fault

    with monkeypatch.context() as patch:
        patch.setattr(log.Log, "commit", failing)
        with pytest.raises(type(fault)):
            index.add(hashes(3000, 1))
    assert len(list(tmp_path.glob("*.segment"))) == 1
    stored = 3100 if is_made else 100
    assert index.add([5]).tolist() == [stored]
    assert len(cp.Index(tmp_path).query(0, radius=64)) == stored + 1


def everything_in(folder, x):
    index = cp.Index(folder)
    near = [index.query(vector, radius=3) for vector in x[::150]]
    return near, index.query(x[0], k=5), index.ids[::50].tolist(), len(index)


@pytest.mark.kernels
def test_damage_gives_an_error_or_the_right_answer(tmp_path):
    x, rng = hashes(6020), np.random.default_rng(0)
    index = cp.Index(tmp_path)
    index.add(x[:6000], range(6000))
    for row in range(6000, 6020):
        index.add(x[row : row + 1], [row])
        index.remove(row * 150 % 6000)
    index.close()
    right, refused = everything_in(tmp_path, x), 0
    for path in tmp_path / "closepair.sqlite", *tmp_path.glob("*.segment"):
        whole = path.read_bytes()
        used = np.flatnonzero(np.frombuffer(whole, np.uint8))
        versions = [whole[:size] for size in (0, 100, len(whole) // 2, len(whole) - 1)]
        for at in rng.choice(used, 120).tolist():
            noise = rng.bytes(min(len(whole) - at, rng.choice([1, 1, 3000])))
            versions.append(whole[:at] + noise + whole[at + len(noise) :])
        for version in versions:
            path.write_bytes(version)
            try:
                assert everything_in(tmp_path, x) == right
            except cp.InputError as error:
                assert "damaged" in str(error) or "format" in str(error)  # noqa: PT017
                refused += 1
        path.unlink()
        with pytest.raises(cp.InputError, match="is missing"):
            cp.Index(tmp_path)
        path.write_bytes(whole)
    assert refused > 150


def test_a_merge_does_not_give_damage_a_new_checksum(tmp_path):
    index = cp.Index(tmp_path)
    index.add(hashes(3000))
    assert len(index.query(0, radius=64)) == 3000
    with next(tmp_path.glob("*.segment")).open("r+b") as file:
        file.seek(100)
        file.write(b"rot")
    with pytest.raises(cp.InputError, match="damaged"):
        index.add(hashes(3000, 1))


def test_a_newer_format(tmp_path):
    cp.Index(tmp_path).add([1])
    with closing(sqlite3.connect(tmp_path / "closepair.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 2")
    before = contents(tmp_path)
    with pytest.raises(cp.InputError, match=r"format 2.*upgrade closepair"):
        cp.Index(tmp_path)
    assert contents(tmp_path) == before


def test_another_index_in_the_same_place(tmp_path):
    old = cp.Index(tmp_path / "x")
    old.add([1, 2])
    shutil.rmtree(tmp_path / "x")
    new = cp.Index(tmp_path / "x", bits=64)
    for _ in range(2):
        with pytest.raises(cp.InputError, match=r"replaced|another index"):
            old.add([3])
        new.add([4])


def test_opening_reads_no_rows_and_a_query_few(tmp_path):
    cp.Index(tmp_path).add(hashes(200_000))
    index = cp.Index(tmp_path)
    (segment,) = index._store.snapshot.segments
    assert len(index) == 200_000
    assert not segment.arrays._checked.any()
    assert index.query(hashes(1)[0], radius=3) == [(0, 0)]
    assert 0 < segment.arrays._checked.sum() < 20


@pytest.mark.parametrize(("bits", "most"), [(64, 80), (256, 280)])
def test_removed_rows_give_their_space_back(tmp_path, bits, most):
    index = cp.Index(tmp_path)
    index.add(hashes(40_000 * bits // 64).reshape(40_000, -1))
    for start in range(0, 36_000, 1200):
        index.remove(range(start, start + 1200))
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) < most * len(index) + 30_000
    index.remove(range(36_000, 40_000))
    assert not list(tmp_path.glob("*.segment"))
    assert cp.Index(tmp_path).add([0]).tolist() == [40_000]


def test_paths_that_are_no_index(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(cp.InputError, match="neither an index nor empty"):
        cp.Index(tmp_path)
    with pytest.raises(cp.InputError, match="is a file"):
        cp.Index(tmp_path / "notes.txt")
    with pytest.raises(cp.InputError, match="call `add`"):
        cp.Index([1, 2])
    assert contents(tmp_path) == {"notes.txt": b"mine"}


def test_an_index_travels_as_its_path(tmp_path):
    index = cp.Index(tmp_path / "a?b#c %20é")
    index.add([6])
    assert pickle.loads(pickle.dumps(index)).query(7, k=1) == [(0, 1)]
    with pytest.raises(TypeError, match="give it a path"):
        pickle.dumps(cp.Index())
