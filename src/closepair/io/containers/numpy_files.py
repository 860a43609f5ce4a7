"""NumPy arrays as columns, and the .npy and .npz files that hold them. Nothing is unpickled."""

from __future__ import annotations

import io
import sys
import zipfile
from collections import Counter
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.io import strings
from closepair.io.containers.objects import column_of, columns_of
from closepair.io.numbers import row_number
from closepair.io.table import Column, Keep, Table


def array_columns(name: str, array: NDArray[Any]) -> list[Column]:
    """One column, or one for each field of a record array or each column of a table of strings."""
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


def parse_npy(content: bytes) -> Table:
    array = _load(io.BytesIO(content))
    if array is None:
        raise InputError(
            "the array holds Python objects, which are never unpickled; "
            "save it with a dtype of integers, bools or strings"
        )

    def rewrite(keep: Keep) -> bytes:
        np.save(out := io.BytesIO(), array[keep])
        return out.getvalue()

    return Table(".npy", array_columns("", array), row_number, rewrite)


def parse_npz(archive: zipfile.ZipFile) -> list[Table]:
    """A table for each length: the arrays of one length are its columns."""
    arrays = {name.removesuffix(".npy"): _load(archive.open(name)) for name in archive.namelist()}
    loaded = {name: array for name, array in arrays.items() if array is not None}
    notes = tuple(
        f"{name!r} holds Python objects, which are never unpickled, and was left out"
        for name in arrays
        if name not in loaded
    )
    if not loaded:
        raise InputError(f"{notes[0]}; save it with a dtype of integers, bools or strings")
    packed = any(entry.compress_type for entry in archive.infolist())

    def table(shape: tuple[int, ...]) -> Table:
        held = {name: array for name, array in loaded.items() if array.shape[:1] == shape}

        def rewrite(keep: Keep) -> bytes:
            kept: dict[str, Any] = loaded | {name: array[keep] for name, array in held.items()}
            method = zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED
            with zipfile.ZipFile(out := io.BytesIO(), "w", method) as written:
                for name, array in kept.items():
                    with written.open(f"{name}.npy", "w", force_zip64=True) as entry:
                        np.save(entry, array)
            return out.getvalue()

        columns = [column for named in held.items() for column in array_columns(*named)]
        return Table(".npz", columns, row_number, None if notes else rewrite, notes=notes)

    return [table(shape) for shape in Counter(a.shape[:1] for a in loaded.values()) if shape]


def _load(file: IO[bytes]) -> NDArray[Any] | None:
    """The array, or None if it would have to be unpickled."""
    try:
        array: NDArray[Any] = np.lib.format.read_array(file, allow_pickle=False)
    except Exception as error:  # The header is Python source, and fails in as many ways.
        if "Object arrays" in str(error):
            return None
        if isinstance(error, MemoryError):
            raise
        raise InputError(f"the array is damaged or cut short ({error}); save it again") from None
    if array.size and not array.itemsize:
        raise InputError("the array's items are empty; save it with the vectors in it")
    return array
