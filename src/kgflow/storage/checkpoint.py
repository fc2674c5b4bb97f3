"""An unfinished raw file and the solver's state, kept so that a killed run resumes bit for bit."""

import os
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np

from kgflow.support.arrays import Array
from kgflow.support.files import atomic, writing
from kgflow.support.locks import acquire


class Checkpoint:
    """`folder` holds `frames`, which only grows, and `state.npz`, which says how much of it counts.

    The frames reach the disk before the state that counts them, and the state is replaced whole.
    `fingerprint` stands for the settings and the code; a checkpoint with another one is discarded.
    """

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self.frames, self.state, self.fingerprint = folder / "frames", folder / "state.npz", fingerprint
        self.finished = folder / f"finished-{fingerprint}"
        self.length = self.checksum = 0
        self.opened = ExitStack()
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            self.lock = acquire(folder / "lock")  # waits for a job that outlived its Snakemake
            self.frames.touch()
            self.file = self.frames.open("r+b", buffering=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.file.close()
        self.opened.close()
        if self.lock:
            self.lock.close()

    def _checksum_of(self, length: int) -> int | None:
        checksum = 0
        while length and (data := self.file.read(min(length, 2**20))):
            checksum, length = zlib.crc32(data, checksum), length - len(data)
        return None if length else checksum

    def resume(self) -> Mapping[str, Array] | None:
        """The saved state, or None for a fresh start. Frames written after it are dropped.

        Each array is read when it is asked for, so that a large state is never in memory twice.
        """
        try:
            saved = np.load(self.opened.enter_context(self.state.open("rb")))
            length, checksum = map(int, saved["frames"])
            valid = str(saved["fingerprint"]) == self.fingerprint and saved.zip.testzip() is None
            valid = valid and self._checksum_of(length) == checksum
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            valid = False
        with writing(self.frames):
            drop_finished(self.frames.parent)
            if valid:
                self.length, self.checksum = length, checksum
            else:
                self.state.unlink(missing_ok=True)
            self.file.truncate(self.file.seek(self.length))
        return saved if valid else None

    def discard(self) -> None:
        """Forget all that was written, for a run that starts again."""
        with writing(self.frames):
            self.state.unlink(missing_ok=True)
            self.length = self.checksum = 0
            self.file.truncate(self.file.seek(0))

    def append(self, data: bytes | memoryview) -> None:
        remaining = memoryview(data)
        with writing(self.frames):
            while remaining:
                remaining = remaining[self.file.write(remaining) :]
        self.length += len(data)
        self.checksum = zlib.crc32(data, self.checksum)

    def save(self, state: Mapping[str, Array]) -> None:
        with writing(self.frames):
            os.fsync(self.file.fileno())
        with atomic(self.state) as partial, partial.open("wb") as file:
            np.savez(file, fingerprint=self.fingerprint, frames=[self.length, self.checksum], **state)  # type: ignore[arg-type]

    def finish(self) -> None:
        with writing(self.frames):
            os.fsync(self.file.fileno())
            self.frames.replace(self.finished)
            self.state.unlink(missing_ok=True)

    def publish(self, path: Path) -> None:
        """Give the finished frames their final name, and keep a link to them until they are archived.

        If Snakemake was killed, it deletes the output of a job whose end it did not see.
        """
        with atomic(path) as partial:
            try:
                os.link(self.finished, partial)
            except OSError:  # a file system without hard links
                self.finished.replace(partial)


def checkpoint_folder(frames: Path) -> Path:
    return frames.parent.parent / "checkpoints" / frames.stem


def drop_finished(folder: Path) -> None:
    for path in folder.glob("finished-*"):
        path.unlink(missing_ok=True)
