"""File locks that the kernel releases when their owner dies, so none is ever left to delete."""

import fcntl
import os
import socket
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from kgflow.errors import StorageError
from kgflow.support.files import writing

# netCDF4 and HDF5 are not safe in threads, even on different files.
FILE_LIBRARIES = threading.RLock()
_USUAL_SECONDS = 30
_HELD: dict[Path, IO[bytes]] = {}


def owner_of(path: Path) -> str:
    """Who holds a lock, as it has written in its file."""
    with suppress(OSError):
        if words := path.read_text(encoding="utf-8", errors="replace").strip():
            return words
    return "another process"


def _take(file: IO[bytes], wait: bool) -> bool:
    """A file system without locks grants every request."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


def _is_a_log(stream: IO[str]) -> bool:
    with suppress(OSError, ValueError):
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode) and not os.path.sameopenfile(stream.fileno(), 1)
    return False


def _say_waiting(path: Path) -> None:
    """A job's standard error is its log, so the terminal is told too."""
    for stream in (sys.stderr, *[sys.stdout] * _is_a_log(sys.stderr)):
        print(f"Waiting for {path}, which {owner_of(path)} holds.", file=stream, flush=True)


def acquire(path: Path, wait: bool = True, patience: float = 0.0) -> IO[bytes] | None:
    """Hold the lock until the returned file closes. None if it is taken and `wait` is false.

    After waiting for `patience` seconds, it says for whom.
    """
    while True:
        file = path.open("ab", buffering=0)
        if not _take(file, wait=False):
            if not wait:
                file.close()
                return None
            notice = threading.Timer(patience, _say_waiting, [path])
            notice.start()
            try:
                _take(file, wait=True)
            finally:
                notice.cancel()
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                with suppress(OSError):  # as on a full disk
                    file.truncate(0)
                    file.write(f"process {os.getpid()} on {socket.gethostname()}\n".encode())
                return file
        file.close()  # its last owner deleted it, so it would keep nobody out


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """For work such as compiling, which is worth a message only if it takes unusually long."""
    file = acquire(path, patience=_USUAL_SECONDS)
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
        raise StorageError(
            f"{results}: another run is writing here ({owner_of(results / '.lock')}); "
            "wait for it, or set another `results_dir`."
        )
    _HELD[results.resolve()] = lock


def release_results(results: Path) -> None:
    if lock := _HELD.pop(results.resolve(), None):
        with lock, suppress(OSError):
            (results / ".lock").unlink()
