"""`Index` beside pynear and faiss, on one thread. See docs/benchmarks.md.

    python benchmarks/index.py [queries] [adding] [large] [stream]
    python benchmarks/index.py real FILE[:COLUMN]...

Every query is a call from Python, in the form that each library takes soonest. Half are stored rows
with some bits flipped, and half are new.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import faiss
import numpy as np
import psutil
import pynear
from harness import (
    THREADS,
    flips,
    heading,
    line,
    run_sections,
    shape,
    timed,
    timed_in_turns,
    uniform,
)

import closepair as cp

ROWS = 1_000_000
QUERIES = 2000
SECONDS_A_PASS = 0.15
TURNS = 9


class Pass(NamedTuple):
    run: Callable
    answers: list


def as_bytes(words):
    return words.view(np.uint8)


def warmed(ask, queries):
    """A slow peer gets fewer queries."""
    answers, started = [], time.perf_counter()
    for query in queries:
        answers.append(ask(query))
        if time.perf_counter() - started > SECONDS_A_PASS:
            break
    some = queries[: len(answers)]
    return Pass(lambda: [ask(query) for query in some], answers)


def microseconds(*passes):
    """For each, the median time of a query. They take turns, and each runs again to warm up."""
    runs = timed_in_turns(*(one.run for one in passes for _ in range(2)), repeats=TURNS)
    return [took / len(answers) * 1e6 for took, answers in runs[1::2]]


def fastest(passes):
    passes = list(filter(None, passes))
    return min(passes, key=lambda one: timed(one.run, 3)[0] / len(one.answers))


def multi_hash(x, tables, bits):
    index = faiss.IndexBinaryMultiHash(8 * x.shape[1], tables, bits)
    index.add(x)
    return index


def flat(x):
    index = faiss.IndexBinaryFlat(8 * x.shape[1])
    index.add(x)
    return index


def by_faiss(index, queries, radius, truth):
    if hasattr(index, "nflip"):
        index.nflip = radius // index.nhash
        if index.nflip > (3 if index.b <= 21 else 2):
            return None
    theirs = warmed(lambda q: index.range_search(q[None], radius + 1)[2], queries)
    assert all(set(a.tolist()) == rows for a, rows in zip(theirs.answers, truth, strict=False))
    return theirs


def by_pynear(index, queries, radius, truth):
    """It gives only the k nearest, so it is asked for 10."""
    if radius // index.m() > 3:
        return None
    lists = [[query.tolist()] for query in queries]
    theirs = warmed(lambda q: index.searchKNN(q, k=10, radius=radius), lists)
    pairs = zip(theirs.answers, truth, strict=False)
    return theirs if all(rows <= set(ids[0]) for (ids, _), rows in pairs) else None


def by_closepair(index, queries, radius):
    """The pass, and the rows that each query must find."""
    truth = [{row for row, _ in index.query(query, radius=radius)} for query in queries]
    return warmed(lambda q: index.query(q, radius=radius), list(map(bytes, queries))), truth


def queries():
    faiss.omp_set_num_threads(1)
    heading("Bits, radius", "closepair, us", "pynear", "faiss", "Times pynear", "Times faiss")
    for bits, radii, splits in (64, (3, 6, 10), (2, 3, 4)), (256, (31,), (8, 11, 16)):
        words = uniform(ROWS, bits)
        x, rng = as_bytes(words), np.random.default_rng(2)
        theirs = [flat(x), *(multi_hash(x, m, bits // m) for m in splits)]
        near = [pynear.MIHBinaryIndex(m) for m in {64: (2, 4, 8), 256: (8, 16)}[bits]]
        for index in near:
            index.set(x)
        with tempfile.TemporaryDirectory() as folder, cp.Index(folder) as index:
            index.add(x)
            for radius in radii:
                asked = uniform(QUERIES, bits, seed=radius)
                asked[::2] = rng.choice(words, QUERIES // 2) ^ flips(
                    rng, QUERIES // 2, bits, radius
                )
                asked = list(as_bytes(asked))
                ours, truth = by_closepair(index, asked, radius)
                took, a, b = microseconds(
                    ours,
                    fastest(by_pynear(peer, asked, radius, truth) for peer in near),
                    fastest(by_faiss(peer, asked, radius, truth) for peer in theirs),
                )
                line(f"{bits}, {radius}", took, a, b, a / took, b / took)


def scanned(scan, radius, query):
    """The same ordered answer, from faiss's IndexBinaryFlat."""
    _, distances, rows = scan.range_search(query[None], radius + 1)
    order = np.lexsort((rows, distances))
    return list(zip(rows[order].tolist(), distances[order].tolist(), strict=True))


