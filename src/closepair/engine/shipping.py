"""Gets the rows to a cluster's workers: by name if they all see the same file, else by value."""

from __future__ import annotations

import mmap
import uuid
import warnings
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from closepair.engine.join import Join, Tally
from closepair.rows import Rows, Words


@dataclass(frozen=True)
class _MappedFile:
    """Where some rows lie in a file."""

    path: Path
    modified_ns: int
    offset: int
    shape: tuple[int, ...]

    @classmethod
    def behind(cls, words: Words) -> _MappedFile | None:
        owner: Any = words
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        # What was written to any other kind of map need not have reached the file.
        if not isinstance(owner.base, mmap.mmap) or getattr(owner, "mode", None) != "r":
            return None
        if owner.filename is None or not (path := Path(owner.filename)).is_file():
            return None
        offset = owner.offset + words.ctypes.data - owner.ctypes.data
        return cls(path, path.stat().st_mtime_ns, offset, words.shape)

    def open(self) -> Words:
        if self.path.stat().st_mtime_ns != self.modified_ns:
            raise OSError(f"{self.path} on this worker is not the file that the client read")
        return np.memmap(self.path, np.uint64, "r", self.offset, self.shape)

    def checksum(self) -> int | None:
        try:
            return zlib.crc32(self.open().data)
        except (OSError, ValueError):
            return None


class Shipment:
    """What every task of a scheme needs. Rows that lie in files are mapped where it is opened."""

    def __init__(self, client: Any, join: Join[Any], blank: Tally | None) -> None:
        self.blank = blank
        self._files: dict[str, _MappedFile] = {}
        for side, rows in (("x", join.x), ("y", join.y)):
            file = isinstance(rows, Rows) and _MappedFile.behind(rows.words)
            if rows and file and _same_everywhere(client, file, rows.words):
                self._files[side] = file
                join = _with_words(join, side, rows.words[:0].copy())
        self._join = join

    def open(self) -> Join[Any]:
        join = self._join
        for side, file in self._files.items():
            join = _with_words(join, side, file.open())
        return join

    def send(self, client: Any) -> Any:
        """A future for this shipment, which each worker fetches once.

        It is a task rather than scattered data, so that the scheduler can hand it out again even
        if every worker that held it dies.
        """
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(self._itself, key=f"closepair-rows-{uuid.uuid4().hex}")

    def _itself(self) -> Shipment:
        return self


def _same_everywhere(client: Any, file: _MappedFile, words: Words) -> bool:
    """A path proves nothing: it may name another file on a worker, or have been replaced here."""
    return set(client.run(file.checksum).values()) == {zlib.crc32(words.data)}


def _with_words(join: Join[Any], side: str, words: Words) -> Join[Any]:
    return replace(join, **{side: replace(getattr(join, side), words=words)})
