"""Where vectors came from, so that the input can be written again with some rows left out.

A file is read a second time rather than held in memory. A pipe cannot be, so its bytes are kept.
"""

from __future__ import annotations

import os
import stat
import sys
from dataclasses import dataclass, field
from pathlib import Path

from closepair.errors import InputError
from closepair.io.options import Options


@dataclass(frozen=True)
class Origin:
    name: str
    path: Path
    options: Options
    piped: bytes | None = field(default=None, repr=False)
    stamp: tuple[int, int] | None = None  # A file's size and time of change.

    @classmethod
    def of(cls, path: str | os.PathLike[str], name: str, options: Options) -> Origin:
        if path == "-":
            return cls(name, Path(), options, piped=sys.stdin.buffer.read())
        try:
            file = Path(name).expanduser().absolute()
            status = file.stat()
            if not stat.S_ISREG(status.st_mode):
                return cls(name, file, options, piped=file.read_bytes())
        except (OSError, ValueError, RuntimeError) as error:
            raise _unreadable(error) from None
        return cls(name, file, options, stamp=(status.st_size, status.st_mtime_ns))

    def content(self) -> bytes:
        if self.piped is not None:
            return self.piped
        try:
            content, status = self.path.read_bytes(), self.path.stat()
        except OSError as error:
            raise _unreadable(error) from None
        if (status.st_size, status.st_mtime_ns) != self.stamp:
            raise InputError("the file changed while it was in use; run this again")
        return content


def _unreadable(error: Exception) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError("there is no such file; check the path")
    if isinstance(error, IsADirectoryError):
        return InputError("this is a folder; name the file that holds the vectors")
    cause = getattr(error, "strerror", None) or error
    return InputError(f"cannot be read ({cause}); check the path and its permissions")
