import random
import warnings
from types import SimpleNamespace

import pytest

import closepair as cp


@pytest.fixture
def put(tmp_path):
    """Write text or bytes to a file, by default one whose name tells nothing."""

    def put(content, name="input"):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return put


@pytest.fixture
def read(put):
    return lambda content, **options: cp.read(put(content), **options)


@pytest.fixture(autouse=True)
def _ignore_warnings():
    """These tests look for the reader's notes on the vectors, and not among the warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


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
