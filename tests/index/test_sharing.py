"""Forks, long waits, and backups under writes."""

import errno
import os
import sqlite3
import stat
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

import closepair as cp
from closepair import locks
from closepair.reading.source.listing import sqlite_uri

HERE = Path(__file__).parent
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork")
forking = pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")


@posix
@pytest.mark.parametrize("on_disk", [False, True])
def test_200_children_forked_beside_a_writer_can_query_and_add(tmp_path, on_disk):
    command = [sys.executable, HERE / "forking.py", "200", *([tmp_path] if on_disk else [])]
    assert subprocess.check_output(command) == b"200\n"
    if on_disk:
        index = cp.Index(tmp_path)
        assert None not in [index.find(f"child {number}") for number in range(200)]


def child_succeeds(work):
    import signal

    if not (child := os.fork()):
        signal.alarm(20)
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitpid(child, 0)[1] == 0


@posix
@forking
def test_a_child_can_use_a_cached_property_that_a_thread_was_computing():
    entered, done = threading.Event(), threading.Event()

    class Slow:
        @locks.cached_property
        def value(self):
            if not entered.is_set():
                entered.set()
                done.wait()
            return 1

    with ThreadPoolExecutor(1) as pool:
        pool.submit(lambda: Slow().value)
        entered.wait()
        succeeded = child_succeeds(lambda: Slow().value)
        done.set()
    assert succeeded


@posix
@forking
def test_a_fork_does_not_wait_for_a_thread_that_only_waits(tmp_path):
    index = cp.Index(tmp_path, bits=64)
    hold = "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); c.execute('BEGIN IMMEDIATE')"
    command = [sys.executable, "-c", f"{hold}; print(flush=True); input()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        ThreadPoolExecutor(1) as pool,
        subprocess.Popen([*command, tmp_path / "closepair.sqlite"], **pipes) as rival,
    ):
        rival.stdout.readline()
        adding = pool.submit(index.add, [1])
        time.sleep(0.05)
        assert child_succeeds(index.refresh)
        assert not adding.done()
        rival.communicate(b"\n")
    assert adding.result().tolist() == [0]


@pytest.mark.parametrize("statement", ["BEGIN IMMEDIATE", "BEGIN EXCLUSIVE"])
def test_a_long_wait_is_announced_and_goes_on(tmp_path, monkeypatch, statement):
    monkeypatch.setattr(locks, "QUIET_SECONDS", 0.05)
    index, said = cp.Index(tmp_path, bits=64), []
    with (
        closing(sqlite3.connect(tmp_path / "closepair.sqlite")) as rival,
        warnings.catch_warnings(),
    ):
        rival.execute(statement)
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: (said.append(str(message)), rival.rollback())
        assert index.add([1]).tolist() == [0]
    assert f"holds the lock on the index {tmp_path}" in said[0]


@pytest.mark.filterwarnings("error")
def test_a_call_that_waits_for_itself_is_not_silent(monkeypatch):
    monkeypatch.setattr(locks, "QUIET_SECONDS", 0.05)
    index = cp.Index()

    class Meddling:
        def __iter__(self):
            return iter(index.add([1]))

    with pytest.raises(UserWarning, match="still waiting"):
        index.add(Meddling())
    assert index.add([2]).tolist() == [0]


def test_200_backups_under_writes_and_merges_each_hold_a_whole_state(tmp_path):
    done = subprocess.run(
        [sys.executable, HERE / "writing.py", "backups", tmp_path, "200"], capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    assert int(done.stdout) > 20  # The number of different states.


def test_a_backup_replaces_nothing_and_leaves_nothing_when_it_fails(tmp_path):
    index = cp.Index(tmp_path / "index")
    index.add(range(3000))
    (tmp_path / "file").write_text("mine")
    for taken in tmp_path, tmp_path / "index", tmp_path / "file", tmp_path / "index" / "inner":
        with pytest.raises(cp.InputError, match=r"never replaced|inside an index"):
            index.backup(taken)
    with next((tmp_path / "index").glob("*.segment")).open("r+b") as file:
        file.seek(100)
        file.write(b"rot")
    with pytest.raises(cp.InputError, match="damaged"):
        index.backup(tmp_path / "copy")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "index"]


@pytest.mark.parametrize("rows", [[], [5, 6]])
def test_a_backup_saves_an_index_from_memory(tmp_path, rows):
    index = cp.Index()
    index.add(rows)
    index.backup(tmp_path / "a" / "b")
    assert cp.Index(tmp_path / "a" / "b").add([7]).tolist() == [len(rows)]


@posix
@pytest.mark.parametrize("code", [errno.EINVAL, errno.EBADF, errno.EIO])
def test_a_file_system_that_cannot_sync_a_folder(tmp_path, monkeypatch, code):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fsync)
    if code == errno.EIO:
        with pytest.raises(OSError, match="Input/output"):
            cp.Index(tmp_path / "x")
    else:
        cp.Index(tmp_path / "x").add(range(3000))
        assert len(cp.Index(tmp_path / "x")) == 3000


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\nas\share\a b\x.db"), "file:////nas/share/a%20b/x.db?mode=ro"),
        (PureWindowsPath(r"C:\a#b\x.db"), "file:///C:/a%23b/x.db?mode=ro"),
        (PurePosixPath("/a?b/%é"), "file:///a%3Fb/%25%C3%A9?mode=ro"),
    ],
)
def test_paths_as_sqlite_wants_them(path, uri):
    assert sqlite_uri(path, "mode=ro") == uri
