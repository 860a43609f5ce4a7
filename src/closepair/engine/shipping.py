"""Gets the rows to a cluster's workers: by name if they see the same file, else by value."""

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
    checksum: int  # Of the rows as the client has them.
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
        return cls(path, zlib.crc32(words.data), offset, words.shape)

    def open(self) -> Words | None:
        """A path proves nothing: it may name another file on a worker, or have been replaced."""
        try:
            status = self.path.stat()
            words = np.memmap(self.path, np.uint64, "r", self.offset, self.shape)
        except (OSError, ValueError):
            return None
        version = self, status.st_ino, status.st_mtime_ns
        if version not in _checked and zlib.crc32(words.data) != self.checksum:
            return None
        _checked.add(version)
        return words


# On a worker: files that it need not read again.
_checked: set[tuple[_MappedFile, int, int]] = set()


class Shipment:
    """What every task of a scheme needs. `by_name`, rows in files are mapped where it is opened."""

    def __init__(self, join: Join[Any], blank: Tally | None, *, by_name: bool) -> None:
        self.blank = blank
        self._files: dict[str, _MappedFile] = {}
        for side, rows in (("x", join.x), ("y", join.y)) if by_name else ():
            if isinstance(rows, Rows) and rows and (file := _MappedFile.behind(rows.words)):
                self._files[side] = file
                join = _with_words(join, side, rows.words[:0].copy())
        self._join = join

    def open(self) -> Join[Any] | None:
        """None if this machine does not have the files."""
        join = self._join
        for side, file in self._files.items():
            if (words := file.open()) is None:
                return None
            join = _with_words(join, side, words)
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


def _with_words(join: Join[Any], side: str, words: Words) -> Join[Any]:
    return replace(join, **{side: replace(getattr(join, side), words=words)})
