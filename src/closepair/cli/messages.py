"""Everything on standard error. A message may quote the input, so control codes are escaped."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from closepair.advice import in_shell
from closepair.engine.progress import has_terminal
from closepair.writing.terminal import printable
from closepair.writing.writer import Columns

_ROWS_WRITTEN_AT_ONCE = 2_000_000  # In about half a second.

quiet = ContextVar("quiet", default=False)


def say(message: str) -> None:
    """Tell the user what happened, unless they asked for quiet."""
    if not quiet.get():
        _emit(message)


def complain(message: str) -> None:
    """Tell the user why the command stops."""
    _emit("closepair: " + message)


@contextmanager
def saying_warnings() -> Iterator[None]:
    """Show the library's warnings as plain messages, without a line of its source."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(_text_of(message))
        yield


def _text_of(warning: Warning | str) -> str:
    is_plain = isinstance(warning, Warning) and len(warning.args) == 1
    return warning.args[0] if is_plain and isinstance(warning.args[0], str) else str(warning)  # type: ignore[union-attr]


def shows_progress() -> bool:
    """Whether to show a progress bar."""
    return not quiet.get() and has_terminal()


@contextmanager
def writing_bar(
    rows: int, wanted: bool
) -> Iterator[Callable[[Iterable[Columns]], Iterable[Columns]]]:
    """Yield a function that passes batches through, and shows a progress bar for a long write."""
    if not (wanted and shows_progress() and rows > _ROWS_WRITTEN_AT_ONCE):
        yield iter
        return
    from rich import console, progress

    columns = (*progress.Progress.get_default_columns(), progress.TextColumn("left"))
    stderr = console.Console(stderr=True)
    with progress.Progress(*columns, console=stderr, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("writing", total=rows)

        def watching(batches: Iterable[Columns]) -> Iterator[Columns]:
            for batch in batches:
                yield batch
                bar.advance(task, len(batch["i"]))

        yield watching


def _emit(message: str) -> None:
    if sys.stderr is None:
        return
    try:
        print(*map(printable, in_shell(message).split("\n")), sep="\n", file=sys.stderr, flush=True)
    except OSError:  # A full log must change neither the answer nor the exit status.
        sys.stderr = None
