"""File locks that the kernel releases when their owner dies, so none is ever left to delete."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from kgflow.errors import StorageError
from kgflow.support.files import writing

_HELD: dict[Path, IO[bytes]] = {}


def acquire(path: Path, wait: bool = True) -> IO[bytes] | None:
    """Hold the lock until the returned file closes. None if it is taken and `wait` is false.

    A file system without locks grants every request.
    """
    while True:
        file = path.open("ab")
        try:
            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            file.close()
            return None
        except OSError:
            return file
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
        file.close()  # its last owner deleted it, so it would keep nobody out


@contextmanager
def locked(path: Path) -> Iterator[None]:
    file = acquire(path)
    assert file
    with file:
        yield


def hold_results(results: Path) -> None:
    """Keep every other run out of a results folder, until `release_results` or the end of this process."""
    if results.resolve() in _HELD:
        return
    with writing(results):
        results.mkdir(parents=True, exist_ok=True)
        lock = acquire(results / ".lock", wait=False)
    if not lock:
        raise StorageError(f"{results}: another run is writing here; wait for it, or set another `results_dir`.")
    _HELD[results.resolve()] = lock


def release_results(results: Path) -> None:
    if lock := _HELD.pop(results.resolve(), None):
        with lock, suppress(OSError):
            (results / ".lock").unlink()
