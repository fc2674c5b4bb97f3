"""File locks that the kernel releases when their owner dies, so none is ever left to delete."""

import fcntl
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
    file = path.open("ab")
    with suppress(OSError):
        try:
            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            file.close()
            return None
    return file


@contextmanager
def locked(path: Path) -> Iterator[None]:
    file = acquire(path)
    assert file
    with file:
        yield


def hold_results(results: Path) -> None:
    """Keep every other run out of a results folder, until this process ends."""
    if results.resolve() in _HELD:
        return
    with writing(results):
        results.mkdir(parents=True, exist_ok=True)
        lock = acquire(results / ".lock", wait=False)
    if not lock:
        raise StorageError(f"{results}: another run is writing here; wait for it, or set another `results_dir`.")
    _HELD[results.resolve()] = lock
