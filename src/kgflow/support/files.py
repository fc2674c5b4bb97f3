"""Writing a file whole or not at all."""

import errno
import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kgflow.errors import StorageError

_REMEDIES = {
    errno.ENOSPC: "the disk is full; free some space or move `results_dir`",
    errno.EDQUOT: "the disk quota is used up; free some space or move `results_dir`",
    errno.EFBIG: "it is over the file-size limit; raise `ulimit -f` or store fewer snapshots",
    errno.EACCES: "permission is denied; choose a folder that you may write to",
    errno.EROFS: "the file system is read-only; choose a folder that you may write to",
}


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into a message with a remedy."""
    try:
        yield
    except OSError as error:
        cause = _REMEDIES.get(error.errno or 0, f"{error.strerror or error}; mend that")
        raise StorageError(f"{path}: cannot be written: {cause}, then run again.") from error


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a hidden name to write to. It becomes `path` only once it is complete and on disk."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        for abandoned in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
            abandoned.unlink(missing_ok=True)
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
