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


def user_cache() -> Path | None:
    """kgflow's folder in the user's cache, if it can be written."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    folder = Path(home, "kgflow")
    return folder if folder.is_absolute() and _usable(folder) else None


@cache
def cache_root() -> Path:
    """The first that can be written: under NUMBA_CACHE_DIR, the user's cache, the temporary folder."""
    if (chosen := os.environ.get("NUMBA_CACHE_DIR")) and _usable(folder := Path(chosen, "kgflow").absolute()):
        return folder
    if own := user_cache():
        return own
    if _usable(folder := Path(tempfile.gettempdir(), f"kgflow-{os.getuid()}")):
        return folder
    private = tempfile.mkdtemp(prefix="kgflow-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


def cache_folder(name: str) -> Path:
    folder = cache_root() / name
    folder.mkdir(exist_ok=True)
    return folder
