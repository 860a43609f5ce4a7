"""The keyword options that all the searches share, checked once."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, TypedDict, TypeGuard

from closepair import machine
from closepair.errors import InputError
from closepair.locks import cached_property

METHODS = ("auto", "cover", "sample", "decode", "scan")
MISSING = ("skip", "mean", "letter")
LEAST_MEMORY = 16_000_000
MOST_THREADS = 4096
_DEFAULT_SHARE_OF_MEMORY = 0.8
_SIZE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?))?b?\s*", re.IGNORECASE)


class Unset(str):
    """A default that a signature shows, and that can be told from the same string passed in."""


class Keywords(TypedDict, total=False):
    """The options as callers pass them. `help(closepair)` explains each."""

    method: Any
    failure: float
    seed: int
    threads: int | None
    progress: bool | Callable[[float, float], object]
    client: Any
    memory: int | str | None
    missing: str | None
    by: Any
    min_gap: int | None
    max_gap: int | None
    match: str | None


@dataclass(frozen=True)
class Options:
    """The `Keywords` that say how to search, once they are checked, with their defaults."""

    method: Any = "auto"  # One of METHODS, or a `Decode`.
    failure: float = 0
    seed: int = 0
    threads: int | None = None
    progress: bool | Callable[[float, float], object] = False
    client: Any = None
    memory: int | str | None = None
    missing: str | None = None  # One of MISSING. With None, a search warns of missing values.

    @classmethod
    def of(cls, keywords: Keywords) -> Options:
        own = {field.name for field in fields(cls)}
        given: dict[str, Any] = {name: value for name, value in keywords.items() if name in own}
        return cls(**given)

    def __post_init__(self) -> None:
        if isinstance(self.method, type) or not (
            hasattr(self.method, "strategy") or self.method in METHODS
        ):
            raise InputError(
                f"method must be one of {', '.join(METHODS)}, or a Decode(...), not {self.method!r}"
            )
        if not isinstance(self.failure, numbers.Real) or not 0 <= self.failure < 1:
            raise InputError(f"failure must be at least 0 and below 1, not {self.failure!r}")
        object.__setattr__(self, "seed", whole_number("seed", self.seed))
        object.__setattr__(self, "failure", float(self.failure))
        if self.threads is not None and whole_number("threads", self.threads, 1) > MOST_THREADS:
            raise InputError(f"threads can be at most {MOST_THREADS}, not {self.threads}")
        if not (callable(self.progress) or self.progress in (True, False, None)):
            raise InputError(f"progress must be True, False or a function, not {self.progress!r}")
        if self.missing is not None and not (
            isinstance(self.missing, str) and self.missing in MISSING
        ):
            raise InputError(f"missing must be one of {', '.join(MISSING)}, not {self.missing!r}")
        if self.client is not None and not hasattr(self.client, "scheduler_info"):
            raise InputError(f"client must be a dask.distributed.Client, not {self.client!r}")
        if getattr(self.client, "asynchronous", False):
            raise InputError(
                "a search waits for its answer, so it cannot run in an asynchronous client's loop; "
                "call it through `await asyncio.to_thread(...)`, or use an ordinary Client"
            )
        if self.memory is not None and self.budget < LEAST_MEMORY:
            raise InputError(
                f"memory is {self.budget:,} bytes, but a search needs {LEAST_MEMORY // 10**6}MB; "
                "give more, with a unit, as in 2GB"
            )

    @cached_property
    def lanes(self) -> int:
        """How many tasks run at once."""
        if self.client is not None:
            return max(1, sum(self.client.nthreads().values()))
        return int(self.threads or machine.usable_cpus())

    @cached_property
    def budget(self) -> int:
        """Bytes that the search may allocate."""
        if self.memory is None:
            return max(LEAST_MEMORY, int(_DEFAULT_SHARE_OF_MEMORY * machine.available_memory()))
        if not isinstance(self.memory, str):
            return whole_number("memory", self.memory)
        if not (size := _SIZE.fullmatch(self.memory)):
            raise InputError(f"memory must be a size such as 500MB or 2GiB, not {self.memory!r}")
        power = " kmgt".index((size[2] or " ").lower())
        return int(float(size[1]) * (1024 if size[3] else 1000) ** power)

    def affords(self, size: float) -> bool:
        """Whether the budget holds this many bytes. Small jobs never ask the system."""
        return size <= LEAST_MEMORY or size <= self.budget


def whole_number(name: str, value: object, least: int = 0) -> int:
    """Return the value as an int, or raise an InputError that calls it `name`."""
    if not is_number(value) or value % 1 != 0 or value < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def is_number(value: object) -> TypeGuard[float]:
    """Return whether the value is a real number of Python's or NumPy's, other than a bool."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
