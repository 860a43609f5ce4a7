"""Ways to run the command: in this process, which is quick, or as a process of its own."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from closepair.cli import main


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def header(self):
        return self.out.partition("\n")[0].split("\t")

    @property
    def rows(self):
        """The TSV under the header, with whole numbers as ints."""
        lines = self.out.split("\n")[1:-1]
        return [tuple(int(c) if c.isdigit() else c for c in line.split("\t")) for line in lines]


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def start():
    """Start `python -m closepair`, with pipes unless the test says otherwise."""
    processes = []

    def start(*arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [sys.executable, "-m", "closepair", *map(str, arguments)]
        processes.append(subprocess.Popen(command, **pipes | options))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@dataclass
class Table:
    path: object
    hashes: list
    names: list

    def pairs(self, radius, other=None):
        """Brute force, in (i, j) order. A hash of None is an empty record."""
        return [
            (i, j, (a ^ b).bit_count(), self.names[i], (other or self).names[j])
            for i, a in enumerate(self.hashes)
            for j, b in enumerate((other or self).hashes)
            if (other or i < j) and None not in (a, b) and (a ^ b).bit_count() <= radius
        ]


@pytest.fixture
def make_table(tmp_path):
    """A CSV of 64-bit hashes, each a few bits from one of 30 centres, and one empty record."""
    centres = np.random.default_rng(0).integers(2**64, size=30, dtype=np.uint64).tolist()

    def make_table(name, count, seed):
        rng = np.random.default_rng(seed)
        hashes = [
            centres[rng.integers(30)] ^ sum({1 << b for b in rng.integers(64, size=n).tolist()})
            for n in rng.integers(5, size=count)
        ]
        hashes[3] = None
        names = [f"{name}/{row}.jpg" for row in range(count)]
        cells = ["" if value is None else f"{value:016x}" for value in hashes]
        path = tmp_path / f"{name}.csv"
        path.write_text("name,phash\n" + "".join(map("{},{}\n".format, names, cells)))
        return Table(path, hashes, names)

    return make_table


@pytest.fixture
def photos(make_table):
    return make_table("photos", 150, seed=1)
