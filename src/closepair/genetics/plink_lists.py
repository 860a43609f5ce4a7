"""The lists of variants and of people that stand beside PLINK's genotypes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.genetics.variants import place_names
from closepair.reading import strings
from closepair.reading.ahead import map_ahead
from closepair.reading.containers.lines import Lines
from closepair.reading.source.files import Source
from closepair.reading.source.text import Text
from closepair.vectors import Records

# The headings that PLINK 2 writes, for the files that have none.
_BIM = "CHROM", "ID", "CM", "POS", "ALT", "REF"
_FAM = "FID", "IID", "PAT", "MAT", "SEX", "PHENO1"


class _Block(NamedTuple):
    lines: Lines
    records: NDArray[np.intp]  # Which of the lines are records.
    headings: Sequence[str]


def people_in(path: Path) -> list[str]:
    """Return the IID of each person in a .fam or .psam file."""
    return [name for (names,) in _columns(path, _FAM, ["IID"]) for name in names.to_pylist()]


def variants_in(path: Path, *, with_alleles: bool) -> Records:
    """Return the variants of a .bim or .pvar file. The counted allele is ALT, or A1 in a .bim."""
    wanted = ["CHROM", "POS", "ID", *(["ALT", "REF"] if with_alleles else [])]
    blocks, before = [], 0
    for chromosomes, positions, names, *alleles in _columns(path, _BIM, wanted):
        if not (whole := strings.matching(positions, r"-?[0-9]{1,12}")).all():
            raise InputError(
                f"variant {before + whole.argmin() + 1:,} of {path.name} has no whole position; "
                "fix it"
            )
        if pc.any(unnamed := pc.equal(names, strings.text_array(["."])[0])).as_py():
            names = pc.if_else(unnamed, place_names(chromosomes, positions), names)
        blocks.append([chromosomes, positions.cast(pa.int64()), names, *alleles])
        before += len(names)
    fields = "chromosomes", "positions", "names", "alleles", "other_alleles"
    return Records(
        **dict(zip(fields, map(pa.concat_arrays, zip(*blocks, strict=True)), strict=False))
    )


def _columns(path: Path, usual: Sequence[str], wanted: list[str]) -> Iterator[list[pa.Array]]:
    """Yield the wanted columns, for a block of lines at a time."""

    def cut(block: _Block) -> list[pa.Array]:
        lines, numbers, headings = block
        fields = pc.ascii_split_whitespace(strings.take(lines.trimmed, numbers))
        counts = strings.numbers(pc.list_value_length(fields)).astype(np.int64)
        if (short := counts < len(headings)).any():
            raise InputError(
                f"{lines.place(numbers[short.argmax()])} of {path.name} has "
                f"{counts[short.argmax()]} fields, not {len(headings)}; correct it"
            )
        if lacking := [name for name in wanted if name not in headings]:
            raise InputError(f"{path.name} has no column {lacking[0]}; correct it")
        firsts = np.cumsum(counts) - counts
        return [strings.take(fields.flatten(), firsts + headings.index(name)) for name in wanted]

    is_empty = True
    for columns in map_ahead(cut, _blocks(path, usual)):
        is_empty = False
        yield columns
    if is_empty:
        raise InputError(f"{path.name} is empty; use three files of one set")


def _blocks(path: Path, headings: Sequence[str]) -> Iterator[_Block]:
    may_be_header, start = path.suffix not in (".bim", ".fam"), 0
    try:
        source = Source.of(path, path.name)
        for text in Text(source, source.head).blocks():
            lines = Lines(text, start)
            numbers, start = np.flatnonzero(lines.filled()), start + len(lines)
            while may_be_header and len(numbers):
                if may_be_header := (line := lines[numbers[0]]).startswith("#"):
                    numbers = numbers[1:]
                    headings = headings if line.startswith("##") else line[1:].split()
            if len(numbers):
                yield _Block(lines, numbers, headings)
    except InputError as error:
        raise InputError(f"{path.name} must be beside it: {error}") from None
