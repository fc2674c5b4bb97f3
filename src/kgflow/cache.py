"""Where compiled code and derivatives are kept between runs."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path


def _usable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            # What is cached here gets executed, so nobody else may be able to put it there.
            status = folder.lstat()
            return status.st_uid == os.getuid() and not status.st_mode & 0o022
    except OSError:
        return False


@cache
def cache_root() -> Path:
    """The first that can be written: under NUMBA_CACHE_DIR, the user's cache, the temporary folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    parents = [os.environ.get("NUMBA_CACHE_DIR"), home if Path(home).is_absolute() else None]
    candidates = [Path(parent, "kgflow").absolute() for parent in parents if parent]
    for folder in [*candidates, Path(tempfile.gettempdir(), f"kgflow-{os.getuid()}")]:
        if _usable(folder):
            return folder
    private = tempfile.mkdtemp(prefix="kgflow-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


def cache_folder(name: str) -> Path:
    folder = cache_root() / name
    folder.mkdir(exist_ok=True)
    return folder