def real(paths):
    """Some rows are held out as the queries."""
    faiss.omp_set_num_threads(1)
    heading(
        "File",
        "Rows",
        "Radius",
        "Rows found",
        "closepair, us",
        "Scan, us",
        "Times faster",
        "Scan to unsorted arrays, us",
    )
    for path, _, column in (argument.partition(":") for argument in paths):
        rows = np.random.default_rng(0).permutation(
            cp.read(path, column=column or None)._rows.to_bytes()
        )
        asked, x = list(rows[:500]), rows[500:]
        index, scan = cp.Index(), flat(x)
        index.add(x)
        for radius in (3, 6, 10, 16) if x.shape[1] == 8 else (x.shape[1], 2 * x.shape[1]):
            ours, truth = by_closepair(index, asked, radius)
            ordered = warmed(partial(scanned, scan, radius), asked)
            assert all(a == b for a, b in zip(ours.answers, ordered.answers, strict=False))
            took, slow, bare = microseconds(ours, ordered, by_faiss(scan, asked, radius, truth))
            found = np.mean([*map(len, truth)])
            line(
                f"{Path(path).name} {column}", len(x), radius, found, took, slow, slow / took, bare
            )


def filled(x, folder=None):
    index = cp.Index(folder and tempfile.mkdtemp(dir=folder))
    index.add(x)
    return index


def size_of(index):
    return sum(path.stat().st_size for path in index._store.folder.iterdir())


def adding():
    faiss.omp_set_num_threads(THREADS)
    heading("Rows", "faiss MultiHash, s", "In memory, s", "On disk, s", "Bytes a row")
    for bits in 64, 256:
        x = as_bytes(uniform(ROWS, bits))
        slow, _ = timed(partial(multi_hash, x, bits // 16, 16), 3)
        with tempfile.TemporaryDirectory() as folder:
            on_disk, index = timed(partial(filled, x, folder))
            line(
                shape(ROWS, bits),
                slow,
                timed(partial(filled, x))[0],
                on_disk,
                size_of(index) / ROWS,
            )


def stream():
    """A million rows one at a time in memory. On disk, 10,000 after the rest were added at once."""
    values = uniform(ROWS, 64)[:, 0].tolist()

    def each(index, some):
        started = time.perf_counter()
        for value in some:
            index.add([value])
        return (time.perf_counter() - started) / len(some) * 1e6

    heading("One row a call", "At 10,000, us", "At a million, us")
    line("In memory", each(cp.Index(), values[:10_000]), each(cp.Index(), values))
    with tempfile.TemporaryDirectory() as folder:
        small, large = cp.Index(Path(folder, "small")), filled(values[10_000:], folder)
        line("On disk", each(small, values[:10_000]), each(large, values[:10_000]))


def large():
    heading("Rows", "Adding, s", "Bytes a row", "Opening, ms", "Resident after it, MB")
    with tempfile.TemporaryDirectory() as folder:
        took, index = timed(partial(filled, uniform(10 * ROWS, 64), folder), 1)
        before = psutil.Process().memory_info().rss
        opening, again = timed(partial(cp.Index, index._store.folder), 1)
        grown = psutil.Process().memory_info().rss - before
        line(shape(len(again), 64), took, size_of(index) / len(again), opening * 1e3, grown / 1e6)


if __name__ == "__main__":
    if sys.argv[1:2] == ["real"]:
        real(sys.argv[2:])
    else:
        run_sections(queries, adding, stream, large)
