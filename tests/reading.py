"""What a test of the reader compares: plain Python values, and text made by other writers."""

import csv
import io
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa

from closepair.advice import options_in
from closepair.inputs.files import read_files
from closepair.reading.hints import Hints
from closepair.reading.source.files import Files
from closepair.writing.kept import KeptFiles


def numbers_of(vectors):
    """Each record's bits as one integer, or None where the record has no vector."""
    found = [int.from_bytes(row.tobytes(), "big") for row in vectors._rows.to_bytes()]
    return _by_record(vectors, found)


def letters_of(vectors):
    found = ["".join("ACGTN"[letter] for letter in row) for row in vectors._rows.symbols()]
    return _by_record(vectors, found)


def _by_record(vectors, found):
    records = vectors._record_of_each_row.tolist()
    held = dict(zip(records, found, strict=True))
    return [held.get(record) for record in range(len(vectors))]


def kept_bytes(path, keep, **hints):
    """The file as `dedupe --kept` writes it, if these are the records to keep."""
    files = Files.of(path)
    with tempfile.TemporaryDirectory() as folder:
        copies = KeptFiles(f"{folder}/kept", str(path))
        copies.write(
            files, read_files(files, Hints(**hints), with_parts=True).parts, np.asarray(keep)
        )
        return Path(folder, "kept").read_bytes()


def advised(refusal, *names):
    """Those of these keywords for which an error suggests a value."""
    options = options_in(refusal.value.message)
    return {name: value for name, value in options if name in names and value is not None}


def lines(cells):
    return "".join(f"{cell}\n" for cell in cells)


def as_csv(rows, **dialect):
    csv.writer(out := io.StringIO(), **{"lineterminator": "\n", **dialect}).writerows(rows)
    return out.getvalue()


def as_xlsx(**sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def saved(write, *arguments, **options):
    """The bytes that `write(file, ...)` writes."""
    write(out := io.BytesIO(), *arguments, **options)
    return out.getvalue()


def series_at(path, **hints):
    """The file as `closepair correlated` reads it."""
    return read_files(Files.of(path), Hints(wanted="series", **hints)).vectors


def placed(vectors, positions, chromosomes=None):
    """The same rows, as if they were variants."""
    names = ["1"] * len(vectors) if chromosomes is None else list(map(str, chromosomes))
    columns = pa.array(names, pa.large_string()), pa.array(positions, pa.int64())
    return vectors._with_records(chromosomes=columns[0], positions=columns[1])
