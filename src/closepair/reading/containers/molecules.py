"""Files of molecules: a SMILES and a name on each line, or SDF."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import listed, shown
from closepair.reading.containers.lines import Batches
from closepair.reading.guess import headings
from closepair.reading.hints import Hints
from closepair.reading.molecules.choice import SMILES
from closepair.reading.source.text import Text
from closepair.reading.table import Column, Table

SDF_START = r"(?:.*\n){3}[ 0-9]{6,39}V[23]000"
SMILES_FILE = r"(?i).*\.(?:smi|smiles|ism|can)(?:\.(?:gz|bz2|xz|zst))?"
# Text between bars after a SMILES is ChemAxon's extension, and not part of the name.
_LINE = r"^(?P<smiles>[^\s,;]*)(?: \|[^|]*\|)?[\s,;]*(?P<name>[^\t]*)"


def is_smi(name: str, head: str, hints: Hints) -> bool:
    """Whether the file has a SMILES, and perhaps a name, on each line.

    The format has no magic number, so the file's name or the `form` option must suggest it. A file
    whose header has more than two columns is read as a table instead.
    """
    if not (re.fullmatch(SMILES_FILE, name) or hints.form == "smiles") or hints.column is not None:
        return False
    line = re.sub(r"(?m)^#.*\n", "", head).lstrip().partition("\n")[0].strip()
    first, *rest = re.split(r"[\s,;]+", line)
    if any(map(headings.names_molecules, [first, *rest])):
        return len(rest) <= 1 and headings.names_molecules(first) and '"' not in head
    if line and not re.fullmatch(SMILES_FILE, name) and not re.fullmatch(SMILES, first):
        raise InputError(
            f"it starts with {shown(first)}, which is no SMILES; if it is a table, name the column "
            "of molecules with " + option("column")
        )
    return True


def parse_smi(text: Text) -> Table:
    batches, smiles, names = Batches(text), [], []
    for lines in batches:
        numbers = np.flatnonzero(lines.filled() & ~lines.starting("#"))
        # Shards that were joined repeat their header.
        is_header = strings.matching(strings.take(lines.trimmed, numbers), r"(?i)\W*\w*smiles\b.*")
        numbers = numbers[~is_header]
        found = pc.extract_regex(strings.take(lines.trimmed, numbers), _LINE).flatten()
        smiles.append(found[0])
        names.append(found[1])
        batches.took(lines, numbers, numbers)
    columns = [Column("smiles", pa.chunked_array(smiles, pa.large_string()), "smiles")]
    if any(strings.filled(some).any() for some in names):
        columns.append(Column("name", pa.chunked_array(names)))
    return batches.table("SMILES", columns, vector="smiles")


def parse_sdf(text: Text, hints: Hints) -> Table:
    """Parse an SDF file. Only the data fields that an option names become columns."""
    batches, blocks = Batches(text), []
    for lines in batches:
        last = np.flatnonzero(lines.starting("$$$$"))
        done = int(last[-1]) + 1 if len(last) else 0
        if not lines.is_last:
            batches.put_back(lines, done)
        elif lines.filled()[done:].any():  # A mol file, or a file cut short, has no final $$$$.
            last = np.append(last, len(lines) - 1)
        first = np.append(0, last + 1)
        batches.took(lines, first[:-1], last)
        blocks.append(strings.cut(lines.text, lines.offsets[first]))
    records = pa.chunked_array(blocks, pa.large_string())

    def part(pattern: str) -> pa.ChunkedArray:
        return pc.struct_field(pc.extract_regex(records, pattern), 0)

    columns = [Column("molecule", records, "molblock"), Column("name", part(r"^ *(?P<a>[^\r\n]*)"))]
    wanted = {hints.id_column, hints.prefer, *(hints.by or "").split("+")}
    fields = dict.fromkeys(re.findall(r"(?m)^>.*?<(.+?)>", text.head))
    for field in (field for field in fields if {field, field.lower()} & wanted):
        columns.append(Column(field, part(rf"(?m)^>.*<\Q{field}\E>.*\n(?P<a>[^\r\n]*)")))
    notes: tuple[str, ...] = ()
    if fields and hints.id_column is None and not len(columns[1].some):
        notes = (
            "the titles are blank, so the molecules have no names; to name them by a field, give "
            + option("id_column")
            + f" one of {listed(list(map(shown, fields)), 5)}",
        )
    return batches.table("SDF", columns, vector="molecule", padded=True, notes=notes)
