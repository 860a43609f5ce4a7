"""This checkout beside another installation of closepair, such as the last release.

    python benchmarks/regression.py OTHER_PYTHON

The two are timed in turns, on the jobs of speed.py and on a small command as a whole process.
"""

import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path

import harness
from harness import THREADS, heading, line, shape
from speed import CASES

import closepair as cp

TURNS = 15
TABLE = Path(__file__).parent.parent / "examples/photo_hashes.csv"


def serve(rows, bits, radius):
    """Search once for each line of input, and print the seconds and the number of pairs."""
    x = harness.uniform(rows, bits)
    harness.plant(x, radius)
    search = partial(cp.pairs_within, x, radius=radius, threads=THREADS)
    for _ in sys.stdin:
        seconds, found = harness.timed(search, 1)
        print(seconds, len(found), flush=True)


def searches(pythons, case):
    """Return each Python's median seconds. Its first search only warms it up."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    servers = [subprocess.Popen([one, __file__, *map(str, case)], **pipes) for one in pythons]

    def ask(server):
        print(file=server.stdin, flush=True)
        seconds, pairs = server.stdout.readline().split()
        return float(seconds), pairs

    turns = [list(map(ask, servers)) for _ in range(1 + TURNS)]
    for server in servers:
        server.communicate()
    if len({pairs for turn in turns for _, pairs in turn}) > 1:
        raise SystemExit("the two disagree")
    return [statistics.median(s for s, _ in runs[1:]) for runs in zip(*turns, strict=True)]


def main(other):
    pythons = other, sys.executable
    heading("Job", "The other, s", "This, s", "Ratio")
    for rows, bits, radius in CASES:
        theirs, ours = searches(pythons, (rows, bits, radius))
        line(f"{shape(rows, bits)}, radius {radius}", theirs, ours, ours / theirs)
    run = partial(subprocess.run, capture_output=True, check=True)
    calls = [partial(run, [one, "-m", "closepair", "pairs", TABLE, "-r10"]) for one in pythons]
    (theirs, _), (ours, _) = harness.timed_in_turns(*calls, repeats=2 * TURNS + 1)
    line("A command on 26 rows", theirs, ours, ours / theirs)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        main(sys.argv[1])
    elif len(sys.argv) == 4:
        serve(*map(int, sys.argv[1:]))
    else:
        raise SystemExit(__doc__)
