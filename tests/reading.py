"""What a test of the reader compares: plain Python values, and text made by other writers."""

import csv
import io
import tempfile
from pathlib import Path

import numpy as np

from closepair.io.hints import Hints
from closepair.io.output.kept import KeptFiles
from closepair.io.read import read_with_parts
from closepair.io.source.files import Files


def numbers_of(vectors):
    """Each record's bits as one integer, or None where the record has no vector."""
    found = [int.from_bytes(row.tobytes(), "big") for row in vectors._rows.to_bytes()]
    return _by_record(vectors, found)


def letters_of(vectors):
    found = ["".join("ACGTN"[letter] for letter in row) for row in vectors._rows.symbols()]
    return _by_record(vectors, found)


def _by_record(vectors, found):
    records = range(len(found)) if vectors._records is None else vectors._records.tolist()
    held = dict(zip(records, found, strict=True))
    return [held.get(record) for record in range(len(vectors))]


def kept_bytes(path, keep, **hints):
    """The file as `dedupe --kept` writes it, if these are the records to keep."""
    files = Files.of(path)
    with tempfile.TemporaryDirectory() as folder:
        copies = KeptFiles(f"{folder}/kept", str(path))
        copies.write(files, read_with_parts(files, Hints(**hints))[1], np.asarray(keep))
        return Path(folder, "kept").read_bytes()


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
