"""SQLite databases. They are opened read-only, and a query may do nothing but read."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading.cells import row_number
from closepair.reading.containers.objects import column_of
from closepair.reading.containers.stack import stacked
from closepair.reading.hints import Hints
from closepair.reading.limits import check_columns, check_expansion
from closepair.reading.source.files import Source
from closepair.reading.source.listing import sqlite_uri
from closepair.reading.table import Column, Table

_BATCH_ROWS = 1 << 16
_SQLITE_RECURSIVE = 33
_READING = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, _SQLITE_RECURSIVE)
_STEPS_BETWEEN_SIGNALS = 100_000
_SQL_FAULTS = (sqlite3.OperationalError, sqlite3.ProgrammingError, sqlite3.Warning)


def parse_sqlite(source: Source, hints: Hints) -> list[Table]:
    with source.on_disk(unpack=True) as path:
        header, log = source.head[:100], Path(f"{path.resolve()}-wal")
        size = path.stat().st_size + (log.stat().st_size if log.exists() else 0)
        if not log.exists():
            _check_size(path, header)
        # In WAL mode SQLite would create a missing log and leave it behind, unless immutable.
        mode = "immutable=1" if header[18:19] == b"\2" and not log.exists() else "mode=ro"
        try:
            with closing(sqlite3.connect(sqlite_uri(path, mode), uri=True)) as database:
                database.text_factory = lambda data: data.decode(errors="backslashreplace")
                database.set_progress_handler(lambda: 0, _STEPS_BETWEEN_SIGNALS)
                queries = dict(_queries(database, hints))
                if hints.query is not None:
                    database.set_authorizer(_allow_reading)
                return [_table(database, sql, key, size) for key, sql in queries.items()]
        except (sqlite3.Error, sqlite3.Warning, UnicodeError) as error:
            raise _refusal(error, hints) from None


def _allow_reading(action: int, table: str | None, *_: object) -> int:
    # Table functions such as json_each ask to update the schema. The read-only mode keeps it safe.
    is_declaration = action == sqlite3.SQLITE_UPDATE and table == "sqlite_master"
    return sqlite3.SQLITE_OK if action in _READING or is_declaration else sqlite3.SQLITE_DENY


def _refusal(error: Exception, hints: Hints) -> BaseException:
    if str(error) == "interrupted":  # Ctrl-C ends the progress handler, and so the query.
        return KeyboardInterrupt()
    # Match at the start only, since a message may go on to quote the user's own names.
    if re.match(r"database (table |schema )?is locked", str(error)):
        return InputError("the database is locked by a program that is writing; try again later")
    if re.match(r"not authorized|authorization denied", str(error)):
        return InputError(option("query") + " may only read; give it one SELECT")
    if hints.query is not None and isinstance(error, _SQL_FAULTS):
        return InputError(f"the query failed ({error}); correct " + option("query"))
    return InputError(f"the database is damaged or cannot be read ({error}); copy the file again")


def _check_size(path: Path, header: bytes) -> None:
    """Refuse a file that is cut short, or has data past its pages, which SQLite would ignore."""
    page_bytes = int.from_bytes(header[16:18], "big")
    size = int.from_bytes(header[28:32], "big") * (1 << 16 if page_bytes == 1 else page_bytes)
    if not size or header[24:28] != header[92:96]:  # Old versions did not keep the count.
        return
    if path.stat().st_size < size:
        raise InputError("the database is cut short; copy the file again")
    with path.open("rb") as file:
        file.seek(size)
        if any(chunk.strip(b"\0") for chunk in iter(lambda: file.read(1 << 20), b"")):
            raise InputError(
                "there is more in the file than one database, as after `cat`; keep each file "
                "apart, and pass their folder"
            )


def _queries(database: sqlite3.Connection, hints: Hints) -> Iterator[tuple[str, str]]:
    """Yield each table's key and SQL.

    That is the user's query, or one for the table or view that the user named, or else one for
    every table.
    """
    if hints.query is not None:
        yield "", hints.query
        return
    listed = database.execute(
        "select name, type = 'table' and rootpage > 0 from sqlite_master "
        "where type in ('table', 'view') and name not like 'sqlite\\_%' escape '\\'"
    ).fetchall()
    wanted = f"{hints.column}."
    named = [(name, is_stored) for name, is_stored in listed if wanted.startswith(f"{name}.")]
    for name, is_stored in named or [entry for entry in listed if entry[1]]:
        quoted = str(name).replace('"', '""')
        sql = f'select * from "{quoted}"'
        if is_stored:  # An index that holds every column would give the rows in its own order.
            sql += " not indexed"
        yield str(name), sql


def _table(database: sqlite3.Connection, sql: str, key: str, size: int) -> Table:
    cursor = database.execute(sql)
    names = [description[0] for description in cursor.description or ()]
    check_columns(len(names))
    batches, kinds, held = [], [set[type]() for _ in names], 0
    while rows := cursor.fetchmany(_BATCH_ROWS):
        fields = list(zip(*rows, strict=True))
        batches.append(list(map(column_of, names, fields)))
        for seen, values in zip(kinds, fields, strict=True):
            seen.update(type(value) for value in values if value not in (None, ""))
        held += sum(column.values.nbytes for column in batches[-1])
        check_expansion(size, held, "select fewer rows or columns with " + option("query"))
    columns = stacked(batches) or [column_of(name, []) for name in names]
    for column, seen in zip(columns, kinds, strict=True):
        _check_kinds(column, seen, key)
    return Table("SQLite", columns, row_number, key=key)


def _check_kinds(column: Column, seen: set[type], table: str) -> None:
    """Give a column a fault if it mixes types, as when it holds several kinds of hash."""
    names = {int: "integer", str: "text", bytes: "blob"}
    if len(kinds := sorted(names[kind] for kind in seen if kind in names)) > 1:
        sql = f"""select * from "{table or "TABLE"}" where typeof("{column.name}") = '{kinds[0]}'"""
        column.fault = f"mixes {' and '.join(kinds)} values; select one kind with " + option(
            "query", sql
        )
