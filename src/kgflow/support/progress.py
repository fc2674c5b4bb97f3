"""A progress bar that appears in a terminal or a notebook, once the work proves long.

A job of a run that shows its own bar draws none, and writes its fraction to a file for that bar instead.
"""

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TextIO

FOLDER_VARIABLE = "KGFLOW_PROGRESS_FOLDER"
RESTART = "Restart: "  # begins a line of a job's log that the terminal shows too
_REPORT_SECONDS = 0.5
_LONG_SECONDS = 2
_WANTED: ContextVar[bool | None] = ContextVar("progress", default=None)


@contextmanager
def showing_progress(wanted: bool | None) -> Iterator[None]:
    """Within this block progress is always shown, never shown, or with None only to a user who is waiting."""
    token = _WANTED.set(wanted)
    try:
        yield
    finally:
        _WANTED.reset(token)


def _stream_to_user(*streams: TextIO | None) -> TextIO | None:
    """The first of these streams that a user is watching, if progress is to be shown."""
    if (wanted := _WANTED.get()) is not None:
        return sys.stderr if wanted else None
    return next((stream for stream in streams if stream and (stream.isatty() or "ipykernel" in sys.modules)), None)


def say(text: str) -> None:
    """Tells a user at a terminal or in a notebook how the work goes."""
    if stream := _stream_to_user(sys.stderr):
        print(text, file=stream)


def progress_file(folder: str, log: os.stat_result) -> Path:
    """A job is known by its log, which is its standard error."""
    return Path(folder, str(log.st_ino))


@contextmanager
def _reporting_to(path: Path) -> Iterator[Callable[[float], None]]:
    due = time.monotonic() + _REPORT_SECONDS

    def report(fraction: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _REPORT_SECONDS
            with suppress(OSError):  # as on another node
                path.write_text(str(min(float(fraction), 1.0)), encoding="ascii")

    try:
        yield report
    finally:
        with suppress(OSError):
            path.unlink()


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the fraction done."""
    if folder := os.environ.get(FOLDER_VARIABLE):
        with _reporting_to(progress_file(folder, os.fstat(2))) as report:
            yield report
        return
    # A job's standard error goes to its log, while its standard output is still the terminal.
    terminal = _stream_to_user(sys.stderr, sys.stdout)
    if terminal is None:
        yield lambda fraction: None
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # no extra thread
    layout = "{desc}: {percentage:3.0f}% |{bar}| {remaining} left"
    columns, rows = shutil.get_terminal_size()  # which, unlike tqdm, copes with a terminal of unknown size
    options = {"file": terminal, "ncols": columns - 1, "nrows": rows, "bar_format": layout}
    options |= {"delay": 0, "leave": True} if _WANTED.get() else {"delay": _LONG_SECONDS, "leave": False}
    with tqdm(total=1.0, desc=description, **options) as bar:
        yield lambda fraction: bar.update(min(fraction, 1.0) - bar.n)
