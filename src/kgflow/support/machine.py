"""How much memory and how many cores this machine can give, within the limits of a container or a batch job."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's group for a controller, and of those around it, in either version of cgroups."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controllers / folder for folder in (group, *group.parents))


def _room_in(group: Path) -> Iterator[int]:
    """Bytes below each of its limits. Cached files do not count as used, since the kernel drops them at need."""
    used = re.search(r"^(?:anon|total_rss) (\d+)", _text(group / "memory.stat"), re.MULTILINE)
    for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
        with suppress(ValueError):  # no such file, or `max`
            yield int(_text(group / name)) - (int(used[1]) if used else 0)


def free_megabytes(root: Path = Path("/")) -> int:
    """What is free now, within the limits of a container or of a batch job."""
    if found := re.search(r"^MemAvailable: +(\d+) kB", _text(root / "proc/meminfo"), re.MULTILINE):
        free = int(found[1]) * 1024
    else:
        free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limits = [room for group in _control_groups(root, "memory") for room in _room_in(group)]
    return max(min([free, *limits]) // 10**6, 1)


def cpu_quota(root: Path = Path("/")) -> float:
    """The cores' worth of time that the control groups allow. It does not show in the affinity."""
    quotas = [math.inf]
    for group in _control_groups(root, "cpu"):
        words = _text(group / "cpu.max") or _text(group / "cpu.cfs_quota_us") + " " + _text(group / "cpu.cfs_period_us")
        with suppress(ValueError):  # no such files, or `max`
            quota, period = map(int, words.split())
            quotas += [quota / period] if quota > 0 else []
    return min(quotas)


def within_quota(threads: int) -> int:
    """A thread that is throttled holds up all the others, so a part of a core counts for nothing."""
    return max(int(min(threads, cpu_quota())), 1)


def usable_cores() -> int:
    return within_quota(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
