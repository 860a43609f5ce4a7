"""How a command ends. Status 1 only ever means "found", so a script can rely on it."""

from __future__ import annotations

import functools
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from closepair.cli.messages import complain
from closepair.errors import InputError, LimitError, MissingExtraError

FOUND = 1
REFUSED = 2
FAULT = 70  # EX_SOFTWARE
INTERRUPTED = 130  # As in a shell: 128 and the signal's number.
PIPE_CLOSED = 141


def exiting_cleanly(command: Callable[..., None]) -> Callable[..., None]:
    """Turn whatever stops the command into one message and an exit status."""

    @functools.wraps(command)
    def run(**flags: Any) -> None:
        try:
            with _unwinding_when_terminated():
                command(**flags)
                _flush_standard_output()
        except KeyboardInterrupt:
            _abandon_standard_output()
            sys.exit(INTERRUPTED)
        except BrokenPipeError:
            _abandon_standard_output()
            sys.exit(PIPE_CLOSED)
        except (InputError, LimitError, MissingExtraError, MemoryError, OSError) as error:
            try:
                _flush_standard_output()
            except OSError:
                _abandon_standard_output()
            complain(_explained(error))
            sys.exit(REFUSED)
        except Exception:
            traceback.print_exc()
            complain("this is a fault in closepair; please report it with the lines above")
            sys.exit(FAULT)

    return run


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; set a budget with --memory, lower the radius, or split the input"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _flush_standard_output() -> None:
    if sys.stdout is not None:
        sys.stdout.flush()


def _abandon_standard_output() -> None:
    """Python flushes it again on the way out, which would block or fail a second time."""
    if sys.stdout is sys.__stdout__:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 1)


def _terminate(number: int, _frame: object) -> None:
    _abandon_standard_output()
    sys.exit(128 + number)


@contextmanager
def _unwinding_when_terminated() -> Iterator[None]:
    """Make `kill` and a lost terminal raise, so that unfinished files are removed."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [
        number
        for number in signal.Signals
        if number.name in ("SIGTERM", "SIGHUP")
        and in_main_thread
        and signal.getsignal(number) == signal.SIG_DFL  # Leaves `nohup` in force.
    ]
    for number in numbers:
        signal.signal(number, _terminate)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
