"""Rows with their permanent numbers and their names, as they pass between segments and the log."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.index.arrays import ByName
from closepair.rows import Words

RowNumbers = NDArray[np.int64]


def keys_of(names: Sequence[bytes]) -> NDArray[np.uint32]:
    """Return the CRC-32 by which each name is looked up. Different names may share a key."""
    return np.fromiter(map(zlib.crc32, names), np.uint32, len(names))


@dataclass(frozen=True, eq=False)
class Names:
    """The names of some rows, in UTF-8 and end to end. A row without a name has length 0."""

    lengths: NDArray[np.int64]
    text: NDArray[np.uint8]
    keys: NDArray[np.uint32]

    @classmethod
    def of(cls, names: Sequence[bytes]) -> Names:
        lengths = np.fromiter(map(len, names), np.int64, len(names))
        return cls(lengths, np.frombuffer(b"".join(names), np.uint8), keys_of(names))

    @classmethod
    def blank(cls, count: int) -> Names:
        return cls(np.zeros(count, np.int64), np.empty(0, np.uint8), np.zeros(count, np.uint32))


@dataclass(frozen=True, eq=False)
class NumberedRows:
    words: Words
    numbers: RowNumbers  # In increasing order.
    names: Names | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, kept: NDArray[np.bool_]) -> NumberedRows:
        if names := self.names:
            text = names.text[kept.repeat(names.lengths)]
            names = Names(names.lengths[kept], text, names.keys[kept])
        return NumberedRows(self.words[kept], self.numbers[kept], names)

    @staticmethod
    def concatenate(parts: Sequence[NumberedRows]) -> NumberedRows:
        if len(parts) == 1:
            return parts[0]
        names = None
        if any(part.names for part in parts):
            each = [part.names or Names.blank(len(part)) for part in parts]
            names = Names(
                np.concatenate([some.lengths for some in each]),
                np.concatenate([some.text for some in each]),
                np.concatenate([some.keys for some in each]),
            )
        words = np.concatenate([part.words for part in parts])
        return NumberedRows(words, np.concatenate([part.numbers for part in parts]), names)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return the arrays to store. `name_order` holds each name's key << 32 | place, sorted."""
        arrays: dict[str, NDArray[Any]] = {"words": self.words, "numbers": self.numbers}
        if names := self.names:
            order = names.keys.astype(np.uint64) << 32 | np.arange(len(self), dtype=np.uint64)
            order.sort()
            starts = np.concatenate([[0], names.lengths.cumsum()])
            arrays |= {"name_starts": starts, "name_text": names.text, "name_order": order}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: ByName) -> NumberedRows:
        names = None
        if (order := arrays.get("name_order")) is not None:
            keys = np.empty(len(order), np.uint32)
            keys[order.astype(np.uint32)] = order >> 32
            names = Names(np.diff(arrays["name_starts"]), arrays["name_text"], keys)
        return cls(arrays["words"], arrays["numbers"], names)
