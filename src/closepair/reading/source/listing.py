"""Finds the paths that an argument stands for: a folder, a pattern or a list."""

from __future__ import annotations

import glob
import os
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path, PurePath
from typing import NamedTuple
from urllib.parse import quote_from_bytes

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading.cells import listed, shown
from closepair.reading.source.companions import SIDECAR, Companions, kind_of
from closepair.reading.source.pictures import is_document, is_picture, is_table
from closepair.reading.source.shunned import is_set_aside, is_shunned

AnyPath = str | os.PathLike[str]

INDEX_FILE = "closepair.sqlite"  # Marks the folder of an index.
_GENOTYPES = ".bed", ".pgen", ".vcf", ".vcf.gz", ".bcf"
_VERSIONED = ("_delta_log", ".hoodie")  # Such a folder also holds the rows that were deleted.
_PICTURES_PER_TABLE = 3  # With fewer pictures for each table, they may be plots beside the data.
_LABELS = re.compile(r"label|class|annotation|caption|metadata", re.I)
_CHOICES = re.compile(r"\.\{(\w+(?:,\w+)+)\}$")  # As in *.{jpg,png}


class Listing(NamedTuple):
    folder: Path  # The folder that holds all the paths.
    paths: list[Path]  # Sorted.
    passed_over: list[Path]
    tops: list[Path]  # The folders that were walked.

    def name_of(self, path: Path) -> str:
        return "/".join(path.parts[len(self.folder.parts) :]) or "."

    def pictures(self, *, ignoring_tables: bool) -> Listing | None:
        """Return a listing of only the pictures, or None if there are none.

        Hard links to one file count as one picture.
        """
        pictures = list(filter(is_picture, self.paths))
        if not pictures:
            return None
        tables = [] if ignoring_tables else _apart_from_sidecars(self.paths, pictures)
        if _PICTURES_PER_TABLE * len(tables) > len(pictures):
            as_texts = ". To compare documents, pass " + option("form", "text")
            raise InputError(
                f"it holds both pictures and tables, such as {self.name_of(pictures[0])} and "
                f"{listed(list(map(self.name_of, tables)), 3)}. Pass a pattern: "
                f"{self._pattern(pictures)} for the pictures, or {self._pattern(tables)}"
                + (as_texts if any(map(is_document, tables)) else "")
            )
        firsts = {_identity(path): path for path in reversed(pictures)}
        kept = set(firsts.values())
        others = [path for path in self.paths if path not in kept]
        return self._replace(paths=sorted(kept), passed_over=sorted(others + self.passed_over))

    def _pattern(self, paths: list[Path]) -> str:
        endings = sorted({path.suffix[1:] for path in paths} - {""}) or ["*"]
        ending = endings[0] if len(endings) == 1 else f"{{{','.join(endings)}}}"
        return shlex.quote(f"{glob.escape(str(self.folder))}/**/*.{ending}")


def is_many(argument: str) -> bool:
    """Whether the argument is a folder or a pattern. An existing file is never a pattern."""
    path = expanded(argument)
    is_pattern = not os.path.lexists(path) and re.search(r"[*?]|\[.+\]", argument)
    return bool(argument) and (os.path.isdir(path) or bool(is_pattern))  # noqa: PTH112


def is_index(folder: Path) -> bool:
    return os.path.exists(folder / INDEX_FILE)  # noqa: PTH110 (pathlib's raises on a long name)


def listing_of(argument: AnyPath | Sequence[AnyPath], exclude: Sequence[str] = ()) -> Listing:
    """List the files. In a list, a string may be a pattern, but a `Path` is taken literally."""
    if isinstance(argument, (str, os.PathLike)):
        tops = _tops(os.fspath(argument))
    else:
        tops = [top for one in argument for top in _tops_among_several(one)]
        if any(top.is_absolute() or ".." in top.parts for top in tops):
            tops = [top.resolve() if ".." in top.parts else top.absolute() for top in tops]
    if not tops:
        raise InputError("there is no such file, and none matches it as a pattern; check the path")
    with reading():
        folder = Path(os.path.commonpath([top if top.is_dir() else top.parent for top in tops]))
        found = sorted(_Walk(folder, exclude).each_once(sorted(tops)), key=lambda one: one[0])
    paths = [path for path, is_data in found if is_data]
    if not paths:
        raise InputError("there are no files of data in it; check the path")
    passed_over = [path for path, is_data in found if not is_data]
    return Listing(folder, paths, passed_over, [top for top in tops if top.is_dir()])


def _tops(argument: str) -> list[Path]:
    """Return the paths at which a walk starts: the folder itself, or a pattern's matches."""
    return [path] if (path := expanded(argument)).is_dir() else _matches(str(path))


def _tops_among_several(argument: AnyPath) -> list[Path]:
    if not isinstance(argument, str):
        return [expanded(argument).absolute()]
    if argument and os.path.lexists(path := expanded(argument)):
        return [path]
    if not (argument and (tops := _tops(argument))):
        raise InputError(f"there is no file or folder {shown(argument)}; check the path")
    return tops


