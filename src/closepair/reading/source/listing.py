"""Finds the paths that an argument stands for: a folder, a pattern or a list."""

from __future__ import annotations

import glob
import os
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import NamedTuple
from urllib.parse import quote_from_bytes

from closepair.errors import InputError
from closepair.reading.cells import listed
from closepair.reading.source.pictures import is_picture, is_table

AnyPath = str | os.PathLike[str]

INDEX_FILE = "closepair.sqlite"  # Marks the folder of an index.
# What tools leave beside their data: marks, checksums, indexes, bins, and PLINK's other files.
_NOT_DATA = re.compile(
    r"\..*|_(SUCCESS|temporary|(common_)?metadata|committed_.*|started_.*)|__MACOSX"
    r"|@eaDir|[#@](?i:recycle|snapshot)|\$(?i:recycle\.bin)"
    r"|(?i:readme|licen[cs]e)(\.md|\.txt)?|Thumbs\.db|desktop\.ini"
    r"|.*(\.(crc|md5|sha256|fai|gzi|tbi|csi|bim|fam|nosex)|-(wal|shm|journal))"
)
_VERSIONED = ("_delta_log", ".hoodie")  # Such a folder also holds the rows that were deleted.
_CHOICES = re.compile(r"\.\{(\w+(?:,\w+)+)\}$")  # As in *.{jpg,png}


class Listing(NamedTuple):
    folder: Path  # The one that they all lie in.
    paths: list[Path]  # Sorted.
    passed_over: list[Path]

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def pictures(self, *, ignoring_tables: bool) -> Listing | None:
        """Only the pictures, if there are any, and each once however many names it has."""
        pictures = list(filter(is_picture, self.paths))
        if not pictures:
            return None
        if (tables := list(filter(is_table, self.paths))) and not ignoring_tables:
            raise InputError(
                f"it holds both pictures and tables, such as {self.name_of(pictures[0])} and "
                f"{listed(list(map(self.name_of, tables)), 3)}. Pass a pattern: "
                f"{self._pattern(pictures)} for the pictures, or {self._pattern(tables)}"
            )
        firsts = {_identity(path): path for path in reversed(pictures)}
        kept = set(firsts.values())
        others = [path for path in self.paths if path not in kept]
        return Listing(self.folder, sorted(kept), sorted(others + self.passed_over))

    def _pattern(self, paths: list[Path]) -> str:
        endings = sorted({path.suffix[1:] for path in paths} - {""}) or ["*"]
        ending = endings[0] if len(endings) == 1 else f"{{{','.join(endings)}}}"
        return shlex.quote(f"{glob.escape(str(self.folder))}/**/*.{ending}")


def is_many(argument: str) -> bool:
    """Whether it is a folder or a pattern. A file that exists is never taken for a pattern."""
    path = expanded(argument)
    is_pattern = not os.path.lexists(path) and re.search(r"[*?]|\[.+\]", argument)
    return bool(argument) and (os.path.isdir(path) or bool(is_pattern))  # noqa: PTH112


def is_index(folder: Path) -> bool:
    return os.path.exists(folder / INDEX_FILE)  # noqa: PTH110 (pathlib's raises on a long name)


def listing_of(argument: AnyPath | Sequence[os.PathLike[str]]) -> Listing:
    if not isinstance(argument, (str, os.PathLike)):
        tops = [expanded(path).absolute() for path in argument]
    elif (path := expanded(argument)).is_dir():
        tops = [path]
    else:
        tops = _matches(str(path))
    if not tops:
        raise InputError("there is no such file, and none matches it as a pattern; check the path")
    with reading():
        folder = Path(os.path.commonpath([top if top.is_dir() else top.parent for top in tops]))
        found = sorted(_each_once(sorted(tops)))
    paths = [path for path, is_data in found if is_data]
    if not paths:
        raise InputError("there are no files of data in it; check the path")
    return Listing(folder, paths, [path for path, is_data in found if not is_data])


def _matches(pattern: str) -> list[Path]:
    paths = glob.glob(pattern, recursive=True)  # noqa: PTH207
    if paths or not (choices := _CHOICES.search(pattern)):
        # A wildcard enters no folder that a walk would pass over.
        spelled = Path(pattern).parts
        return [
            path
            for path in map(Path, paths)
            if all(part in spelled or not _NOT_DATA.fullmatch(part) for part in path.parts[:-1])
        ]
    start = pattern[: choices.start()]
    return [path for ending in choices[1].split(",") for path in _matches(f"{start}.{ending}")]


def _each_once(tops: list[Path]) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it holds data. Links come last, so that a file keeps its own name."""
    seen: set[str] = set()
    links = [top for top in tops if top.is_symlink() and not top.is_dir()]
    for top in sorted(set(tops) - set(links)):
        yield from _walk(top, seen, links)
    for link in links:  # The list grows.
        yield from _walk(link, seen, links, inside=True)


def _walk(
    path: Path, seen: set[str], links: list[Path], inside: bool = False
) -> Iterator[tuple[Path, bool]]:
    if path.name in _VERSIONED:
        raise InputError(
            f"{path.name} marks a versioned table, whose files also hold deleted rows; "
            "export the table first"
        )
    if path.name == INDEX_FILE:
        raise InputError(f"{path.parent} is an index; pass that folder alone, or leave it out")
    is_folder = os.path.isdir(path)  # noqa: PTH112
    is_plinks_log = path.suffix == ".log" and path.with_suffix(".bed").exists()
    if (is_plinks_log or _NOT_DATA.fullmatch(path.name)) and (inside or not is_folder):
        yield path, False
        return
    if (real := os.path.realpath(path)) in seen:
        return
    seen.add(real)
    if is_folder and (not inside or os.access(path, os.R_OK)):
        for entry in sorted(path.iterdir()):
            if os.path.islink(entry):  # noqa: PTH114
                links.append(entry)
            else:
                yield from _walk(entry, seen, links, inside=True)
    else:  # A pipe or a socket would never end. What cannot be read is kept, and so is reported.
        yield path, is_folder or os.path.isfile(path) or not os.path.exists(path)  # noqa: PTH110, PTH113


def _identity(path: Path) -> object:
    """The same for two hard links."""
    try:
        status = path.stat()
    except OSError:
        return path
    return (status.st_dev, status.st_ino) if status.st_nlink > 1 else path


def expanded(path: AnyPath) -> Path:
    """A shell leaves the tilde in `--output=~/a.csv` alone."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on an unknown user)


def sqlite_uri(path: PurePath, parameters: str) -> str:
    """SQLite takes no host in a URI, so the server of a UNC path must become part of the path."""
    location = path.as_posix()
    start = "file://" if location.startswith("/") else "file:///"  # The latter before a drive.
    return f"{start}{quote_from_bytes(os.fsencode(location), '/:')}?{parameters}"


@contextmanager
def reading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({cause}); check the path and its permissions") from None
