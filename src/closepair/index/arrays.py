"""Named arrays, in memory or in a file that is checked a page at a time, as it is first read."""

from __future__ import annotations

import mmap
import os
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.native import PAGE_BYTES
from closepair.engine.parallel import for_each, pieces
from closepair.errors import InputError
from closepair.options import Options
from closepair.writing.syncing import sync

ArrayPlaces = dict[str, tuple[str, tuple[int, ...], int]]  # Each array's type, shape and offset.
ByName = Mapping[str, NDArray[Any]]

MAGIC = b"closepair segment\n"
_ALIGNMENT = 64
_PAGES_A_TASK = 512


def damaged(what: str) -> InputError:
    return InputError(f"the index is damaged: {what}. Restore it from a copy, or build it again")


def layout_of(arrays: ByName, start: int = 0) -> tuple[ArrayPlaces, int]:
    """Return where each array goes, and where the last one ends."""
    layout = {}
    for name, array in arrays.items():
        start += -start % _ALIGNMENT
        layout[name] = (array.dtype.str, array.shape, start)
        start += array.nbytes
    return layout, start


def packed(arrays: ByName, layout: ArrayPlaces, start: int = 0) -> Iterator[bytes | memoryview]:
    for name, array in arrays.items():
        yield bytes(layout[name][2] - start)
        yield array.reshape(-1).view(np.uint8).data
        start = layout[name][2] + array.nbytes


def unpacked(data: Any, layout: ArrayPlaces) -> dict[str, NDArray[Any]]:
    return {name: np.ndarray(shape, kind, data, at) for name, (kind, shape, at) in layout.items()}


class Arrays:
    """Named arrays in memory, which need no checksums."""

    def __init__(self, arrays: ByName) -> None:
        self.unchecked = arrays

    def read(self, name: str, part: slice = slice(None)) -> NDArray[Any]:
        return self.unchecked[name][part]

    def read_all(self) -> ByName:
        """Return every array, checked afresh, so that damage is never given a new checksum."""
        self.distrust()
        return {name: self.read(name) for name in self.unchecked}

    def distrust(self) -> None:
        """Have everything checked again when it is next read."""

    @property
    def pages(self) -> tuple[NDArray[np.uint8], NDArray[np.uint8], Callable[[int], None]] | None:
        """What the native probe needs to have the pages that it reads checked."""
        return None


class FileArrays(Arrays):
    """A file that never changes: MAGIC, the arrays, and then a CRC-32 for each page of those."""

    def __init__(self, path: Path, layout: ArrayPlaces, size: int) -> None:
        self.path, self.layout, self.size = path, layout, size
        count = -(-size // PAGE_BYTES)
        try:
            with path.open("rb") as file:
                if os.fstat(file.fileno()).st_size != size + 4 * count:
                    raise damaged(f"{path} is cut short, or has grown")
                data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except FileNotFoundError:
            raise damaged(f"{path} is missing") from None
        super().__init__(unpacked(data, layout))
        self._bytes = np.frombuffer(data, np.uint8, size)
        self._sums = np.frombuffer(data, "<u4", count, size)
        self._checked = np.zeros(count, np.uint8)

    @classmethod
    def write(cls, path: Path, arrays: ByName) -> FileArrays:
        """Write the arrays to a new file, which is on the disk when this returns."""
        layout, size = layout_of(arrays, len(MAGIC))
        with path.open("x+b") as file:
            file.writelines([MAGIC, *packed(arrays, layout, len(MAGIC))])
            file.flush()
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            pages = range(-(-size // PAGE_BYTES))
            file.write(_sums_of(path, np.frombuffer(data, np.uint8), pages).tobytes())
            file.flush()
            sync(file.fileno())
        return cls(path, layout, size)

    def read(self, name: str, part: slice = slice(None)) -> NDArray[Any]:
        array = self.unchecked[name]
        start, stop = (
            self.layout[name][2] + n * array.strides[0] for n in part.indices(len(array))[:2]
        )
        pages = range(start // PAGE_BYTES, -(-stop // PAGE_BYTES))
        if not self._checked[pages.start : pages.stop].all():
            self._check(pages)
        return array[part]

    def distrust(self) -> None:
        self._checked[:] = 0

    @property
    def pages(self) -> tuple[NDArray[np.uint8], NDArray[np.uint8], Callable[[int], None]]:
        return self._bytes, self._checked, self._check_page

    def _check_page(self, page: int) -> None:
        if _sum_of(self.path, self._bytes, page) != self._sums[page]:
            raise damaged(f"{self.path} has changed near byte {page * PAGE_BYTES:,}")
        self._checked[page] = 1

    def _check(self, pages: range) -> None:
        part = slice(pages.start, pages.stop)
        for wrong in np.flatnonzero(_sums_of(self.path, self._bytes, pages) != self._sums[part]):
            self._check_page(pages[wrong])
        self._checked[part] = 1


def _sum_of(path: Path, data: NDArray[np.uint8], page: int) -> int:
    """Return a page's CRC-32, seeded by file name and page number, so a misplaced page fails."""
    seed = zlib.crc32(f"{path.name} {page}".encode())
    return zlib.crc32(data.data[page * PAGE_BYTES : (page + 1) * PAGE_BYTES], seed)


def _sums_of(path: Path, data: NDArray[np.uint8], pages: range) -> NDArray[np.uint32]:
    sums = np.empty(len(pages), "<u4")

    def fill(part: slice) -> None:
        sums[part] = [_sum_of(path, data, page) for page in pages[part]]

    for_each(fill, pieces(len(pages), _PAGES_A_TASK), Options(), 0)
    return sums