def _matches(pattern: str) -> list[Path]:
    paths = glob.glob(pattern, recursive=True)  # noqa: PTH207
    if paths or not (choices := _CHOICES.search(pattern)):
        spelled = Path(pattern).parts

        @cache
        def is_entered(folder: Path) -> bool:
            """A wildcard enters no folder that a walk would pass over."""
            is_closed = folder.name not in spelled and (is_shunned(folder) or is_set_aside(folder))
            return folder == folder.parent or (not is_closed and is_entered(folder.parent))

        found = ((path, path.parent) for path in map(Path, paths))
        return [path for path, up in found if is_entered(path if path.is_dir() else up)]
    start = pattern[: choices.start()]
    return [path for ending in choices[1].split(",") for path in _matches(f"{start}.{ending}")]


def _apart_from_sidecars(paths: list[Path], pictures: list[Path]) -> list[Path]:
    """Return the tables among the paths, less those that describe the pictures.

    If any picture has a sidecar, all JSON and text files are taken for sidecars.
    """
    tables = [path for path in paths if is_table(path) and not _LABELS.search(path.name)]
    companions = Companions()
    if tables and any(kind_of(c) == SIDECAR for p in pictures for c in companions.of(p)):
        return [table for table in tables if kind_of(table) != SIDECAR]
    return tables


class _Walk:
    def __init__(self, folder: Path, exclude: Sequence[str]) -> None:
        self._folder = folder
        self._exclude = [str(expanded(pattern)) for pattern in exclude]
        self._seen: set[str] = set()
        self._links: list[Path] = []
        if os.curdir in self._exclude:
            raise InputError("a pattern to exclude is empty; give a name such as '*.png'")

    def each_once(self, tops: list[Path]) -> Iterator[tuple[Path, bool]]:
        """Yield each file once, and whether it holds data.

        Links are followed last, so that a file is listed under its own name if it can be.
        """
        self._links += [top for top in tops if top.is_symlink() and not top.is_dir()]
        for top in sorted(set(tops) - set(self._links)):
            yield from self._under(top, inside=False)
        for link in self._links:  # The walk appends further links as it meets them.
            yield from self._under(link, inside=True)

    def _under(self, path: Path, inside: bool, real: str = "") -> Iterator[tuple[Path, bool]]:
        """Walk one path. `inside` is False at the start, and `real` is its real path if known."""
        if self._exclude and self._is_excluded(path):
            yield path, False
            return
        if path.name in _VERSIONED:
            raise InputError(
                f"{path.name} marks a versioned table, whose files also hold deleted rows; "
                "export the table first"
            )
        if path.name == INDEX_FILE:
            raise InputError(f"{path.parent} is an index; pass that folder alone, or leave it out")
        is_folder = os.path.isdir(path)  # noqa: PTH112
        is_plinks_log = path.suffix == ".log" and any(
            path.with_suffix(s).exists() for s in _GENOTYPES
        )
        is_no_data = is_plinks_log or is_shunned(path) or (is_folder and is_set_aside(path))
        if is_no_data and (inside or not is_folder):
            yield path, False
            return
        if (real := real or os.path.realpath(path)) in self._seen:
            return
        self._seen.add(real)
        if is_folder and (not inside or os.access(path, os.R_OK)):
            for entry in map(path.joinpath, sorted(os.listdir(path))):  # noqa: PTH208
                if os.path.islink(entry):  # noqa: PTH114
                    self._links.append(entry)
                else:
                    yield from self._under(entry, True, os.path.join(real, entry.name))  # noqa: PTH118
        else:  # Pass over pipes and sockets, which may never end. Keep unreadable paths to report.
            yield path, is_folder or os.path.isfile(path) or not os.path.exists(path)  # noqa: PTH110, PTH113

    def _is_excluded(self, path: Path) -> bool:
        """Whether a pattern matches the end of its path, or that of a folder on the way to it."""
        on_the_way = [path, *path.parents][: len(path.parts) - len(self._folder.parts)]
        spellings = [*on_the_way, *(one.absolute() for one in on_the_way)]
        return any(one.match(pattern) for one in spellings for pattern in self._exclude)


def _identity(path: Path) -> object:
    """Return a key that is equal for two hard links to one file."""
    try:
        status = path.stat()
    except OSError:
        return path
    return (status.st_dev, status.st_ino) if status.st_nlink > 1 else path


def expanded(path: AnyPath) -> Path:
    """Expand a leading tilde, which a shell leaves alone in `--output=~/a.csv`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on an unknown user)


def sqlite_uri(path: PurePath, parameters: str) -> str:
    """Return a URI for SQLite. It accepts no host, so a UNC server becomes part of the path."""
    location = path.as_posix()
    start = "file://" if location.startswith("/") else "file:///"  # A drive needs a third slash.
    return f"{start}{quote_from_bytes(os.fsencode(location), '/:')}?{parameters}"


@contextmanager
def reading() -> Iterator[None]:
    """Turn an error in opening or reading a file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({cause}); check the path and its permissions") from None
