"""Reads a Table as the samples of a sequencing run: their indexes, lanes and allowed mismatches."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from closepair.contents import Letters
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import MISSING, bare, shown
from closepair.reading.containers.frames import tables_of
from closepair.reading.containers.load import load
from closepair.reading.guess import headings
from closepair.reading.guess.columns import choose_names, pick_table
from closepair.reading.guess.roles import holds_dna
from closepair.reading.hints import Hints
from closepair.reading.named import as_names
from closepair.reading.source.files import Files, blaming
from closepair.reading.table import Column, Table
from closepair.results import counted
from closepair.vectors import Vectors

_HEADINGS = (  # The patterns for each index: Illumina's own heading, and then others.
    ("index ?1?", "((index ?1? )?i7( index)?|(index|barcode) ?1?)( seq| sequence)?"),
    ("index ?2", "((index ?2? )?i5( index)?|(index|barcode) ?2)( seq| sequence)?"),
)
_ABOUT_AN_INDEX = r"index|(?<![a-z])i[57]"
_INDEX_SET = r"(?i)SI[-_][A-Z0-9]{2}[-_][A-H]\d\d?([-_]\d)?"
_NO_INDEX = r"adapt[eo]r|primer|linker|\bumi|^sample ?(id|name)?$|^(description|name|id)$"
_LANE = r"(flow ?cell )?lanes? ?(number|num|no|nr|id|s)?"
_MOST_LANES = 64
_HINTS = Hints(wanted="samples")
_READS = ("R1", "I1", "I2", "R2")
SKIPPED = "."  # Stands in an index for a cycle that is not read as part of it.


@dataclass(frozen=True)
class Sample:
    indexes: tuple[str, str]  # A capital or SKIPPED for each cycle. Either may be empty.
    lanes: frozenset[int]  # Empty if it is in all of them.
    mismatches: tuple[int | None, int | None]  # For each index, if the sheet says.

    @property
    def lengths(self) -> tuple[int, ...]:
        """How many letters of each index are read."""
        return tuple(len(index) - index.count(SKIPPED) for index in self.indexes)

    @property
    def skipped(self) -> tuple[tuple[int, int], ...]:
        """The (index, cycle) of each skipped cycle that a letter follows."""
        return tuple(
            (number, cycle)
            for number, index in enumerate(self.indexes)
            if SKIPPED in index
            for cycle, letter in enumerate(index)
            if letter == SKIPPED
        )


@dataclass(frozen=True)
class Sheet:
    samples: list[Sample]
    names: pa.Array | None
    strict_lanes: frozenset[int]  # Where the sheet asks that each index be distinct by itself.
    description: str
    notes: tuple[str, ...]
    records: Sequence[int] | None = None  # Each sample's record, if not its own number.

    def record(self, number: int) -> int:
        return number if self.records is None else self.records[number]

    def name(self, number: int) -> str:
        return "" if self.names is None else str(self.names[self.record(number)].as_py())

    def label(self, number: int) -> str:
        name = self.name(number)
        return f"sample {shown(name)}" if name else f"row {number}"


def read_sheet(files: Files) -> Sheet:
    with blaming(files.name):
        if len(files.sources) > 1:
            raise InputError("each sample sheet is a run of its own; name one file")
        sheet = _sheet_in(load(files, _HINTS).table)
    notes = tuple(f"{files.name}: " + note for note in sheet.notes)
    return replace(sheet, description=f"{files.name}: {sheet.description}", notes=notes)


def of_values(values: Any) -> Sheet:
    """Return the sheet in a data frame, a dict of columns, or a list of records or indexes."""
    if not hasattr(values, "__len__") or not len(values) or isinstance(values, Vectors):
        raise InputError("a sample sheet is the path of a file, or a table with some samples in it")
    values = list(values) if isinstance(values, tuple) else values
    return _sheet_in(pick_table(tables_of(values, _HINTS), _HINTS)[0])


def _sheet_in(table: Table) -> Sheet:
    columns = _index_columns(table)
    listed = _indexes(table, columns)
    sequenced = [
        _as_sequenced(indexes, override, table)
        for indexes, override in zip(listed, _setting(table, "OverrideCycles"), strict=True)
    ]
    samples = list(map(Sample, sequenced, _lanes(table), _mismatches(table)))
    strict = table.settings.get("independentindexcollisioncheck", "")
    strict_lanes = _lanes_in(strict, "IndependentIndexCollisionCheck")
    names = _column(table, "Sample_ID") or (choose_names(table, columns) if columns else None)
    indexes = f"the indexes in {table.labels(columns)}" if columns else "no indexes"
    description = f"{counted(len(samples), 'sample')} with {indexes}, read from {table.kind}"
    remarks = list(table.notes)
    if unused := [column for column in _dna_columns(table) if column not in columns]:
        remarks.append(
            f"left out the DNA in {table.labels(unused)}, which is not headed 'index' or 'index2'"
        )
    if [sample.lengths for sample in samples] != [tuple(map(len, pair)) for pair in listed]:
        remarks.append("compared only the letters of each index that the sheet's cycles read")
    remarks += [
        f"passed over the setting {shown(name)}; those read are BarcodeMismatchesIndex1 and 2"
        for name in table.settings
        if "mismatch" in name and not re.fullmatch("barcodemismatchesindex[12]", name)
    ]
    return Sheet(
        samples, names and as_names(table, names), strict_lanes, description, tuple(remarks)
    )


def of_barcodes(stored: Vectors) -> Sheet:
    """Return a sheet with a sample for each of these single barcodes."""
    if not isinstance(stored._content, Letters) or stored._content.has_indexes:
        raise InputError(f"{stored._description}; these are not single barcodes, so pass the sheet")
    samples = [
        Sample((barcode, ""), frozenset(), (None, None)) for barcode in stored._rows.spelled()
    ]
    records = stored._record_of_each_row.tolist()
    return Sheet(samples, stored._records.names, frozenset(), stored._description, (), records)


def _index_columns(table: Table) -> list[Column]:
    found = []
    for patterns in _HEADINGS:
        named = (
            column
            for pattern in patterns
            for column in table.columns
            if re.fullmatch(pattern, headings.words_of(column.name))
            and not re.fullmatch(r"\d+", "".join(column.sample))  # A data frame's own index.
        )
        # 'i7' may hold the name of an index, beside 'i7_seq'.
        if (column := max(named, key=holds_dna, default=None)) is not None:
            found.append(column)
    dna = _dna_columns(table)
    # A demultiplexer reads only its own headings, whatever else its sheet holds.
    is_illumina = _column(table, "index") in found and _column(table, "Sample_ID")
    if len(dna) <= 2 and set(found) < set(dna) and not is_illumina:
        return dna
    rivals = [c for c in dna if c not in found and re.search(_ABOUT_AN_INDEX, c.name.lower())]
    if len(found) == 1 and rivals and not is_illumina:
        raise InputError(
            f"the other index may be in {table.labels(rivals)}; head the two 'index' and 'index2'"
        )
    if found or (not dna and _column(table, "Sample_ID")):  # A lane of one sample needs no index.
        return found
    raise InputError(
        f"none of the columns {table.labels(table.columns)} is plainly the indexes; "
        "head them 'index' and 'index2'"
    )


def _dna_columns(table: Table) -> list[Column]:
    """Return the columns of DNA that could be indexes.

    Names are left out, since a sample may be named after its index or after a gene.
    """
    return [
        column
        for column in table.columns
        if holds_dna(column) and not re.search(_NO_INDEX, headings.words_of(column.name))
    ]


def _column(table: Table, heading: str) -> Column | None:
    return next(iter(table.with_heading(heading)), None)


def _cells(table: Table, column: Column | None) -> list[str]:
    if column is None:
        return [""] * len(table)
    cells = map(bare, strings.whole(as_names(table, table.check(column))).to_pylist())
    return ["" if cell in MISSING else cell for cell in cells]


def _indexes(table: Table, columns: list[Column]) -> list[tuple[str, str]]:
    cells = [_cells(table, column) for column in [*columns, None, None][:2]]
    found = []
    for record, (first, second) in enumerate(zip(*cells, strict=True)):
        for cell in first, second:
            if re.fullmatch(_INDEX_SET, cell):
                raise InputError(
                    f"{table.place(record)}: {shown(cell)} is the name of a 10x Genomics index "
                    "set, not its letters; replace it with the sequences that 10x lists for it"
                )
        # Older sheets have both in one cell, or say that there is none.
        both = "+".join([first, second] if second else [first]).upper().replace("NOINDEX", "")
        if not (letters := re.fullmatch(r"([ACGTN]*)(?:[-+]([ACGTN]*))?(?:-1)?", both)):
            bad = second if re.fullmatch("(?i)[ACGTN]*", first) else first
            raise InputError(
                f"{table.place(record)}: {shown(bad)} is not an index of the letters A, C, G, T "
                "and N; correct it"
            )
        found.append((letters[1], letters[2] or ""))
    return found


def _lanes(table: Table) -> list[frozenset[int]]:
    column = next(
        (c for c in table.columns if re.fullmatch(_LANE, headings.words_of(c.name))), None
    )
    return [_lanes_in(cell, table.place(n)) for n, cell in enumerate(_cells(table, column))]


def _lanes_in(cell: str, where: str) -> frozenset[int]:
    """Return the lanes in a cell such as '1', 'L001', '1;2' or '1-4'."""
    lanes: set[int] = set()
    for part in re.findall(r"[^\s,;+]+", re.sub(r"(?i)^(\*|all)$|l(ane)? ?|\.0\b", "", cell)):
        span = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", part)
        if not span or not int(span[1]) <= int(span[2] or span[1]) <= _MOST_LANES:
            raise InputError(f"{where}: {shown(cell)} is not a lane, such as 1 or 1-4; correct it")
        lanes.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return frozenset(lanes)


def _setting(table: Table, name: str) -> list[str]:
    """Return a setting for each sample: its own cell, or else the value for the whole sheet."""
    named = (c for c in table.columns if headings.words_of(c.name).replace(" ", "") == name.lower())
    cells = _cells(table, next(named, None))
    return [cell or table.settings.get(name.lower(), "") for cell in cells]


def _as_sequenced(indexes: tuple[str, str], override: str, table: Table) -> tuple[str, str]:
    """Return the two indexes with each letter at its cycle.

    Under 'Y151;I4N2;N2I4;Y151', ACGT+TTGA becomes 'ACGT' and '..TTGA'.
    """
    if override:
        first, second = map(_at_cycles, indexes, _index_reads(override, table))
    else:
        first, second = indexes
    # An index may be listed with more letters than the run has cycles for.
    return (
        first[: _cycles(table, "index1")].rstrip(SKIPPED),
        second[: _cycles(table, "index2")].rstrip(SKIPPED),
    )


def _at_cycles(index: str, uses: str) -> str:
    if len(index) >= len(uses):  # The sheet lists a letter for the skipped cycles too.
        return "".join(index[cycle] if use == "I" else SKIPPED for cycle, use in enumerate(uses))
    letters = iter(index)
    return "".join(next(letters, SKIPPED) if use == "I" else SKIPPED for use in uses)


def _index_reads(override: str, table: Table) -> list[str]:
    """Return the use of each cycle in the two index reads, such as 'NNIIII', or '' if absent."""
    labels, reads = [], []
    for part in override.upper().rstrip("; ").split(";"):
        label, _, read = map(str.strip, part.rpartition(":"))
        if not re.fullmatch(r"([YINU][0-9]{1,4}){0,20}", read):
            raise InputError(
                f"OverrideCycles is {shown(override)}; it should be like Y151;I8;I8;Y151"
            )
        labels.append(label)
        reads.append("".join(use * int(count) for use, count in re.findall(r"(\D)(\d+)", read)))
    if any(labels):
        if len(set(labels).intersection(_READS)) < len(labels):
            raise InputError(
                f"OverrideCycles is {shown(override)}; give each read a different one of the "
                "labels R1, I1, I2 and R2, or label none"
            )
        by_label = dict(zip(labels, reads, strict=True))
        ordered = [by_label.get(label, "") for label in _READS]
        is_inline = "I" in ordered[0] + ordered[-1]
        reads = [read for read in ordered if "I" in read] if is_inline else ordered[1:3]
    else:
        # A run may start with an index read. If that is skipped, only its length tells.
        fits_index = _cycles(table, "index1") == len(reads[0]) != _cycles(table, "read1")
        if "I" not in reads[0] and ("Y" in reads[0] or not fits_index):
            reads = reads[1:]
        if _cycles(table, "index1") == 0 and reads and "I" in reads[0]:
            reads = ["", *reads]
    return [*reads, "", ""][:2]


def _cycles(table: Table, read: str) -> int | None:
    """Return the number of cycles in this read, or None if the sheet does not say."""
    stated = table.settings.get(f"{read}cycles", "")
    return int(stated) if re.fullmatch("[0-9]{1,4}", stated) else None


def _mismatches(table: Table) -> list[tuple[int | None, int | None]]:
    def allowed(setting: str) -> list[int | None]:
        cells = _setting(table, setting)
        if bad := next((cell for cell in cells if not re.fullmatch(r"[0-9]?|na", cell)), None):
            raise InputError(f"{setting} is {shown(bad)}; it should be 0, 1 or 2")
        return [int(cell) if cell.isdigit() else None for cell in cells]

    first, second = (allowed(f"BarcodeMismatchesIndex{number}") for number in (1, 2))
    return list(zip(first, second, strict=True))
