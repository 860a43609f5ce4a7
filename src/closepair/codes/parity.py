"""Codes that are given by their parity checks."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from closepair.codes.base import (
    LinearCode,
    check_table,
    checked_integer,
    checked_shape,
    checked_symbols,
    distance_and_covering_radius,
    from_columns,
)
from closepair.errors import InputError


def linear(parity_check: ArrayLike) -> LinearCode:
    """Return the code whose parity-check matrix is this 0/1 array of shape (checks, length).

    Its minimum distance is computed, and it is decoded by syndrome.
    """
    matrix = np.asarray(parity_check)
    if matrix.ndim != 2:
        raise InputError(f"parity_check must have shape (checks, length), not {matrix.shape}")
    length, _ = checked_shape(matrix.shape[1], 1)
    code = LinearCode("linear", checked_symbols(matrix, length).astype(bool), 1)
    check_table("this code", length, code.redundancy)
    distance, _ = distance_and_covering_radius(code._columns, code.redundancy)
    return LinearCode("linear", code.parity_check, distance)


def hamming(length: int) -> LinearCode:
    """Return the Hamming code, of distance 3. It is perfect at lengths 2^k - 1, else shortened."""
    length, distance = checked_shape(checked_integer("length", length, 3), 3)
    columns = np.arange(length, 0, -1)
    return LinearCode("Hamming", from_columns(columns, length.bit_length()), distance)


def trivial(length: int, distance: int) -> LinearCode:
    """Return the code of one word. No larger code has a distance above its length."""
    check_table(f"a code of {length} bits and distance {distance}", length, length)
    return LinearCode("trivial", np.eye(length, dtype=bool), distance)
