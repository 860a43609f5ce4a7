"""The SQLite file of a stored index, which gives it commits, a lock between writers and recovery.

The log starts with a checkpoint, which lists the segments, and goes on with each change since.
SQLite does not notice a changed byte, so each entry's checksum covers all the entries up to it, and
`head` holds the last one's.
"""

from __future__ import annotations

import errno
import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from closepair.errors import InputError
from closepair.index.arrays import ByName, damaged, layout_of, packed, unpacked
from closepair.locks import attempts, delaying_forks
from closepair.reading.source.listing import sqlite_uri

FORMAT = 1
_APPLICATION = int.from_bytes(b"clpr", "big")
_WAIT_SECONDS = 0.005  # SQLite's own waits grow long, and are deaf to Ctrl-C.
_TO_WRITE = (
    "PRAGMA synchronous = EXTRA",
    "PRAGMA fullfsync = ON",
    "PRAGMA secure_delete = ON",  # Otherwise a deleted entry would stay in the file's spare room.
    "BEGIN IMMEDIATE",
)
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE log (number INTEGER PRIMARY KEY, header BLOB, data BLOB, checksum INTEGER)",
    "CREATE TABLE head (number INTEGER, checksum INTEGER)",
    "INSERT INTO head VALUES (0, 0)",
)


class Mark(NamedTuple):
    """How far a log has been read."""

    number: int = 0
    checksum: int = 0


class Entry(NamedTuple):
    header: dict[str, Any]
    arrays: ByName

    @property
    def is_checkpoint(self) -> bool:
        return "segments" in self.header


class Log:
    """The log during one transaction.

    Each transaction has a connection of its own, so threads and forks share none.
    """

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._path = connection, path

    @classmethod
    @contextmanager
    def open(cls, path: Path, *, writing: bool, creating: bool = False) -> Iterator[Log]:
        """Wait for the lock, and start a transaction. What the block does not commit is undone.

        SQLite keeps a process's locks in memory, where a forked child would find them held for
        ever. So no fork happens while a connection is open, and none stays open while it waits.
        """
        uri = sqlite_uri(path, "mode=rwc" if creating else "mode=rw")
        opening = ["PRAGMA auto_vacuum = FULL"] if creating else []
        opening += _TO_WRITE if writing else ["BEGIN"]
        for _ in attempts(_holder_of(path)):
            with _explained(path), delaying_forks(), closing(_connect(uri)) as connection:
                log = cls(connection, path)
                if all(log._unless_locked(statement) is not None for statement in opening):
                    yield log
                    return

    def is_blank(self) -> bool:
        return not self._patiently("SELECT count(*) FROM sqlite_master")[0][0]

    def create(self) -> None:
        for statement in _SCHEMA:
            self._patiently(statement)

    def entries_after(self, mark: Mark) -> tuple[list[Entry], Mark]:
        """Return the entries after the mark, and the new mark.

        If a checkpoint has replaced the log since the mark, the entries start with it.
        """
        self._check_format()
        heads = self._patiently("SELECT number, checksum FROM head")
        if heads == [mark]:
            return [], mark
        entries: list[Entry] = []
        query = "SELECT number, header, data, checksum FROM log WHERE number > ? ORDER BY number"
        for number, header, data, checksum in self._patiently(query, mark.number):
            if not (isinstance(header, bytes) and isinstance(data, bytes)):
                raise damaged(f"an entry of {self._path} is unreadable")
            follows = checksum == _checksum(mark.checksum, number, header, data)
            if not follows and (entries or checksum != _checksum(0, number, header, data)):
                raise damaged(f"an entry of {self._path} has changed, or is missing")
            fields = json.loads(header)
            entries.append(Entry(fields, unpacked(data, fields.pop("arrays"))))
            mark = Mark(number, checksum)
        if heads != [mark]:
            raise damaged(f"{self._path} has lost its last entries, or was replaced while in use")
        return entries, mark

    def commit(self, entry: Entry, mark: Mark) -> Mark:
        """Write the entry after the mark. A checkpoint replaces all before it."""
        layout, _ = layout_of(entry.arrays)
        header = json.dumps(entry.header | {"arrays": layout}, separators=(",", ":")).encode()
        data, number = b"".join(packed(entry.arrays, layout)), mark.number + 1
        checksum = _checksum(0 if entry.is_checkpoint else mark.checksum, number, header, data)
        if entry.is_checkpoint:
            self._patiently("DELETE FROM log")
        self._patiently("INSERT INTO log VALUES (?, ?, ?, ?)", number, header, data, checksum)
        self._patiently("UPDATE head SET number = ?, checksum = ?", number, checksum)
        self._patiently("COMMIT")
        return Mark(number, checksum)

    def _check_format(self) -> None:
        if self._patiently("PRAGMA application_id") != [(_APPLICATION,)]:
            raise damaged(f"{self._path} is empty, or is some other database")
        ((version,),) = self._patiently("PRAGMA user_version")
        if version > FORMAT:
            raise InputError(
                f"{self._path.parent} is an index of format {version}, but this closepair reads "
                f"only up to format {FORMAT}; upgrade closepair"
            )

    def _patiently(self, statement: str, *values: object) -> list[Any]:
        """Run the statement and return its rows, waiting while the database is locked."""
        tries = (self._unless_locked(statement, *values) for _ in attempts(_holder_of(self._path)))
        return next(rows for rows in tries if rows is not None)

    def _unless_locked(self, statement: str, *values: object) -> list[Any] | None:
        try:
            return self._connection.execute(statement, values).fetchall()
        except sqlite3.OperationalError as error:
            if str(error) != "database is locked":
                raise
        return None


def _connect(uri: str) -> sqlite3.Connection:
    connection = sqlite3.connect(uri, timeout=_WAIT_SECONDS, isolation_level=None, uri=True)
    connection.text_factory = bytes
    return connection


def _holder_of(path: Path) -> str:
    return f"the process or thread that holds the lock on the index {path.parent}"


def _checksum(earlier: int, number: int, header: bytes, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(b"%d %s" % (number, header), earlier))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ours, by their text, since Python 3.10 has no error codes."""
    codes = {
        "disk is full": errno.ENOSPC,
        "readonly": errno.EACCES,
        "unable to open": errno.EACCES if path.exists() or path.parent.exists() else errno.ENOENT,
        "disk I/O error": errno.EIO,
    }
    try:
        yield
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        for words, code in codes.items():
            if words in str(error):
                raise OSError(code, str(error), str(path)) from None
        raise damaged(f"{path} cannot be read ({error})") from None
