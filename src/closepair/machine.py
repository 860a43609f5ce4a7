"""The CPUs and the memory that this process may use, container limits included."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_NO_LIMIT = 1 << 60  # Version 1 of cgroups reports "no limit" as a number above this.


def usable_cpus() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _cpu_quota())


def available_memory() -> int:
    """Return the number of bytes that can still be allocated."""
    import psutil

    amounts = [psutil.virtual_memory().available]
    for folder, limit in _memory_limits():
        # Cached files count as usage, but the kernel gives them back.
        fields = _text(folder / "memory.stat").split()
        usage = dict(zip(fields[::2], fields[1::2], strict=True))
        amounts.append(limit - int(usage.get("anon") or usage.get("total_rss") or 0))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            amounts.append(address_space - process.memory_info().vms)
    return max(0, min(amounts))


@cache
def _memory_limits() -> list[tuple[Path, int]]:
    return [
        (folder, limit)
        for folder in _cgroup_folders("memory")
        for limit in _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
        if limit < _NO_LIMIT
    ]


@cache
def _cpu_quota() -> int:
    quotas = [1 << 20]
    for folder in _cgroup_folders("cpu"):
        share = _numbers(folder / "cpu.max") or (
            _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        )
        if len(share) == 2:
            quotas.append(math.ceil(share[0] / share[1]))
    return min(quotas)


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """Yield this process's cgroups, version 1 or 2, and their ancestors. Any may set a limit."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (_CGROUPS / controllers / level for level in (group, *group.parents))


def _numbers(path: Path) -> list[int]:
    return [int(field) for field in _text(path).split() if field.isdigit()]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
