"""What each record is called in a list of files to drop, and on a page."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.locks import cached_property
from closepair.pictures.decode import Picture
from closepair.reading.cells import listed
from closepair.reading.source.listing import expanded
from closepair.vectors import Vectors


class Naming:
    """An input, with the files that its records stand for, if they can be found."""

    def __init__(self, vectors: Vectors, paths: Sequence[Path] | None = None) -> None:
        self.argument, self.vectors = vectors._records.source or "the input", vectors
        pictures = vectors._records.pictures
        self._paths, self._images = (pictures.paths, pictures.images) if pictures else (paths, None)

    @property
    def has_pictures(self) -> bool:
        return any(found is not None for found in (self._paths, self._images, self._folder))

    @property
    def tops(self) -> Sequence[Path]:
        """The folders that were walked to find the pictures, if that is known."""
        if (pictures := self.vectors._records.pictures) is None:
            return ()
        return pictures.tops if self._folder is None else [self._folder]

    @property
    def were_readable(self) -> NDArray[np.bool_]:
        """For each record, whether it could be decoded when it was hashed."""
        pictures = self.vectors._records.pictures
        readable = np.zeros(len(self.vectors), bool) if pictures is None else pictures.widths > 0
        readable[self.vectors._record_of_each_row] = True
        return readable

    def name(self, record: int) -> str:
        return self._id(record) or f"row {record}"

    def path(self, record: int) -> Path | None:
        if self._paths is not None:
            return self._paths[record]
        if self._folder is None or not (name := self._id(record)):
            return None
        return _path_in(self._folder, name)

    def picture(self, record: int) -> Picture | None:
        return self.path(record) if self._images is None else self._images[record]

    def line(self, record: int) -> str | None:
        """Return the record's line in a list: its path, or else its name, or else its number.

        Return None if that holds a line break.
        """
        path = self.path(record)
        line = self._id_or_number(record) if path is None else str(path)
        # `rm` would take a file name that starts with a dash for an option.
        if line.startswith("-") and (path or self.vectors._records.pictures):
            line = os.path.join(os.curdir, line)  # noqa: PTH118
        return None if "\n" in line or "\r" in line else line

    def namesakes(self, records: Sequence[int]) -> list[list[int]]:
        """Return the sets of records that share a name or a file, and include one of these.

        A table may list a file twice. To drop one of its rows is then no reason to delete it.
        """
        import pyarrow.compute as pc

        from closepair.reading import strings

        if self._paths is not None or (names := self.vectors._records.names) is None:
            return []
        wanted = strings.text_array(self._id_or_number(record) for record in records)
        alike = np.flatnonzero(strings.flags(strings.whole(pc.is_in(names, wanted))))
        sets = defaultdict(list)
        for record in sorted({*records, *alike.tolist()}):
            path = self.path(record)
            sets[os.path.realpath(path) if path else self._id_or_number(record)].append(record)
        return [same for same in sets.values() if len(same) > 1]

    def check(self, records: Iterable[int]) -> None:
        """Raise an error if one of these records' files has changed since it was hashed.

        A saved table may be older than its pictures, and a list to drop must not rest on it.
        """
        from closepair.pictures.listing import is_as_listed

        folders = self._folders if self._folder is None else [self._folder]
        if not folders or not self.vectors._records.pictures:
            return
        names = {record: name for record in records if (name := self._id(record))}

        def first_changed(folder: Path) -> Path | None:
            paths = ((_path_in(folder, name), record) for record, name in names.items())
            return next((p for p, at in paths if not is_as_listed(p, self.vectors, at)), None)

        if all(changed := list(map(first_changed, folders))):
            other_way = ", or run this from the pictures' folder" if self._folders[1:] else ""
            raise InputError(
                f"{changed[0]} has changed or gone since {self.argument} was written; "
                f"run `closepair hash` again{other_way}"
            )

    @property
    def notes(self) -> tuple[str, ...]:
        if self._folder not in (None, Path()):
            return (f"{self.argument}: its pictures were found in {self._folder}",)
        if self.has_pictures or not self.vectors._records.pictures:
            return ()
        found = (
            f"in each of {listed(list(map(str, self._folders)), 3)}"
            if self._folders
            else "nowhere near"
        )
        return (
            f"{self.argument}: its pictures are {found}, so they are listed by their names inside "
            "their folder, with no check that the kept ones are still there. Before you delete "
            "any, run this from that folder",
        )

    def _id(self, record: int) -> str:
        names = self.vectors._records.names
        return "" if names is None else str(names[record].as_py())

    def _id_or_number(self, record: int) -> str:
        return self._id(record) or str(record)

    @cached_property
    def _folders(self) -> list[Path]:
        """The folders in which the names of a table lead to pictures."""
        from closepair.pictures.listing import folders_of_names

        if self._paths is not None:
            return []
        return folders_of_names(self.vectors, expanded(self.vectors._records.source))

    @cached_property
    def _folder(self) -> Path | None:
        """The folder of the pictures: the current one if it fits, or else the sole candidate.

        Among several others none is chosen, since a backup can fit as well as the original.
        """
        if Path() in self._folders:
            return Path()
        return self._folders[0] if len(self._folders) == 1 else None


def names_written_as(cell: str) -> list[str]:
    """Return the names that this cell may stand for, given how CSV and TSV files escape them."""
    unescaped = cell.replace(r"\t", "\t").replace(r"\n", "\n").replace(r"\r", "\r")
    return list(dict.fromkeys([cell, cell.removeprefix("'"), unescaped]))


def _path_in(folder: Path, cell: str) -> Path:
    spellings = names_written_as(cell)
    paths = [
        folder / name for name in dict.fromkeys([*spellings, *map(_with_raw_bytes, spellings)])
    ]
    return next(filter(os.path.lexists, paths), paths[0]) if paths[1:] else paths[0]


def _with_raw_bytes(name: str) -> str:
    """Undo the escapes with which a table spells the bytes of a name that are not UTF-8."""
    return re.sub(r"\\u(dc[89a-f][0-9a-f])", lambda code: chr(int(code[1], 16)), name)
