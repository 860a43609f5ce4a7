"""Locks that survive a fork, and waits that do not stay silent.

A forked child has only the thread that forked. A lock that any other thread held at that moment
would stay held in the child for ever. So each lock here is made anew in the child, and work that
holds a lock of some other library makes a fork wait until it is done.
"""

from __future__ import annotations

import functools
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

from closepair.errors import warn

QUIET_SECONDS = 5.0
_TICK_SECONDS = 0.1

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property  # noqa: TID251
else:

    class cached_property(functools.cached_property):  # noqa: TID251
        """Before Python 3.12, the standard one holds a lock that all instances of a class share."""

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))


def attempts(awaited: str) -> Iterator[None]:
    """Yield once for each try, without end. If the tries take long, warn of what is `awaited`."""
    deadline = time.monotonic() + QUIET_SECONDS
    while time.monotonic() < deadline:
        yield
    warn(f"still waiting for {awaited}")
    while True:
        yield


def wait_until(succeeds: Callable[[float], object], awaited: str) -> None:
    """Call `succeeds` with a timeout until it returns true."""
    for _ in attempts(awaited):
        if succeeds(_TICK_SECONDS):
            return


class Lock:
    """A lock that is free in a forked child. If `holder` is given, a long wait warns of it."""

    def __init__(self, holder: str = "") -> None:
        self._lock, self._holder = threading.Lock(), holder
        _locks.add(self)

    def __enter__(self) -> None:
        lock = self._lock
        if not self._holder:
            lock.acquire()
        elif not lock.acquire(blocking=False):
            wait_until(lambda seconds: lock.acquire(timeout=seconds), self._holder)

    def __exit__(self, *_: object) -> None:
        if self._lock.locked():  # In a child forked inside the block, the new lock is free.
            self._lock.release()


class _ForkGate:
    """Lets any number of threads in, and lets a fork go ahead only when they have all left."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._changed = threading.Condition()
        self._inside: dict[object, int] = {}  # The thread of each block that is running.
        self._forking: set[int] = set()

    @contextmanager
    def entered(self) -> Iterator[None]:
        block, thread = object(), threading.get_ident()
        try:
            with self._changed:
                # A thread that is inside already must go on, since the fork waits for it.
                self._changed.wait_for(lambda: not self._forking or thread in self._inside.values())
                self._inside[block] = thread
            yield
        finally:
            with self._changed:
                self._inside.pop(block, None)
                self._changed.notify_all()

    def close(self) -> None:
        thread = threading.get_ident()

        def is_empty() -> bool:
            return set(self._inside.values()) <= {thread}

        with self._changed:
            self._forking.add(thread)
            wait_until(
                functools.partial(self._changed.wait_for, is_empty),
                "another thread to finish its call of an index, before this process forks",
            )

    def open(self) -> None:
        with self._changed:
            self._forking.discard(threading.get_ident())
            self._changed.notify_all()


def _reset_in_child() -> None:
    _gate.reset()
    for lock in _locks:
        lock._lock = threading.Lock()


_locks: WeakSet[Lock] = WeakSet()
_gate = _ForkGate()
delaying_forks = _gate.entered

if hasattr(os, "register_at_fork"):
    # These modules take locks of their own before a fork, and a thread that we wait for may need
    # them. Hooks run in the reverse order of their registration, so ours must be registered later.
    import concurrent.futures.thread  # noqa: F401

    os.register_at_fork(
        before=_gate.close, after_in_parent=_gate.open, after_in_child=_reset_in_child
    )
