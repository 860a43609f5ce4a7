"""Genotypes at two bits a call, as PLINK's .bed holds them. cpp/kernels/calls.h has the codes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

NO_CALL = -127  # A missing genotype, where a call takes one byte.
_CELLS_AT_ONCE = 1 << 18
_MISSING_CODE = 1
# The four counts that each byte holds, as one word.
_COUNTS = np.array([2, NO_CALL, 1, 0], np.int8)[np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3]
_UNPACKED = _COUNTS.view(np.int32)[:, 0]


@dataclass(frozen=True, eq=False)
class Calls:
    """Reads like an int8 matrix of allele counts, and unpacks only the rows that are asked for."""

    dtype: ClassVar[np.dtype[np.int8]] = np.dtype(np.int8)

    packed: NDArray[np.uint8]  # Four people a byte. It may be a mapped file.
    people: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.packed), self.people

    def __len__(self) -> int:
        return len(self.packed)

    def __getitem__(self, key: Any) -> NDArray[np.int8]:
        """Unpack some rows, or for a key (rows, slice), those rows for a slice of the people."""
        rows, people = key if isinstance(key, tuple) else (key, slice(None))
        start, stop, _ = people.indices(self.people)
        counts: NDArray[np.int8] = _UNPACKED.take(
            self.packed[rows, start // 4 : -(-stop // 4)]
        ).view(np.int8)
        return counts[..., start % 4 : start % 4 + stop - start]

    def take(self, people: list[int], axis: int) -> Calls:
        """Return the calls of only these people, as `ndarray.take` would."""
        assert axis == 1
        packed = np.empty((len(self), -(-len(people) // 4)), np.uint8)
        for start in range(0, len(self), step := 1 + _CELLS_AT_ONCE // self.people):
            counts = self[start : start + step].take(people, axis=1)
            packed[start : start + step] = pack(counts, counts == NO_CALL)
        return Calls(packed, len(people))


def pack(counts: NDArray[Any], absent: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """Pack allele counts of 0, 1 and 2 at two bits each. `counts` is a matrix or a single row."""
    people = counts.shape[-1]
    codes = np.zeros((*counts.shape[:-1], -(-people // 4) * 4), np.uint8)
    codes[..., :people] = (counts == 0).view(np.uint8) * 3 + (counts == 1).view(np.uint8) * 2
    np.copyto(codes[..., :people], _MISSING_CODE, where=absent)
    # The product moves the four codes of a word side by side into its top byte.
    return np.asarray(codes.view("<u4") * np.uint32(0x01041040) >> 24, np.uint8)


def are_counts(cells: NDArray[Any], absent: NDArray[np.bool_]) -> bool:
    return bool(((cells == 0) | (cells == 1) | (cells == 2) | absent).all())
