"""How much memory this machine can give to jobs."""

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


def _control_groups(root: Path) -> Iterator[Path]:
    """The folders of this process's memory group and of those around it, in either version of cgroups."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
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
    limits = [room for group in _control_groups(root) for room in _room_in(group)]
    return max(min([free, *limits]) // 10**6, 1)
