"""What closepair raises."""

from __future__ import annotations

import importlib
import sys
import warnings
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from closepair.results import Pairs


class Refusal(Exception):
    @property
    def message(self) -> str:
        """The text, which may name the options that would mend it. See `closepair.advice`."""
        return self.args[0] if self.args and isinstance(self.args[0], str) else str(self)


class InputError(Refusal, ValueError):
    """The input or an option is wrong or ambiguous. The message names the cause and the remedy."""


class LimitError(Refusal, RuntimeError):
    """The job is past a stated limit or the memory budget. The message says what would work."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C in a closest-pair search, with what was known by then.

    `best` holds the closest pairs seen, and every pair nearer than `proved_below` that belongs
    in the answer is among them.
    """

    def __init__(self, best: Pairs, proved_below: int) -> None:
        super().__init__(best, proved_below)
        self.best = best
        self.proved_below = proved_below

    def __str__(self) -> str:
        return f"the search was complete below distance {self.proved_below}"


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name not in (module, module.partition(".")[0]):
            raise
        raise MissingExtraError(
            f"this needs {error.name}, from the '{extra}' extra. {_how_to_install(extra)}"
        ) from error


def _how_to_install(extra: str) -> str:
    """Name the extra's own packages, since pip may have no way to find closepair itself."""
    import re
    from importlib.metadata import PackageNotFoundError, requires

    try:
        requirements = requires("closepair") or []
    except PackageNotFoundError:  # It runs from its source folder.
        requirements = []
    marker = re.compile(rf"(;| and) extra == .{extra}.$")
    packages = [marker.sub("", one).replace('"', "'") for one in requirements if marker.search(one)]
    if not packages:
        return f'In the closepair folder, run: pip install ".[{extra}]"'
    return "Run: pip install " + " ".join(f'"{package}"' for package in packages)


def no_pair(noun: str, within: bool, is_grouped: bool = False) -> InputError:
    needed = f"two {noun}s" if within else f"a {noun} in each input"
    needed += " with the same label" if is_grouped else ""
    return InputError(f"there is no pair: that takes at least {needed}")


def warn(message: str | Warning) -> None:
    """Issue a warning that points at the user's own line, however deep in the package it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("closepair."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
