"""What an earlier run of `closepair hash` found."""

from __future__ import annotations

from closepair.errors import InputError
from closepair.pictures.folder import Stamp
from closepair.pictures.hashing import Hashed, Hasher
from closepair.pictures.listing import hash_in, listed_columns
from closepair.pictures.naming import names_written_as
from closepair.reading.containers.load import load
from closepair.reading.hints import Hints
from closepair.reading.source.files import Files


def saved_hashes(path: str, hasher: Hasher) -> dict[Stamp, Hashed]:
    """Return the hashes in a saved table, or none if the file is not a table of this hash.

    Pictures that could not be read then are left out, so that they are tried again.
    """
    try:
        table = load(Files.of(path), Hints()).table
    except InputError:
        return {}
    if hash_in(table) != hasher.name or any(column.fault for column in listed_columns(table)):
        return {}
    cells = ([str(cell or "") for cell in c.values.to_pylist()] for c in listed_columns(table))
    lines = list(zip(*cells, strict=True))
    if {len(line[1]) for line in lines} - {0, hasher.bits // 4}:
        return {}
    known = {}
    for name, digits, width, height, size, time in lines:
        try:
            hashed = Hashed(bytes.fromhex(digits), (int(width), int(height)))
        except ValueError:
            continue
        for spelling in names_written_as(name):
            known[spelling, size, time] = hashed
    return known
