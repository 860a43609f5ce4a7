import random
from types import SimpleNamespace

import pytest

import closepair as cp


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file whose name tells nothing, and read it."""

    def read(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cp.read(path, **options)

    return read


@pytest.fixture
def table():
    """Six named 64-bit hashes: one with leading zeros, and some with the top bit set."""
    numbers = [random.Random(seed).getrandbits(64) for seed in range(6)]
    numbers[3] >>= 8
    names = ["café.jpg", "Müller 2.png", "b,c.jpg", "plain.jpg", "Ærø.jpg", "007"]
    hexes = [f"{number:016x}" for number in numbers]
    return SimpleNamespace(
        numbers=numbers, names=names, hexes=hexes, rows=list(zip(names, hexes, strict=True))
    )
