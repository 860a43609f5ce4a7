"""Tells a callback, or a bar on standard error, how far a search has come."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import rich.progress

_QUIET_SECONDS = 0.5  # A search that ends sooner needs no bar.


def has_terminal() -> bool:
    """Return whether standard error is a terminal, where a bar can be shown."""
    return sys.stderr is not None and sys.stderr.isatty()


class Progress:
    """The work done and the work expected, both in predicted seconds."""

    def __init__(
        self, wanted: bool | Callable[[float, float], object], doing: str = "searching"
    ) -> None:
        self._wanted, self._doing = wanted, doing
        self._show_at = time.monotonic() + _QUIET_SECONDS
        self._bar: rich.progress.Progress | None = None
        self._done = self._total = 0.0
        # These count the work after the current scheme, so that the bar fills only once.
        self.rest_of_sweep = self.later_sweeps = self.later_cells = 0.0

    def expect(self, work: float) -> None:
        """Set the work that remains in the current scheme, replacing any earlier estimate."""
        self._total = self._done + work + self.rest_of_sweep + self.later_sweeps + self.later_cells

    def advance(self, work: float) -> None:
        self._done = min(self._done + work, self._total)
        if callable(self._wanted):
            self._wanted(self._done, self._total)
        elif self._wanted and time.monotonic() >= self._show_at:
            self._bar = self._bar or _start_bar(self._doing)
            self._bar.update(self._bar.task_ids[0], completed=self._done, total=self._total)

    def finish(self) -> None:
        """Mark all the work as done, including any that was expected after this scheme."""
        self.rest_of_sweep = self.later_sweeps = self.later_cells = 0.0
        self.expect(0)
        self.advance(0)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


def _start_bar(doing: str) -> rich.progress.Progress:
    from rich import console, progress

    bar = progress.Progress(
        progress.TextColumn(doing),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,  # Results may be streaming there.
    )
    bar.add_task("")
    bar.start()
    return bar
