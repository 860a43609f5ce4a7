"""Reads texts that are not in a table: one per line of a file, or one per file of a folder."""

from __future__ import annotations

import re
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.advice import option
from closepair.engine.progress import Progress
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import listed
from closepair.reading.containers.lines import Batches
from closepair.reading.containers.shelving import shelved
from closepair.reading.guess.text_layout import heads_texts
from closepair.reading.hints import Hints
from closepair.reading.source.files import Files, Source
from closepair.reading.source.text import Text
from closepair.reading.table import Column, Table
from closepair.results import counted

_TABLE = re.compile(
    r"\.(csv|tsv|(nd)?jsonl?|parquet|arrow|feather|np[yz]|xlsx|db|sqlite3?)(\.(gz|bz2|xz|zstd?))?$",
    re.I,
)
_CHARACTERS_AT_ONCE = 1 << 22


def is_table_of_texts(source: Source, hints: Hints) -> bool:
    """Whether to parse a file as a table, and not as one text per line.

    Prose can look like any table, so the options decide, or else the file's name. A pipe has no
    name, and is judged by its first line.
    """
    if (hints.column, hints.id_column, hints.by, hints.prefer, hints.query) != (None,) * 5:
        return True
    if hints.header is not None:
        return hints.header
    if source.piped is not None:
        return bool(re.match(rb'\s*\{\s*"', source.head)) or heads_texts(source.head)
    return bool(_TABLE.search(source.name))


def parse_lines(text: Text, hints: Hints) -> Table:
    """Read each line as a record, even a blank one, so that records are numbered as lines are."""
    batches, chunks = Batches(text, long_lines=True), []
    for lines in batches:
        numbers = np.arange(len(lines))
        batches.took(lines, numbers, numbers)
        chunks.append(shelved(pc.ascii_rtrim(lines.raw, "\r\n"), hints))
    column = Column("text", pa.chunked_array(chunks, pa.large_string()))
    return batches.table("its lines", [column], vector="text")


def are_documents(files: Files, hints: Hints) -> bool:
    """Whether each file is one text. Otherwise they are the shards of one table."""
    if hints.form != "text" or files.folder is None:
        return False
    tables = [source for source in files.sources if is_table_of_texts(source, hints)]
    if len(tables) == len(files.sources):
        return False
    if 2 * sum(map(_size, tables)) > sum(map(_size, files.sources)):
        other = next(source for source in files.sources if not is_table_of_texts(source, hints))
        raise InputError(
            f"it holds tables, such as {tables[0].name}, and other files, such as {other.name}"
            + files.narrowing(other)
            + ". To read every file as one text, pass "
            + option("no_header")
        )
    return True


def _size(source: Source) -> int:
    return source.stamp[0] if source.stamp else 0


def table_of_documents(files: Files, hints: Hints) -> Table:
    names = [source.name for source in files.sources]
    binary, guessed, chunks, held, size = [], [], [], [], 0
    with closing(Progress(hints.progress, "reading")) as bar:
        bar.expect(len(names))
        for source in files.sources:
            with files.blaming(source):
                text, is_guessed = _document(source)
            if text is None:
                binary.append(source.name)
            if is_guessed:
                guessed.append(source.name)
            held.append(text or "")
            size += len(held[-1])
            if size > _CHARACTERS_AT_ONCE or source is files.sources[-1]:
                chunks.append(shelved(strings.text_array(held), hints))
                bar.advance(len(held))
                held, size = [], 0
    notes = [
        f"{counted(len(some), 'file')} {fate}: {listed(some, 5)}"
        for some, fate in [
            (binary, "without readable text will be in no pair"),
            (guessed, "not in UTF-8 had the encoding guessed"),
        ]
        if some
    ]
    columns = [Column("text", pa.chunked_array(chunks)), Column("file", strings.text_array(names))]
    kind = counted(len(names), "file")
    return Table(kind, columns, names.__getitem__, vector="text", notes=tuple(notes))


def _document(source: Source) -> tuple[str | None, bool]:
    """Return a file's text, or None if it has none, and whether its encoding was guessed."""
    content = source.content()
    try:
        if b"\0" not in content:
            return content.decode("utf-8-sig"), False
    except UnicodeDecodeError:
        pass
    try:
        text = Text(source, content[:4096])
        return b"".join(text.blocks()).decode(), bool(text.notes)
    except InputError:
        return None, False
