"""What each record is called in a list of files to drop, and on a page."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from closepair.io.output.targets import Target
from closepair.io.output.terminal import write_lines
from closepair.io.source.listing import expanded
from closepair.results import counted
from closepair.vectors import Vectors


class Named:
    """An input, with the files that its records stand for, if they can be found."""

    def __init__(self, argument: str, vectors: Vectors) -> None:
        self.argument, self.vectors = argument, vectors
        self._paths = vectors._pictures.paths if vectors._pictures else None

    @property
    def has_pictures(self) -> bool:
        return self._paths is not None or self._folder is not None

    def name(self, record: int) -> str:
        return self._id(record) or f"row {record}"

    def path(self, record: int) -> Path | None:
        if self._paths is not None:
            return self._paths[record]
        if self._folder is None or not (name := self._id(record)):
            return None
        path = self._folder / name
        is_guarded = name.startswith("'") and not os.path.lexists(path)  # As a .csv file does.
        return self._folder / name[1:] if is_guarded else path

    def line(self, record: int) -> str | None:
        """Its path from here, or else its name, or its number. None if one line cannot hold it."""
        path = self.path(record)
        if path is None:
            line = self._id(record) or str(record)
        else:
            line = os.path.join(os.curdir, path) if str(path)[0] == "-" else str(path)  # noqa: PTH118
        return None if "\n" in line or "\r" in line else line

    def _id(self, record: int) -> str:
        names = self.vectors._names
        return "" if names is None else str(names[record].as_py())

    @cached_property
    def _folder(self) -> Path | None:
        from closepair.io.pictures.listing import folder_of_names

        return folder_of_names(self.vectors, expanded(self.argument))


def write_dropped(target: Target, named: Named, records: Iterable[int]) -> tuple[str, ...]:
    """One line for each. Returns any notes."""
    lines = [named.line(record) for record in records]
    with target.open() as stream:
        if target.is_terminal:
            write_lines(stream, filter(None, lines))
        else:
            stream.writelines(os.fsencode(line) + b"\n" for line in lines if line is not None)
    if not (odd := lines.count(None)):
        return ()
    return (
        f"left {counted(odd, 'name')} out of {target.name}, where a line break would make each "
        "read as two others",
    )
