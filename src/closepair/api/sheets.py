"""The check of a sample sheet."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from closepair.api.read import files_at, read_files
from closepair.errors import warn
from closepair.genetics.collisions import collisions_in, remarks_on
from closepair.inputs.values import as_vectors, is_index, names_files
from closepair.options import whole_number
from closepair.reading.hints import Hints
from closepair.results import Collisions

if TYPE_CHECKING:
    from closepair.genetics.sheets import Sheet


def collisions(sheet: Any, *, mismatches: int | None = None, strict: bool = False) -> Collisions:
    """Return the pairs of samples in one lane that a demultiplexer could confuse.

    Two samples collide if each of their indexes differs in at most 2 * `mismatches` letters, as in
    bcl2fastq. The result is a list of named tuples (i, j, distance_1, distance_2, lane, id_i,
    id_j), ordered by (i, j, lane), which also has `to_pandas` and `to_arrow`.

    Args:
        sheet: The path of an Illumina sample sheet or of any table of indexes, or such a table.
        mismatches: The mismatches allowed in each index. By default what the sheet sets, or else 1.
        strict: Report a pair if either index could be confused, even if the other could not.

    >>> collisions({"Sample_ID": ["a", "b"], "index": ["ACGTACGT", "ACGTACCA"]})
    [Collision(i=0, j=1, distance_1=2, distance_2=None, lane=None, id_i='a', id_j='b')]
    """
    mismatches = None if mismatches is None else whole_number("mismatches", mismatches)
    samples = sheet_in(sheet)
    for note in samples.notes:
        warn(note)
    return collisions_in(samples, mismatches, bool(strict))


def sheet_in(source: Any) -> Sheet:
    """Read a sample sheet, with notes on anything that the user should check."""
    from closepair.genetics import sheets

    if is_index(source):
        sheet = sheets.of_barcodes(as_vectors(source))
    elif not names_files(source):
        sheet = sheets.of_values(source)
    elif (files := files_at(source)).index is not None:
        sheet = sheets.of_barcodes(read_files(files, Hints()))
    else:
        sheet = sheets.read_sheet(files)
    return replace(sheet, notes=(*sheet.notes, *remarks_on(sheet)))
