"""Forks beside busy threads, for test_sharing.py. Prints how many children did all their work."""

import os
import signal
import sys
import threading
import warnings

import closepair as cp
from closepair.index import snapshot, store, tables


def write(index, done):
    number = 0
    while not done.wait(0.001):
        index.add(range(number, number + 5))
        number += 5


def read(index, done):
    while not done.wait(0.001):
        index.refresh()
        index.query(7, radius=1)


def use(index, name):
    (row,) = index.add([2**40 + os.getpid()], [name])
    assert index.query(2**40 + os.getpid(), radius=0)[-1] == (row, 0)


def main(children, folder=None):
    index, done, worked = cp.Index(folder, bits=64), threading.Event(), 0
    use(index, "parent")
    threads = [threading.Thread(target=job, args=(index, done)) for job in (write, read)]
    for thread in threads:
        thread.start()
    for number in range(int(children)):
        done.wait(0.002)
        if not (child := os.fork()):
            signal.alarm(30)  # This ends a child that hangs.
            use(cp.Index(folder) if folder and number % 2 else index, f"child {number}")
            os._exit(0)
        if os.waitpid(child, 0)[1]:
            break
        worked += 1
    done.set()
    for thread in threads:
        thread.join()
    print(worked)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
    snapshot.MOST_NEWEST_ROWS, store.MOST_ENTRIES, tables.LEAST_ROWS = 20, 8, 16
    main(*sys.argv[1:])
