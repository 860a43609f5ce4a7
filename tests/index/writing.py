"""Writers that run in processes of their own. They fork, so that 200 of them start quickly."""

import os
import random
import signal
import sys
import time

import closepair as cp
from closepair.index import snapshot, store, tables

BATCH, WINDOW = 7, 12  # Rows a call, and batches held.


def batch(number):
    rng = random.Random(number)
    return [rng.getrandbits(64) for _ in range(BATCH)]


def rows_of(number):
    return range(BATCH * number, BATCH * (number + 1))


def stored_batches(index):
    """Check that each stored batch is whole. Return the range of their numbers, and the count."""
    ids = [] if index.ids is None else index.ids.tolist()
    numbers = sorted({row // BATCH for row, name in enumerate(ids) if name})
    assert len(index) == BATCH * len(numbers)
    for number in numbers:
        for row, vector in zip(rows_of(number), batch(number), strict=True):
            assert (ids[row], index.query(vector, radius=2)) == (str(row), [(row, 0)])
    return range(numbers[0], numbers[-1] + 1) if numbers else range(0), len(numbers)


def slide(folder, held, pipe):
    """Adds a batch, or removes the oldest, and then acknowledges what is held."""
    index = cp.Index(folder)
    while True:
        held = step(held, index)
        os.write(pipe, b"%d %d\n" % (held.start, held.stop))


def step(held, index=None):
    """Return the batches held after the next write. Given an index, also make that write."""
    if len(held) > WINDOW:
        if index is not None:
            index.remove(rows_of(held.start))
        return held[1:]
    if index is not None:
        index.add(batch(held.stop), rows_of(held.stop))
    return range(held.start, held.stop + 1)


def kills(folder, times):
    rng, held, in_merges = random.Random(0), range(0), 0
    for _ in range(int(times)):
        reading, writing = os.pipe()
        if not (child := os.fork()):
            try:
                slide(folder, held, writing)
            finally:
                os._exit(1)
        os.close(writing)
        with os.fdopen(reading) as told:
            # If no line is read, the writer may still be opening the index.
            lines = [told.readline() for _ in range(rng.randrange(3))]
            time.sleep(rng.uniform(0, 0.012))
            os.kill(child, signal.SIGKILL)
            assert os.WTERMSIG(os.waitpid(child, 0)[1]) == signal.SIGKILL
            lines += told.readlines()
        acknowledged = range(*map(int, lines[-1].split())) if lines else held
        index = cp.Index(folder)
        held, batches = stored_batches(index)
        assert batches == len(held)
        assert held in (acknowledged, step(acknowledged))
        files = sum(name.endswith(".segment") for name in os.listdir(folder))  # noqa: PTH208
        in_merges += files > len(index._store.snapshot.segments)
    print(held.stop, in_merges)


def backups(folder, times):
    """Backs an index up again and again, while another process slides a window over it."""
    reading, writing = os.pipe()
    index, states = cp.Index(f"{folder}/live"), set()
    if not (child := os.fork()):
        try:
            slide(f"{folder}/live", range(0), writing)
        finally:
            os._exit(1)
    try:
        with os.fdopen(reading) as told:
            for number in range(int(times)):
                acknowledged = range(*map(int, told.readline().split()))
                index.backup(f"{folder}/{number}")
                held, batches = stored_batches(cp.Index(f"{folder}/{number}"))
                assert batches == len(held) in (held.stop, WINDOW, WINDOW + 1)
                assert held.stop >= acknowledged.stop
                states.add(held)
    finally:
        os.kill(child, signal.SIGKILL)
    print(len(states))


def race(folder, name):
    """Adds rows of its own, and tries to add a near-copy of each row that its rival tries."""
    index, own = cp.Index(folder), random.Random(name)
    print(flush=True)
    sys.stdin.readline()
    for number in range(100):
        index.add([own.getrandbits(64)], [f"{name} own {number}"])
        shared = batch(number)[0] ^ 1 << own.randrange(64)
        (row,) = index.add_new([shared], [f"{name} shared {number}"], radius=2)
        if index.ids[row].startswith(name):
            print(number)


if __name__ == "__main__":
    snapshot.MOST_NEWEST_ROWS, store.MOST_ENTRIES, tables.LEAST_ROWS = 20, 8, 16
    {"kills": kills, "race": race, "backups": backups}[sys.argv[1]](*sys.argv[2:])
