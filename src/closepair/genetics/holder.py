"""Collects variants as they are read, packing them if it can and leaving out the rare ones."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair import machine
from closepair.advice import option
from closepair.calls import NO_CALL, Calls, are_counts, pack
from closepair.contents import Series
from closepair.errors import LimitError
from closepair.genetics.variants import are_rare
from closepair.vectors import Records, Vectors

_BYTES_BETWEEN_CHECKS = 1 << 28


class Holder:
    def __init__(self, people: list[str], min_maf: float | None) -> None:
        self._people, self._min_maf = people, -np.inf if min_maf is None else min_maf
        self._bytes = bytearray()  # It grows in place, so no second copy is needed at the end.
        self._dtype: np.dtype[Any] | None = None  # None while the rows are packed.
        self._frequencies, self._records = array("d"), array("q")
        self._checked = 0

    def add(
        self, values: NDArray[Any] | Calls, frequencies: NDArray[Any], records: NDArray[Any]
    ) -> None:
        """Add rows of int8 allele counts or of dosages. `records` numbers them in the input."""
        is_held = ~are_rare(frequencies, self._min_maf)
        self._frequencies.frombytes(frequencies[is_held].astype(np.float64).tobytes())
        self._records.frombytes(records[is_held].astype(np.int64).tobytes())
        self._bytes += self._stored(values, is_held).tobytes()
        if len(self._bytes) > self._checked + _BYTES_BETWEEN_CHECKS:
            self._checked = len(self._bytes)
            if machine.available_memory() < 2 * _BYTES_BETWEEN_CHECKS:
                raise LimitError(
                    f"its genotypes take over {self._checked / 1e9:,.1f} GB, more than is "
                    "available; leave out rare variants with " + option("min_maf") + ", or make "
                    "one .bed file, which is mapped"
                )

    def vectors(self, records: Records, description: str, notes: Sequence[str]) -> Vectors:
        """Return all that was added. `records` covers every variant, even those left out."""
        values = self._values()
        missing = None if values.dtype.kind == "f" else NO_CALL
        frequencies = partial(np.array, np.frombuffer(self._frequencies))
        assert records.names is not None
        if rare := len(records.names) - len(values):
            records = replace(records, of_rows=np.frombuffer(self._records, np.int64), empty=rare)
        series = Series(values, missing, self._people, frequencies)
        return Vectors(series, description, tuple(notes), records)

    def _values(self) -> NDArray[Any] | Calls:
        people = len(self._people)
        if self._dtype is None:
            return Calls(np.frombuffer(self._bytes, np.uint8).reshape(-1, -(-people // 4)), people)
        return np.frombuffer(self._bytes, self._dtype).reshape(-1, people)

    def _stored(self, values: NDArray[Any] | Calls, is_held: NDArray[np.bool_]) -> NDArray[Any]:
        """Return the held rows in the stored type, first widening the earlier rows if need be."""
        if isinstance(values, Calls) and self._dtype is None:
            return values.packed[is_held]
        values = values[is_held]
        if (
            self._dtype is None
            and values.dtype == np.int8
            and are_counts(values, values == NO_CALL)
        ):
            return pack(values, values == NO_CALL)
        dtype = np.promote_types(self._dtype or np.int8, values.dtype)
        if self._dtype is None or dtype != self._dtype:
            self._bytes, self._dtype = bytearray(_as(self._values()[:], dtype).tobytes()), dtype
        return _as(values, dtype)


def _as(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    if values.dtype.kind == dtype.kind:
        return values.astype(dtype, copy=False)
    return np.where(values == NO_CALL, np.nan, values).astype(dtype)
