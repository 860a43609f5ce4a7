"""The files of one input.

A file is read again each time it is needed, and never held in memory. A pipe can be read only
once, so its bytes are kept.
"""

from __future__ import annotations

import glob
import io
import os
import shlex
import stat
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from closepair.advice import option
from closepair.errors import InputError, LimitError
from closepair.locks import cached_property
from closepair.reading.cells import listed
from closepair.reading.source.compression import compression_of, unpacked
from closepair.reading.source.listing import (
    AnyPath,
    expanded,
    is_index,
    is_many,
    listing_of,
    reading,
)
from closepair.reading.source.pictures import is_document, is_picture

HEAD_BYTES = 1 << 16

# The genotypes, and the lists of variants and people that may stand beside them.
PLINK_SETS = (".bed", ".bim", ".fam"), (".pgen", ".pvar", ".pvar.zst", ".psam", ".bim", ".fam")


@dataclass(frozen=True, eq=False)
class Source:
    """One file or pipe."""

    name: str  # The name in messages. Among many files, it is relative to their folder.
    path: Path
    piped: bytes | None = field(default=None, repr=False)
    stamp: tuple[int, int] | None = None  # A file's size and time of change.
    chunk_bytes: int | None = None  # Set if the usual chunks would take too much memory.

    @classmethod
    def of(cls, path: Path, name: str) -> Source:
        with reading():
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                return cls(name, path, piped=path.read_bytes())
        return cls(name, path.absolute(), stamp=(status.st_size, status.st_mtime_ns))

    @classmethod
    def of_stdin(cls) -> Source:
        return cls("standard input", Path(), piped=sys.stdin.buffer.read())

    @classmethod
    def of_picture(cls, path: Path, name: str) -> Source:
        """Return a picture's source. An unreachable one gets no stamp, and is reported later."""
        try:
            status = path.stat()
        except OSError:
            return cls(name, path)
        return cls(name, path, stamp=(status.st_size, status.st_mtime_ns))

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the bytes as they are stored, without decompressing them."""
        if self.piped is not None:
            yield io.BytesIO(self.piped)
            return
        with reading(), self.path.open("rb") as file:
            self._check_unchanged()
            yield file
            self._check_unchanged()

    def chunks(self) -> Iterator[bytes]:
        """Yield the decompressed content in chunks."""
        with self.open() as file:
            yield from filter(None, unpacked(file, self.chunk_bytes))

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
        """Give an absolute path to the content, for a library that opens files itself."""
        if self.piped is None and not (unpack and self.compression):
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="closepair-") as folder:
            with (path := Path(folder, "input")).open("wb") as file:
                file.writelines(self.chunks() if unpack else [self.piped or b""])
            yield path

    def mapped_array(self) -> np.memmap[Any, Any] | None:
        """Return the file as a memory map if it is exactly one numeric .npy array, or None."""
        if self.stamp is None:
            return None
        try:
            array: np.memmap[Any, Any] = np.lib.format.open_memmap(self.path, "r")
        except Exception:  # The parser that reads it next reports what is wrong.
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
    folder: Path | None = None  # The sources' names are relative to it. None for a single file.
    notes: tuple[str, ...] = ()
    index: Path | None = None  # The folder of an index, which has no sources: it opens its files.
    are_pictures: bool = False
    tops: Sequence[Path] = ()  # The folders that were walked.

    @classmethod
    def of(
        cls,
        argument: AnyPath | Sequence[AnyPath],
        *,
        only_pictures: bool = False,
        no_pictures: bool = False,
        exclude: Sequence[str] = (),
    ) -> Files:
        if argument == "-" and not only_pictures:
            stdin = Source.of_stdin()
            return cls(stdin.name, [stdin])
        is_named = isinstance(argument, (str, os.PathLike))
        name = _name_of(argument)
        with blaming(name):
            if is_named and not is_many(name):
                source = Source.of(expanded(name), name)
                if source.stamp and is_picture(source.path):
                    return cls(name, [replace(source, path=expanded(name))], are_pictures=True)
                if only_pictures:
                    raise InputError("this is neither a picture nor a folder; check the path")
                return cls(name, [source])
            if is_named and is_index(expanded(name)) and not only_pictures:
                return cls(name, [], index=expanded(name))
            found = listing_of(argument, exclude)
            if pictures := None if no_pictures else found.pictures(ignoring_tables=only_pictures):
                found = pictures
                sources = [Source.of_picture(path, found.name_of(path)) for path in found.paths]
            elif only_pictures:
                raise InputError("there are no pictures in it; check the path")
            else:
                sources = []
                for path in found.paths:
                    with blaming(relative := found.name_of(path)):
                        sources.append(Source.of(path, relative))
        note = f"{name}: passed over {listed(list(map(found.name_of, found.passed_over)), 5)}"
        if pictures and sum(map(is_document, found.passed_over)) > len(sources):
            note += ". To compare the documents instead, pass " + option("form", "text")
        notes = (note,) if found.passed_over else ()
        return cls(name, sources, found.folder, notes, are_pictures=bool(pictures), tops=found.tops)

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
            raise InputError(error.message + self.narrowing(source)) from None

    def narrowing(self, stranger: Source) -> str:
        """Return advice on a pattern that leaves out this file, or "" if there is none."""
        endings = Counter(source.path.suffix for source in self.sources)
        del endings[stranger.path.suffix], endings[""]
        if not endings or self.folder is None:
            return ""
        deep = "**/" if any("/" in source.name for source in self.sources) else ""
        pattern = f"{glob.escape(str(self.folder))}/{deep}*{endings.most_common(1)[0][0]}"
        return f". To read only some files, pass a pattern such as {shlex.quote(pattern)}"


def _name_of(argument: AnyPath | Sequence[AnyPath]) -> str:
    if isinstance(argument, (str, os.PathLike)):
        return os.fsdecode(argument)
    names = [one for one in argument if isinstance(one, str)]
    return listed(names, 3) if names else "the list of paths"


def paths_of(argument: str) -> list[Path]:
    """Return the files that the argument stands for, so that no output overwrites one."""
    if not is_many(argument):
        return _with_plink_sets([expanded(argument)])
    if is_index(expanded(argument)):
        return list(expanded(argument).iterdir())
    with blaming(argument):
        found = listing_of(argument)
        pictures = [path for path in found.paths if is_picture(path)]
        return pictures or _with_plink_sets(found.paths)


def _with_plink_sets(paths: Sequence[Path]) -> list[Path]:
    """Add the other files of each PLINK set, which any one file or their prefix stands for."""
    suffixes = [suffix for one in PLINK_SETS for suffix in one]
    prefixes = [str(p).removesuffix(s) for p in paths for s in suffixes if p.name.endswith(s)]
    prefixes += [str(path) for path in paths[:1] if not path.exists()]
    return [*paths, *(Path(prefix + suffix) for prefix in prefixes for suffix in suffixes)]


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the input's name in front of whatever goes wrong."""
    try:
        yield
    except (InputError, LimitError) as error:
        raise type(error)(f"{name}: " + error.message) from None
    except MemoryError:
        raise LimitError(
            f"{name}: it does not fit in memory; split it, or save the vectors as .npy, "
            "which is memory-mapped"
        ) from None
