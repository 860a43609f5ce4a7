"""Decodes a column of molecules."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from closepair.advice import option
from closepair.contents import Bits
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import listed, shown
from closepair.reading.hints import Hints
from closepair.reading.molecules.fingerprints import BITS, FPS_TYPE, fingerprints
from closepair.reading.table import Column, Table
from closepair.results import counted
from closepair.rows import Rows
from closepair.vectors import Records, Vectors

_MOST_NAMED = 10


def decode_molecules(table: Table, column: Column, hints: Hints) -> Vectors:
    if hints.bits not in (None, BITS):
        raise InputError(f"a molecule's fingerprint has {BITS} bits; leave out " + option("bits"))
    if not table.check(column).is_text:
        raise InputError(
            f"a column of {column.values.type} holds no SMILES; name one that does with "
            + option("column")
        )
    is_sdf = column.form == "molblock"  # A mol block's blank lines matter, so it is not trimmed.
    texts = strings.whole(column.values) if is_sdf else column.cells
    records = np.arange(len(table))[slice(None) if is_sdf else column.filled]
    packed, is_parsed = fingerprints(texts, hints.progress, hints.threads)

    def named(row: int) -> str:
        text = texts[row].as_py().partition("\n")[0].strip()
        return table.place(int(records[row])) + (f" ({shown(text)})" if text else "")

    failed = np.flatnonzero(~is_parsed)
    names = listed(list(map(named, failed[: _MOST_NAMED + 1])), _MOST_NAMED)
    if len(failed) == len(texts):
        examples = f": {names}" if names else ""
        raise InputError(f"RDKit parses no molecule in it{examples}; check " + option("column"))
    notes = []
    if len(failed):
        notes.append(
            f"RDKit cannot parse {counted(len(failed), 'molecule')}, which will be in no pair: "
            + names
        )
        packed, records = packed[is_parsed], records[is_parsed]
    content = Bits(
        Rows.from_bytes(packed), bit_order="rdkit", made_by=FPS_TYPE, are_fingerprints=True
    )
    empty = len(table) - len(records)
    molecules: pa.Array = strings.whole(column.values)
    return Vectors(
        content,
        "molecules, with Morgan fingerprints of radius 2,",
        tuple(notes),
        Records(records if empty else None, empty, molecules=molecules),
    )
