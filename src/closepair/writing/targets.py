"""Opens outputs. A file is written whole or not at all, and never over an input.

The bytes go to a hidden file beside the target, which takes the target's name once it is complete.
Pipes, devices and open descriptors are written to as they are, since replacing one would break it.
"""

from __future__ import annotations

import os
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from itertools import chain, combinations
from pathlib import Path
from typing import IO, Any

from closepair.errors import InputError
from closepair.reading.source.compression import zstd_module
from closepair.reading.source.files import paths_of
from closepair.reading.source.listing import expanded
from closepair.reading.source.pictures import is_picture

DRAFT_SUFFIX = ".part"
_COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")


class Target:
    """An output path that has been checked. "-" is standard output, or in `inputs`, stdin."""

    may_be_a_picture = False

    def __init__(self, path: str, inputs: Iterable[str | None] = ()) -> None:
        if not path:
            raise InputError("an output's path is empty; name a file, or '-' for standard output")
        self.name = "standard output" if path == "-" else path
        self._path = expanded(path)
        status = _status(self._path, sys.stdout)
        self.is_stdout = path == "-" or _same(status, _status(Path("-"), sys.stdout))
        self.is_file = status is None or stat.S_ISREG(status.st_mode)
        self.is_stream = self.is_stdout or _is_stream(self._path, status)

        suffix = self._path.suffix.lower()
        self._compression = suffix if suffix in _COMPRESSIONS else ""
        self.suffix = Path(self._path.stem).suffix.lower() if self._compression else suffix

        if status and stat.S_ISDIR(status.st_mode):
            raise InputError(f"cannot write {path}: it is a folder; name a file in it")
        if path.endswith(("/", os.sep)):
            raise InputError(
                f"cannot write {path}: a name that ends in a slash is a folder's, but this output "
                "is one file; name a file"
            )
        if status and stat.S_ISREG(status.st_mode):
            for source in chain.from_iterable(map(paths_of, filter(None, inputs))):
                if _same(status, _status(source, sys.stdin)):
                    raise InputError(f"{self.name} is also the input; write to another file")
        if status and not self.is_stream and is_picture(self._path) and not self.may_be_a_picture:
            raise InputError(f"{path} is a picture, which is never written over; name another file")
        if self.is_stdout:
            if sys.stdout is None:
                raise InputError("standard output is closed; redirect it to a file")
        elif status and not os.access(self._path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only; choose another file")
        elif not self.is_stream:
            # Replace a link's target, not the link.
            self._path = Path(os.path.realpath(self._path))
            self._try_folder()

    @property
    def is_terminal(self) -> bool:
        """Whether a person reads this as it is written."""
        return self.is_stdout and sys.stdout.isatty()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Yield the stream to write to. A file appears only if the block ends without an error."""
        try:
            with self._open() as file:
                with _compressing(file, self._compression) as stream:
                    yield stream
                file.flush()
        except OSError as error:
            error.filename = error.filename or self.name
            raise

    def _open(self) -> AbstractContextManager[IO[bytes]]:
        if self.is_stdout:
            sys.stdout.flush()
            return nullcontext(sys.stdout.buffer)
        return self._path.open("ab") if self.is_stream else self._replacing()

    @contextmanager
    def _replacing(self) -> Iterator[IO[bytes]]:
        with self._draft() as draft:
            with draft.open("xb") as file:
                with suppress(OSError):  # There may be no earlier file, or no modes on this disk.
                    shutil.copymode(self._path, draft)
                yield file
                os.fsync(file.fileno())  # Some disks admit to being full only now.
            draft.replace(self._path)

    @contextmanager
    def _draft(self) -> Iterator[Path]:
        draft = draft_beside(self._path)
        try:
            yield draft
        finally:
            with suppress(OSError):
                draft.unlink()

    def _try_folder(self) -> None:
        folder = self._path.parent
        if not folder.is_dir():
            raise InputError(f"cannot write {self.name}: there is no folder {folder}; create it")
        try:
            with self._draft() as draft:
                draft.touch()
        except OSError as error:
            raise InputError(
                f"cannot write {self.name}: {error.strerror}; choose another folder"
            ) from error


def draft_beside(path: Path, prefix: str = ".closepair-") -> Path:
    """Return a new hidden name beside the path, to hold its content until that is complete."""
    return path.with_name(prefix + os.urandom(6).hex() + DRAFT_SUFFIX)


def refuse_overlap(*targets: Target | None) -> None:
    """Raise an error if two outputs of one command would go to the same place."""
    for a, b in combinations(filter(None, targets), 2):
        if (a.is_stdout and b.is_stdout) or a._path == b._path:
            raise InputError(f"two outputs would both go to {a.name}; give each its own file")


def _status(path: Path, standard_stream: IO[str] | None) -> os.stat_result | None:
    if str(path) != "-":
        with suppress(FileNotFoundError, NotADirectoryError):
            return path.stat()
    elif standard_stream is not None:
        with suppress(OSError):  # It has no descriptor, as in a notebook.
            return os.fstat(standard_stream.fileno())
    return None


def _same(a: os.stat_result | None, b: os.stat_result | None) -> bool:
    return a is not None and b is not None and os.path.samestat(a, b)


def _is_stream(path: Path, status: os.stat_result | None) -> bool:
    if status is None:
        return False
    folder = path.parent.resolve()
    is_descriptor = folder in (Path("/dev"), Path("/dev/fd").resolve())
    return is_descriptor or not stat.S_ISREG(status.st_mode)


def _compressing(file: IO[bytes], suffix: str) -> AbstractContextManager[Any]:
    if suffix == ".gz":
        import gzip

        # No name and no time in the header, so that equal answers make equal files.
        return gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0)
    if suffix == ".bz2":
        import bz2

        return bz2.BZ2File(file, "wb")
    if suffix == ".xz":
        import lzma

        return lzma.LZMAFile(file, "wb", preset=2)
    if suffix == ".zst":
        stream: AbstractContextManager[Any] = zstd_module().ZstdFile(file, "wb")
        return stream
    return nullcontext(file)
