"""How a command ends. Status 1 only ever means "found", so a script can rely on it."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from closepair.errors import MissingExtraError, Refusal

FOUND = 1
REFUSED = 2
FAULT = 70  # EX_SOFTWARE
INTERRUPTED = 130  # As in a shell: 128 plus the signal's number.
PIPE_CLOSED = 141

_PLEASE_REPORT = "closepair: this is a fault in closepair; please report it with the lines above"


def status_of(program: Callable[[], None]) -> int:
    """Run the program, and turn whatever stops it into one message and an exit status."""
    signals: list[int] = []
    try:
        with _unwinding_on_signals(signals):
            try:
                program()
                status = 0
            except SystemExit as stop:
                status = int(stop.code or 0)
            _flush_standard_output()
            return status
    except BaseException as error:
        if signals or isinstance(error, KeyboardInterrupt):
            # An import that is interrupted may report that as some other error.
            _abandon_standard_output()
            return 128 + signals[0] if signals else INTERRUPTED
        return _reported(error)


def _reported(error: BaseException) -> int:
    if isinstance(error, BrokenPipeError):
        _abandon_standard_output()
        return PIPE_CLOSED
    if not isinstance(error, (Refusal, MissingExtraError, MemoryError, OSError)):
        import traceback

        with suppress(OSError):
            traceback.print_exception(error)
            print(_PLEASE_REPORT, file=sys.stderr)
        return FAULT
    from closepair.cli.messages import complain

    try:
        _flush_standard_output()
    except OSError:
        _abandon_standard_output()
    complain(_explained(error))
    return REFUSED


def _explained(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; set a budget with --memory, lower the radius, or split the input"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return error.message if isinstance(error, Refusal) else str(error)


def _flush_standard_output() -> None:
    if sys.stdout is not None:
        sys.stdout.flush()


def _abandon_standard_output() -> None:
    """Redirect standard output to the null device, so the flush at exit cannot block or fail."""
    if sys.stdout is sys.__stdout__:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 1)


@contextmanager
def _unwinding_on_signals(received: list[int]) -> Iterator[None]:
    """Make `kill` and a lost terminal raise like Ctrl-C, so that unfinished files are removed."""

    def stop(number: int, _frame: object) -> None:
        received.append(number)
        if number == signal.SIGINT:
            raise KeyboardInterrupt
        _abandon_standard_output()
        sys.exit(128 + number)

    in_main_thread = threading.current_thread() is threading.main_thread()
    defaults = {
        number: handler
        for number in signal.Signals
        if number.name in ("SIGINT", "SIGTERM", "SIGHUP")
        and in_main_thread
        # Any other handler stays, which leaves `nohup` in force.
        and (handler := signal.getsignal(number)) in (signal.SIG_DFL, signal.default_int_handler)
    }
    for number in defaults:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number, handler in defaults.items():
            signal.signal(number, handler)
