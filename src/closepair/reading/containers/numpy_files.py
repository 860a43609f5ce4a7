"""NumPy arrays as columns, and the .npy and .npz files that hold them. Nothing is unpickled."""

from __future__ import annotations

import io
import sys
import zipfile
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import row_number
from closepair.reading.containers.objects import column_of, columns_of
from closepair.reading.limits import check_expansion
from closepair.reading.source.files import Source
from closepair.reading.table import Column, Keep, Table

_OBJECTS = (
    "holds Python objects, which are never unpickled; to have it read, save it with a dtype of "
    "integers, bools or strings"
)


def array_columns(name: str, array: NDArray[Any]) -> list[Column]:
    """Return an array as one column, or as several if it has fields or is a table of strings."""
    if array.ndim == 0:
        raise InputError("the array is a single value; give it one row for each vector")
    if array.dtype.names:
        return [column for key in array.dtype.names for column in array_columns(key, array[key])]
    if array.dtype.kind in "biuf":
        if array.ndim > 1:
            return [Column(name, pa.nulls(len(array)), array=array)]
        native = np.require(array, array.dtype.newbyteorder("="), "C")
        return [Column(name, pa.array(native), array=None if array.dtype.kind == "f" else array)]
    if array.ndim == 1 and array.dtype.kind in "SV" and array.itemsize:
        # NumPy strips trailing zero bytes, which only text can afford to lose.
        data = np.ascontiguousarray(array).view(np.uint8)
        if array.dtype.kind == "V" or ((data > 126) | ((data < 32) & (data > 0))).any():
            cells = strings.cut(data.tobytes(), np.arange(len(array) + 1) * array.itemsize)
            return [Column(name, cells.view(pa.large_binary()))]
    if array.dtype.kind == "U":
        points = np.ascontiguousarray(array).view(f"{array.dtype.byteorder}u4")
        if points.max(initial=0) > sys.maxunicode:
            raise InputError("the array's text is damaged; save it again")
    return columns_of(array.tolist()) if array.ndim > 1 else [column_of(name, array.tolist())]


def parse_npy(source: Source) -> Table:
    mapped = source.mapped_array()
    array = _load(io.BytesIO(source.content())) if mapped is None else mapped
    if isinstance(array, tuple):
        raise InputError(f"the array {_OBJECTS}")
    return Table(
        ".npy", array_columns("", array), row_number, lambda keep: _saved(array[keep]), typed=True
    )


def _saved(array: NDArray[Any]) -> list[bytes]:
    np.save(out := io.BytesIO(), array)
    return [out.getvalue()]


def parse_npz(archive: zipfile.ZipFile) -> list[Table]:
    """Return one table for each length of array. The arrays of that length are its columns."""
    entries = {name.removesuffix(".npy"): _load(archive.open(name)) for name in archive.namelist()}
    arrays = {name: entry for name, entry in entries.items() if not isinstance(entry, tuple)}
    shapes = {name: getattr(entry, "shape", entry) for name, entry in entries.items()}
    notes = tuple(f"{name!r} {_OBJECTS}" for name in entries if name not in arrays)
    if not arrays:
        raise InputError(notes[0])
    method = zipfile.ZIP_DEFLATED if any(e.compress_type for e in archive.infolist()) else 0

    def table(length: int) -> Table:
        held = [name for name, shape in shapes.items() if shape[:1] == (length,)]

        def rewrite(keep: Keep) -> list[bytes]:
            with zipfile.ZipFile(out := io.BytesIO(), "w", method) as written:
                for name, array in arrays.items():
                    with written.open(f"{name}.npy", "w", force_zip64=True) as entry:
                        np.save(entry, array[keep] if name in held else array)
            return [out.getvalue()]

        columns = []
        for name in held:
            if name in arrays:
                columns += array_columns(name, arrays[name])
            else:
                check_expansion(0, length, "save it again")
                columns.append(Column(name, pa.nulls(length), fault=_OBJECTS))
        return Table(
            ".npz", columns, row_number, None if notes else rewrite, notes=notes, typed=True
        )

    return [
        table(length) for length in dict.fromkeys(shape[0] for shape in shapes.values() if shape)
    ]


def _load(file: IO[bytes]) -> NDArray[Any] | tuple[int, ...]:
    """Return the array, or only its shape if it would have to be unpickled.

    Calling `np.save` again on an open file appends an array, which is read as more rows.
    """
    arrays: list[NDArray[Any]] = []
    while not arrays or file.read(1):
        start = file.tell() - 1 if arrays else file.tell()  # Go back over the byte just read.
        file.seek(start)
        try:
            arrays.append(np.lib.format.read_array(file, allow_pickle=False))
        except MemoryError:
            raise
        except Exception as error:  # The header is parsed as Python, which can raise anything.
            if "Object arrays" in str(error) and not arrays:
                file.seek(start)
                return _shape_in_header(file)
            cause = "followed by something else" if arrays else "damaged or cut short"
            raise InputError(f"the array is {cause} ({error}); save it again") from None
    first = arrays[0]
    if first.size and not first.itemsize:
        raise InputError("the array's items are empty; save it with the vectors in it")
    if len(arrays) == 1:
        return first
    # A 1-D array could be one vector or several rows of one word each, so those are not joined.
    if len({(a.dtype, a.shape[1:]) for a in arrays}) > 1 or min(a.ndim for a in arrays) < 2:
        raise InputError(
            f"it holds {len(arrays)} arrays end to end that are not rows of one matrix; "
            "save each in a file of its own and pass their folder, or save them as one"
        )
    return np.concatenate(arrays)


def _shape_in_header(file: IO[bytes]) -> tuple[int, ...]:
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)[0]
    return np.lib.format.read_array_header_2_0(file)[0]
