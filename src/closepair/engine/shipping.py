"""Gets the rows to a cluster's workers: by name if they see the same file, else by value."""

from __future__ import annotations

import io
import mmap
import pickle
import uuid
import warnings
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Join, Reducer


class _NotHere(Exception):
    """This machine lacks the file, or has one with other contents."""


@dataclass(frozen=True)
class _MappedFile:
    """Where an array lies in a file."""

    path: Path
    checksum: int  # Of the array as the client has it.
    dtype: np.dtype[Any]
    offset: int
    shape: tuple[int, ...]

    def open(self) -> NDArray[Any]:
        """Map the array and verify its checksum.

        The path may name another file on a worker, or the file may have been replaced.
        """
        try:
            status = self.path.stat()
            array = np.asarray(np.memmap(self.path, self.dtype, "r", self.offset, self.shape))
        except (OSError, ValueError):
            raise _NotHere from None
        version = self, status.st_ino, status.st_mtime_ns
        if version not in _checked and zlib.crc32(array.data) != self.checksum:
            raise _NotHere
        _checked.add(version)
        return array


# On a worker: the files whose checksums it has verified, each with its inode and modification time.
_checked: set[tuple[_MappedFile, int, int]] = set()


class MappedFiles:
    """Finds the file behind an array. Checksums are cached, since each reads the whole array."""

    def __init__(self) -> None:
        self._checksums: dict[tuple[int, int], tuple[int, NDArray[Any]]] = {}

    def behind(self, array: NDArray[Any]) -> _MappedFile | None:
        owner: Any = array
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        # Only a read-only map is sure to hold what the file holds.
        if not isinstance(owner.base, mmap.mmap) or getattr(owner, "mode", None) != "r":
            return None
        if not array.size or not array.flags.c_contiguous:
            return None
        if owner.filename is None or not (path := Path(owner.filename)).is_file():
            return None
        if (place := (array.ctypes.data, array.nbytes)) not in self._checksums:
            # The array is kept alive, so that no other array can take its address.
            self._checksums[place] = zlib.crc32(array.data), array
        offset = owner.offset + array.ctypes.data - owner.ctypes.data
        return _MappedFile(path, self._checksums[place][0], array.dtype, offset, array.shape)


class _ByName(pickle.Pickler):
    def __init__(self, files: MappedFiles, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._files = files

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and (file := self._files.behind(value)):
            return file.open, ()
        return NotImplemented


class Shipment:
    """The pickled join, and a blank reducer, which every task of a scheme needs.

    With `files`, an array that is mapped from a file travels as that file's path. Other arrays
    stay outside the pickle, so that opening the shipment copies none of them.
    """

    def __init__(self, join: Join[Any], blank: Reducer | None, files: MappedFiles | None) -> None:
        self.blank = blank
        self._buffers: list[NDArray[np.uint8]] = []
        stream = io.BytesIO()
        pickler = pickle.Pickler(stream, 5, buffer_callback=self._hold)
        if files is not None:
            pickler = _ByName(files, stream, 5, buffer_callback=self._hold)
        pickler.dump(join)
        self._pickled = stream.getvalue()

    def open(self) -> Join[Any] | None:
        """Return the join, or None if this machine does not have its files."""
        try:
            join: Join[Any] = pickle.loads(self._pickled, buffers=self._buffers)
        except _NotHere:
            return None
        return join

    def _hold(self, buffer: pickle.PickleBuffer) -> None:
        self._buffers.append(np.frombuffer(buffer.raw(), np.uint8))

    def send(self, client: Any) -> Any:
        """Return a future for this shipment, which each worker fetches once.

        It is a task rather than scattered data, so that the scheduler can hand it out again even
        if every worker that held it dies.
        """
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(self._itself, key=f"closepair-rows-{uuid.uuid4().hex}")

    def _itself(self) -> Shipment:
        return self
