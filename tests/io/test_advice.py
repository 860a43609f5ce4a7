"""Inputs that are easy to get wrong, and what the reader says about them."""

import numpy as np
import pytest

import closepair as cp
from reading import saved


@pytest.mark.parametrize("spread", [4, 20, 45])
def test_quantised_embeddings_get_a_note(read, spread):
    values = np.random.default_rng(0).normal(0, spread, (200, 96)).clip(-128, 127).astype(np.int8)
    for vectors in (
        read(saved(np.save, values)),
        cp.read(values.tolist()),
        cp.read(values, bits=768),
    ):
        assert "`x > 0`" in vectors._notes[0]


@pytest.mark.parametrize("density", [0.01, 0.1, 0.3, 0.5, 0.7, 0.95])
@pytest.mark.parametrize("run", [1, 3])
def test_packed_int8_gets_no_note(density, run):
    bits = (np.random.default_rng(0).random((200, 256)) < density).repeat(run, axis=1)
    packed = np.packbits(bits, axis=1)
    for values in packed, packed ^ 128, bits:
        assert cp.read(values.view(np.int8))._notes == ()
