"""What each record is called in a list of files to drop, and on a page."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from closepair.errors import InputError
from closepair.io.cells import listed
from closepair.io.source.listing import expanded
from closepair.vectors import Vectors


class Naming:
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
            line = self._id_or_number(record)
        else:
            line = os.path.join(os.curdir, path) if str(path)[0] == "-" else str(path)  # noqa: PTH118
        return None if "\n" in line or "\r" in line else line

    def namesakes(self, records: Sequence[int]) -> list[list[int]]:
        """The sets of records that stand for one name or one file, with any of these among them.

        A table may list a file twice. To drop one of its rows is then no reason to delete it.
        """
        import pyarrow.compute as pc

        from closepair.io import strings

        if self._paths is not None or (names := self.vectors._names) is None:
            return []
        wanted = strings.text_array(self._id_or_number(record) for record in records)
        alike = np.flatnonzero(strings.flags(strings.whole(pc.is_in(names, wanted))))
        sets = defaultdict(list)
        for record in sorted({*records, *alike.tolist()}):
            path = self.path(record)
            sets[os.path.realpath(path) if path else self._id_or_number(record)].append(record)
        return [same for same in sets.values() if len(same) > 1]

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

    def _id(self, record: int) -> str:
        names = self.vectors._names
        return "" if names is None else str(names[record].as_py())

    def _id_or_number(self, record: int) -> str:
        return self._id(record) or str(record)

    @cached_property
    def _folders(self) -> list[Path]:
        from closepair.io.pictures.listing import folders_of_names

        if self._paths is not None:
            return []
        return folders_of_names(self.vectors, expanded(self.argument))

    @cached_property
    def _folder(self) -> Path | None:
        """A backup can match as well as the original, and only being here settles it."""
        if Path() in self._folders:
            return Path()
        return self._folders[0] if len(self._folders) == 1 else None
