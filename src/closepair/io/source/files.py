"""Finds the files that an argument stands for: one, a folder, a pattern or a list.

A file is read again each time it is needed, and never held in memory. A pipe cannot be, so its
bytes are kept.
"""

from __future__ import annotations

import glob
import io
import os
import re
import shlex
import stat
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from closepair.errors import InputError, LimitError
from closepair.io.cells import listed
from closepair.io.source.compression import compression_of, unpacked

AnyPath = str | os.PathLike[str]

HEAD_BYTES = 1 << 16
INDEX_FILE = "closepair.sqlite"  # Marks the folder of an index.
# What tools leave beside their data: marks, checksums, indexes, and PLINK's other files.
_NOT_DATA = re.compile(
    r"\..*|_(SUCCESS|temporary|(common_)?metadata|committed_.*|started_.*)|__MACOSX"
    r"|(?i:readme|licen[cs]e)(\.md|\.txt)?|Thumbs\.db|desktop\.ini"
    r"|.*(\.(crc|md5|sha256|fai|gzi|tbi|csi|bim|fam|nosex)|-(wal|shm|journal))"
)
_VERSIONED = ("_delta_log", ".hoodie")  # Such a folder also holds the rows that were deleted.


@dataclass(frozen=True, eq=False)
class Source:
    """One file or pipe."""

    name: str  # As messages give it. Among many files, relative to their folder.
    path: Path
    piped: bytes | None = field(default=None, repr=False)
    stamp: tuple[int, int] | None = None  # A file's size and time of change.

    @classmethod
    def of(cls, path: Path, name: str) -> Source:
        with _reading():
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                return cls(name, path, piped=path.read_bytes())
        return cls(name, path.absolute(), stamp=(status.st_size, status.st_mtime_ns))

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The bytes as they are stored."""
        if self.piped is not None:
            yield io.BytesIO(self.piped)
            return
        with _reading(), self.path.open("rb") as file:
            self._check_unchanged()
            yield file
            self._check_unchanged()

    def chunks(self) -> Iterator[bytes]:
        """The content, unpacked."""
        with self.open() as file:
            yield from filter(None, unpacked(file))

    def content(self) -> bytes:
        if self.compression is None:
            with self.open() as file:
                return file.read()
        whole = io.BytesIO()
        whole.writelines(self.chunks())
        return whole.getvalue()

    @property
    def head(self) -> bytes:
        """The start of the content, which tells the container."""
        head = b""
        with self.open() as file, closing(unpacked(file)) as chunks:  # type: ignore[type-var]
            if self.compression is None:
                return file.read(HEAD_BYTES)
            while len(head) < HEAD_BYTES and (chunk := next(chunks, None)) is not None:
                head += chunk[:HEAD_BYTES]
        return head

    @cached_property
    def compression(self) -> str | None:
        with self.open() as file:
            return compression_of(file.read(16))

    @contextmanager
    def on_disk(self, *, unpack: bool) -> Iterator[Path]:
        """An absolute path, for a library that opens files itself."""
        if self.piped is None and not (unpack and self.compression):
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="closepair-") as folder:
            with (path := Path(folder, "input")).open("wb") as file:
                file.writelines(self.chunks() if unpack else [self.piped or b""])
            yield path

    def mapped_array(self) -> np.memmap[Any, Any] | None:
        """The file as a memory map, if it is one .npy array of numbers and nothing more."""
        if self.stamp is None:
            return None
        try:
            array: np.memmap[Any, Any] = np.lib.format.open_memmap(self.path, "r")
        except Exception:  # Whatever it is instead, its container says what is wrong with it.
            return None
        is_all = array.offset + array.nbytes == self.stamp[0]
        return array if is_all and array.dtype.kind in "biuf" else None

    def _check_unchanged(self) -> None:
        status = self.path.stat()
        if (status.st_size, status.st_mtime_ns) != self.stamp:
            raise InputError("the file changed while it was in use; run this again")


@dataclass(frozen=True)
class Files:
    """The sources of one input, in sorted order."""

    name: str  # The argument, as messages give it.
    sources: Sequence[Source]
    folder: Path | None = None  # Where their names start from, unless one file was named.
    notes: tuple[str, ...] = ()
    index: Path | None = None  # Its folder. An index opens its files itself, so it has no sources.

    @classmethod
    def of(cls, argument: AnyPath | Sequence[os.PathLike[str]]) -> Files:
        if argument == "-":
            stdin = Source("standard input", Path(), piped=sys.stdin.buffer.read())
            return cls(stdin.name, [stdin])
        name = (
            os.fsdecode(argument)
            if isinstance(argument, (str, os.PathLike))
            else "the list of paths"
        )
        with blaming(name):
            if isinstance(argument, (str, os.PathLike)) and not is_many(name):
                return cls(name, [Source.of(expanded(name), name)])
            if isinstance(argument, (str, os.PathLike)) and _is_index(expanded(name)):
                return cls(name, [], index=expanded(name))
            folder, paths, passed_over = _listing(argument)
            sources = []
            for path in paths:
                with blaming(relative := path.relative_to(folder).as_posix()):
                    sources.append(Source.of(path, relative))
        note = f"{name}: passed over {listed(passed_over, 5)}"
        return cls(name, sources, folder, (note,) if passed_over else ())

    @contextmanager
    def blaming(self, source: Source) -> Iterator[None]:
        """Say which of many files is at fault, and how to leave out one that does not belong."""
        if self.folder is None:
            yield
            return
        try:
            with blaming(source.name):
                yield
        except InputError as error:
            raise InputError(f"{error}{self.narrowing(source)}") from None

    def narrowing(self, stranger: Source) -> str:
        """Advice on a pattern that takes the other files without this one, if there is one."""
        endings = Counter(source.path.suffix for source in self.sources)
        del endings[stranger.path.suffix], endings[""]
        if not endings or self.folder is None:
            return ""
        deep = "**/" * any("/" in source.name for source in self.sources)
        pattern = f"{glob.escape(str(self.folder))}/{deep}*{endings.most_common(1)[0][0]}"
        return f". To read only some files, pass a pattern such as {shlex.quote(pattern)}"


def is_many(argument: str) -> bool:
    """Whether it is a folder or a pattern. A file that exists is never taken for a pattern."""
    path = expanded(argument)
    is_pattern = not os.path.lexists(path) and re.search(r"[*?]|\[.+\]", argument)
    return bool(argument) and (os.path.isdir(path) or bool(is_pattern))  # noqa: PTH112


def _is_index(folder: Path) -> bool:
    return os.path.exists(folder / INDEX_FILE)  # noqa: PTH110 (pathlib's raises on a long name)


def paths_of(argument: str) -> list[Path]:
    """The files that the argument stands for, so that no output replaces one."""
    if not is_many(argument):
        return [expanded(argument)]
    if _is_index(expanded(argument)):
        return list(expanded(argument).iterdir())
    with blaming(argument):
        return _listing(argument)[1]


def _listing(argument: AnyPath | Sequence[os.PathLike[str]]) -> tuple[Path, list[Path], list[str]]:
    """The folder that the files share, the files, and the names of those passed over."""
    if not isinstance(argument, (str, os.PathLike)):
        tops = [expanded(path).absolute() for path in argument]
    elif (path := expanded(argument)).is_dir():
        tops = [path]
    else:
        tops = list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not tops:
        raise InputError("there is no such file, and none matches it as a pattern; check the path")
    with _reading():
        folder = Path(os.path.commonpath([top if top.is_dir() else top.parent for top in tops]))
        seen: set[Path] = set()
        found = sorted(entry for top in sorted(tops) for entry in _walk(top, seen))
    paths = [path for path, is_data in found if is_data]
    if not paths:
        raise InputError("there are no files of data in it; check the path")
    return folder, paths, [path.relative_to(folder).as_posix() for path, kept in found if not kept]


def _walk(path: Path, seen: set[Path], inside: bool = False) -> Iterator[tuple[Path, bool]]:
    """Each file once, whatever links lead to it, and whether it holds data."""
    if path.name in _VERSIONED:
        raise InputError(
            f"{path.name} marks a versioned table, whose files also hold deleted rows; "
            "export the table first"
        )
    if path.name == INDEX_FILE:
        raise InputError(f"{path.parent} is an index; pass that folder alone, or leave it out")
    if (real := Path(os.path.realpath(path))) in seen:
        return
    seen.add(real)
    is_plinks_log = path.suffix == ".log" and path.with_suffix(".bed").exists()
    if (is_plinks_log or _NOT_DATA.fullmatch(path.name)) and (inside or not path.is_dir()):
        yield path, False
    elif path.is_dir():
        for entry in sorted(path.iterdir()):
            yield from _walk(entry, seen, inside=True)
    else:  # A pipe or a socket would never end. A broken link is kept, and so is reported.
        yield path, path.is_file() or not path.exists()


def expanded(path: AnyPath) -> Path:
    """A shell leaves the tilde in `--output=~/a.csv` alone."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on an unknown user)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({cause}); check the path and its permissions") from None


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the input's name in front of whatever goes wrong."""
    try:
        yield
    except (InputError, LimitError) as error:
        raise type(error)(f"{name}: {error}") from None
    except MemoryError:
        raise LimitError(
            f"{name}: it does not fit in memory; split it, or save the vectors as .npy, "
            "which is memory-mapped"
        ) from None
