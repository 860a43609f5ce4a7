"""`closepair.read`: vectors from a file, with no options if the file is an ordinary one."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import numpy as np

from closepair.errors import InputError
from closepair.io.numbers import from_array
from closepair.io.options import Options, described
from closepair.vectors import Vectors


def read(
    path: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    id_column: str | int | None = None,
    form: str | None = None,
    bits: int | None = None,
) -> Vectors:
    """Read the vectors in a file, or in standard input if `path` is "-"."""
    from closepair.io.containers import parse
    from closepair.io.tables import read_table

    options = Options(column, id_column, form, bits)
    try:
        if str(path).endswith(".npy"):
            return described(from_array(np.load(path, mmap_mode="r"), bits, str), ".npy")
        data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
        return read_table(parse(data, options), options)
    except (InputError, OSError) as error:
        raise InputError(f"{path}: {error}") from None
