"""What the folders say of a picture's file: its companions, its links, and whether it must stay."""

from __future__ import annotations

import filecmp
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from closepair.locks import cached_property
from closepair.pictures.naming import Naming
from closepair.reading.source.companions import SIDECAR, Companions, kind_of
from closepair.reading.source.shunned import is_managed, is_shunned

_LONGEST_CHAIN = 40  # Of links. The system follows no more.


class Library:
    def __init__(
        self, tops: Sequence[Path], to_keep: Sequence[Path], paths: Iterable[Path]
    ) -> None:
        """Links are looked for under the `tops`, and beside the `paths`."""
        self._tops, self._to_keep, self._paths = [top.absolute() for top in tops], to_keep, paths
        self._real_tops = [top.resolve() for top in tops]
        self.companions = Companions()

    @classmethod
    def of(cls, inputs: Sequence[Naming]) -> Library:
        records = [naming.vectors._records for naming in inputs]
        paths = (naming.path(n) for naming in inputs for n in range(len(naming.vectors)))
        return cls(
            [top for naming in inputs for top in naming.tops],
            [folder for one in records if one.pictures for folder in one.pictures.folders_to_keep],
            filter(None, paths),
        )

    def is_to_keep(self, path: Path) -> bool:
        places = (entry_of(path), path.absolute()) if self._to_keep else ()
        return any(place.is_relative_to(folder) for place in places for folder in self._to_keep)

    def is_link(self, path: Path) -> bool:
        """Whether it is a link, or lies behind a link to a folder outside the input."""
        was_walked = any(map(path.absolute().is_relative_to, self._tops))
        has_left = was_walked and not any(map(entry_of(path).is_relative_to, self._real_tops))
        return has_left or os.path.islink(path)  # noqa: PTH114

    def why_it_must_stay(self, path: Path) -> str:
        """Nothing if it may be dropped."""
        if self.is_to_keep(path):
            return "it is in a folder to keep"
        if is_managed(path):
            return "an application manages its folder"
        files = [path, *self.companions.of(path)] if self._pointed_at else []
        return "a link points at it" if self._pointed_at & set(map(entry_of, files)) else ""

    def valuables(self, path: Path) -> list[Path]:
        """Its companions, less those that only describe it."""
        return [file for file in self.companions.of(path) if kind_of(file) != SIDECAR]

    def lacking(self, keeper: Path | None, path: Path) -> list[str]:
        """The kinds of the path's valuables, of which the keeper has no identical one."""
        own = self.valuables(keeper) if keeper else []
        lost = (file for file in self.valuables(path) if not any(_are_same(file, o) for o in own))
        return list(dict.fromkeys(str(kind_of(file)) for file in lost))

    @cached_property
    def _pointed_at(self) -> set[Path]:
        targets = set()
        for link in self._links():
            with suppress(OSError):  # It ends the chain.
                for _ in range(_LONGEST_CHAIN):
                    targets.add(link := entry_of(link.parent / link.readlink()))
        return targets

    def _links(self) -> Iterator[Path]:
        pending = [(folder, False) for folder in {path.parent for path in self._paths}]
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
    """One spelling for each entry of a folder. Unlike `resolve`, it follows no link at the end."""
    return Path(os.path.realpath(path.parent), path.name)


def _are_same(a: Path, b: Path) -> bool:
    try:
        return a == b or filecmp.cmp(a, b, shallow=False)
    except OSError:
        return False
