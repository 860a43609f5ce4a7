"""What the folders say of a picture's file: its companions, its links, and whether it must stay."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import IntEnum
from functools import cache
from pathlib import Path

from closepair.locks import cached_property
from closepair.pictures.naming import Naming
from closepair.reading.source.companions import SIDECAR, Companions, kind_of
from closepair.reading.source.shunned import is_bin, is_managed, is_set_aside, is_shunned

_LONGEST_CHAIN = 40  # The system follows no longer chain of links.
_BYTES_AT_ONCE = 1 << 20


class Footing(IntEnum):
    """How sure a file is to last. A file never replaces one on a better footing."""

    BIN = 0
    LINK = 1  # Or a file behind a link to a folder outside the input.
    REAL = 2


class Library:
    def __init__(self, inputs: Sequence[Naming]) -> None:
        self._inputs = inputs
        self._tops = [top.absolute() for naming in inputs for top in naming.tops]
        self._real_tops = [top.resolve() for top in self._tops]
        pictures = filter(None, (naming.vectors._records.pictures for naming in inputs))
        self._to_keep = [folder for one in pictures for folder in one.folders_to_keep]
        self.companions = Companions()
        # A picture may be weighed against many others.
        self.pin, self.footing = cache(self._pin), cache(self._footing)
        self.valuables = cache(self._valuables)
        self._digest = cache(_digest_or_path)
        # These look at every folder above a file, so the files of one folder share the answers.
        self._real_folder, self._is_in_bin = cache(_real_path), cache(_is_in_bin)
        self._folder_pins: dict[Path, str] = {}

    def is_to_keep(self, path: Path) -> bool:
        places = (self._entry_of(path), path.absolute()) if self._to_keep else ()
        return any(place.is_relative_to(folder) for place in places for folder in self._to_keep)

    def is_linked_without(self, path: Path, other: Path) -> bool:
        """Return whether a link points at a folder that holds `path` but not `other`."""
        if not self._pointed_at:
            return False
        ours, theirs = self._entry_of(path).parents, self._entry_of(other).parents
        return bool(self._pointed_at & {*ours} - {*theirs})

    def sidecars(self, path: Path) -> list[Path]:
        return [file for file in self.companions.of(path) if kind_of(file) == SIDECAR]

    def unmatched(self, files: Sequence[Path], others: Sequence[Path]) -> list[Path]:
        """Return the files that have no identical file among the others."""
        digest = self._digest
        return [f for f in files if f not in others and digest(f) not in map(digest, others)]

    def _entry_of(self, path: Path) -> Path:
        return self._real_folder(path.parent) / path.name

    def _pin(self, path: Path) -> str:
        """Return the reason why this file is never dropped, or "" if it may be."""
        if self.is_to_keep(path):
            return "it is in a folder to keep"
        if path.parent not in self._folder_pins:
            self._folder_pins[path.parent] = _pin_by_folder(path)
        if reason := self._folder_pins[path.parent]:
            return reason
        files = [path, *self.companions.of(path)] if self._pointed_at else []
        return "a link points at it" if self._pointed_at & set(map(self._entry_of, files)) else ""

    def _footing(self, path: Path) -> Footing:
        entry, is_link = self._entry_of(path), os.path.islink(path)  # noqa: PTH114
        if self._is_in_bin(_real_path(path).parent if is_link else entry.parent):
            return Footing.BIN
        was_walked = any(map(path.absolute().is_relative_to, self._tops))
        has_left = was_walked and not any(map(entry.is_relative_to, self._real_tops))
        return Footing.LINK if has_left or is_link else Footing.REAL

    def _valuables(self, path: Path) -> list[Path]:
        """Return the companions that a drop must not lose, which is all but the sidecars."""
        return [file for file in self.companions.of(path) if kind_of(file) != SIDECAR]

    @cached_property
    def _pointed_at(self) -> set[Path]:
        """Every file or folder that a link leads to, directly or through other links."""
        targets = set()
        for link in self._links():
            with suppress(OSError):  # `readlink` fails at the end of the chain.
                for _ in range(_LONGEST_CHAIN):
                    targets.add(link := entry_of(link.parent / link.readlink()))
        return targets

    def _links(self) -> Iterator[Path]:
        """Yield the symbolic links under the folders that were walked, or beside any picture."""
        paths = (one.path(record) for one in self._inputs for record in range(len(one.vectors)))
        pending = [(folder, False) for folder in {path.parent for path in paths if path}]
        pending += [(top, True) for top in self._tops]
        while pending:
            folder, is_deep = pending.pop()
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    if entry.is_symlink():
                        yield Path(entry.path)
                    elif is_deep and entry.is_dir() and not is_shunned(Path(entry.path)):
                        pending.append((Path(entry.path), True))


def entry_of(path: Path) -> Path:
    """Return the path with its folder resolved. Unlike `resolve`, follow no link at the end."""
    return Path(os.path.realpath(path.parent), path.name)


def _real_path(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _pin_by_folder(path: Path) -> str:
    """Return the reason why no file in this file's folder is ever dropped, or ""."""
    if is_managed(path):
        return "an application manages its folder"
    return "it was moved aside already" if any(map(is_set_aside, entry_of(path).parents)) else ""


def _is_in_bin(folder: Path) -> bool:
    """Return whether the folder, or one above it, is a bin or was filled by `closepair move`."""
    return any(is_bin(up) or is_set_aside(up) for up in (folder, *folder.parents))


def digest_of(path: Path) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(_BYTES_AT_ONCE):
            digest.update(chunk)
    return digest.digest()


def _digest_or_path(path: Path) -> bytes | Path:
    """Return the file's digest, or if it cannot be read its path, which equals no digest."""
    try:
        return digest_of(path) if path.is_file() else path
    except OSError:
        return path
