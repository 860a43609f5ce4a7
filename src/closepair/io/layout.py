"""Writes an input again, in its own layout, with only some of its records."""

from __future__ import annotations

from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.io import source
from closepair.io.choose import pick_table
from closepair.io.containers.detect import parse
from closepair.io.read import blaming
from closepair.vectors import Vectors


def write_kept(
    vectors: Vectors, keep: NDArray[Any], out: IO[bytes], *, compressed: bool = True
) -> None:
    """Copy the file that `vectors` was read from, without the records where `keep` is False.

    `keep` is a bool array with an entry for each record. The container, header, comments and
    encoding stay as they were. So does the compression, unless `compressed` is False.
    """
    origin, keep = vectors._origin, np.asarray(keep)
    if origin is None:
        raise InputError("these vectors did not come from a file; index your own table instead")
    if keep.dtype != bool or keep.shape != (len(vectors),):
        raise InputError(f"`keep` must be {len(vectors):,} bools, one for each record")
    with blaming(origin.name):
        data = origin.content()
        table, _ = pick_table(parse(data, origin.options), origin.options)
        if table.rewrite is None and not keep.all():
            raise InputError(
                f"this {table.kind} file cannot be written again without changing more than its "
                "rows; save it as CSV first, or use the list of kept rows"
            )
        content = source.decompress(data) if table.rewrite is None else table.rewrite(keep)
    out.write(source.compress(content, source.compression_of(data) if compressed else None))
