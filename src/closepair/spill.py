"""Keeps what outgrows the memory budget in temporary files, which are mapped.

The pages of a mapped file count as the process's memory once they are touched. So a loop over
data that may be spilled calls `release` after each block. The pages stay in the system's cache.
"""

from __future__ import annotations

import io
import mmap
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from closepair.advice import option
from closepair.errors import LimitError
from closepair.locks import Lock

Fits = Callable[[int], bool]  # Whether so many bytes may stay in memory.

_LEAST_FILE_BYTES = 1 << 28
_ALIGNMENT = 64

_lock = Lock()
_mappings: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()


def mapped(file: IO[bytes]) -> mmap.mmap:
    """Map the whole file for reading. The file may then be closed."""
    mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    with _lock:
        _mappings.add(mapping)
    return mapping


def release() -> None:
    """Release the touched pages of every mapping. Windows does that itself when it runs short."""
    if _mappings and hasattr(mmap, "MADV_DONTNEED"):
        with _lock:
            mappings = list(_mappings)
        for mapping in mappings:
            mapping.madvise(mmap.MADV_DONTNEED)


class Spool:
    """Bytes that are written in pieces and read as one. They move to a file if they do not fit."""

    def __init__(self, fits: Fits) -> None:
        self._fits = fits
        self._file: IO[bytes] = io.BytesIO()

    @property
    def is_spilled(self) -> bool:
        return not isinstance(self._file, io.BytesIO)

    def write(self, data: Any) -> None:
        with _writing():
            self._file.write(data)
            if isinstance(held := self._file, io.BytesIO) and not self._fits(held.tell()):
                self._file = _temporary_file(self)
                self._file.write(held.getbuffer())

    def finished(self) -> Any:
        """Return a buffer of all that was written. Nothing may be written afterwards."""
        if isinstance(self._file, io.BytesIO):
            return self._file.getbuffer()
        with _writing(), self._file:
            self._file.flush()
            return mapped(self._file)


class Shelf:
    """Holds pieces that are read separately. They stay in memory until one does not fit."""

    def __init__(self, fits: Fits) -> None:
        self.fits, self._held = fits, 0
        self._file: IO[bytes] | None = None
        self._view, self._end = memoryview(b""), 0

    def has_room_for(self, size: int) -> bool:
        """Count a piece, and return whether all the pieces so far fit in memory."""
        self._held += size
        return self.fits(self._held)

    def close_memory(self) -> None:
        """Send every later piece to a file, whatever its size."""
        self.fits = lambda _: False

    def put(self, data: Any) -> memoryview:
        """Copy the bytes to a temporary file, and return a view of them in its mapping."""
        with _writing():
            if self._file is None or self._end + len(data) > len(self._view):
                # A mapping cannot grow, and each one holds a descriptor. So they are few and large.
                self._file = _temporary_file(self)
                self._file.truncate(max(len(data), _LEAST_FILE_BYTES, 2 * len(self._view)))
                self._view, self._end = memoryview(mapped(self._file)), 0
            start = self._file.seek(self._end)
            self._file.write(data)
            self._file.flush()
        self._end += -(-len(data) // _ALIGNMENT) * _ALIGNMENT
        return self._view[start : start + len(data)]


def _temporary_file(owner: object) -> IO[bytes]:
    file = tempfile.TemporaryFile(prefix="closepair-")  # noqa: SIM115
    weakref.finalize(owner, file.close)
    return file


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LimitError(
            f"it outgrows the memory budget, and cannot be set aside in {tempfile.gettempdir()} "
            f"({error.strerror}); set TMPDIR to a folder with room, or raise " + option("memory")
        ) from None
