"""What each record is called in a list of files to drop, and on a page."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.io.cells import listed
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
        if "\\udc" in name and not os.path.lexists(path):  # Bytes that are not UTF-8, spelled out.
            return self._folder / re.sub(r"\\u(dc..)", lambda code: chr(int(code[1], 16)), name)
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

    def check(self, records: Iterable[int]) -> None:
        """A table of hashes may be older than the pictures. A list to drop must not rest on it."""
        from closepair.io.pictures.listing import is_as_listed

        if self.vectors._pictures and self._folder is not None:
            for record in records:
                if (path := self.path(record)) and not is_as_listed(path, self.vectors, record):
                    raise InputError(
                        f"{path} has changed or gone since {self.argument} was written; "
                        "run `closepair hash` again"
                    )

    @property
    def notes(self) -> tuple[str, ...]:
        if self._folder not in (None, Path()):
            return (f"{self.argument}: its pictures were found in {self._folder}",)
        if self.has_pictures or not self.vectors._pictures:
            return ()
        found = (
            f"in each of {listed(list(map(str, self._folders)), 3)}"
            if self._folders
            else "nowhere near"
        )
        return (
            f"{self.argument}: its pictures are {found}, so they are listed by their names inside "
            "their folder. For paths and thumbnails, run this from that folder",
        )

    @cached_property
    def _folders(self) -> list[Path]:
        from closepair.io.pictures.listing import folders_of_names

        if self._paths is not None:
            return []
        return folders_of_names(self.vectors, expanded(self.argument))

    @property
    def _folder(self) -> Path | None:
        """A backup can match as well as the original, and only being here settles it."""
        if Path() in self._folders:
            return Path()
        return self._folders[0] if len(self._folders) == 1 else None


def write_dropped(target: Target, named: Named, keepers: NDArray[np.int64]) -> tuple[str, ...]:
    """One line for each record that is not its own keeper. Returns any notes."""
    records = np.flatnonzero(keepers != np.arange(len(keepers))).tolist()
    named.check([*records, *np.unique(keepers[records]).tolist()])
    lines = [named.line(record) for record in records]
    with target.open() as stream:
        if target.is_terminal:
            write_lines(stream, filter(None, lines))
        else:
            stream.writelines(os.fsencode(line) + b"\n" for line in lines if line is not None)
    if not (odd := lines.count(None)):
        return named.notes
    return (
        *named.notes,
        f"left {counted(odd, 'name')} out of {target.name}, where a line break would make each "
        "read as two others",
    )
