"""Where compiled code and derivatives are kept between runs."""

import atexit
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from kgflow.support.fingerprint import digest

# Compiled code embeds parts of the first four, and aborts the process under another rocket-fft. SymPy's derivatives
# are cached too, and their form decides how a force is rounded.
_EMBEDDED = ("numba", "llvmlite", "rocket-fft", "numpy", "sympy")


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


@cache
def _versions_digest() -> str:
    """A digest of the libraries' versions, from their metadata, since importing them takes a second."""
    from importlib.metadata import PackageNotFoundError, version

    versions = {"python": sys.version}
    for package in _EMBEDDED:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return digest(versions)


def cache_folder(name: str) -> Path:
    """A folder that only environments with the same versions share."""
    folder = cache_root() / f"{name}-{_versions_digest()}"
    folder.mkdir(exist_ok=True)
    return folder
