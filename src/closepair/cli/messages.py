"""Everything on standard error. A message may quote the input, so control codes are escaped."""

from __future__ import annotations

import sys
from contextvars import ContextVar

import numpy as np

from closepair.io.output.terminal import printable

quiet = ContextVar("quiet", default=False)


def say(message: str) -> None:
    """Tell the user what happened, unless they asked for quiet."""
    if not quiet.get():
        _emit(message)


def complain(message: str) -> None:
    """Tell the user why the command stops."""
    _emit(f"closepair: {message}")


def watched() -> bool:
    """Whether someone is there to see a progress bar."""
    return not quiet.get() and sys.stderr is not None and sys.stderr.isatty()


def counted(count: int | np.integer, noun: str, plural: str = "") -> str:
    """For example "1 pair" or "1,024 pairs"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def _emit(message: str) -> None:
    if sys.stderr is not None:
        print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)
