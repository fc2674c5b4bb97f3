"""A progress bar that appears only in a terminal, and only when the work proves long.

A job of a run that shows its own bar draws none, and writes its fraction to a file for that bar instead.
"""

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

FOLDER_VARIABLE = "KGFLOW_PROGRESS_FOLDER"
RESTART = "Restart: "  # begins a line of a job's log that the terminal shows too
_REPORT_SECONDS = 0.5


def say(text: str) -> None:
    """Tells a user at a terminal or in a notebook how the work goes."""
    if sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules):
        print(text, file=sys.stderr)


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
    terminal = next((stream for stream in (sys.stderr, sys.stdout) if stream and stream.isatty()), None)
    if terminal is None:
        yield lambda fraction: None
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # no extra thread
    layout = "{desc}: {percentage:3.0f}% |{bar}| {remaining} left"
    columns, rows = shutil.get_terminal_size()  # which, unlike tqdm, copes with a terminal of unknown size
    options = {"file": terminal, "ncols": columns - 1, "nrows": rows, "bar_format": layout}
    with tqdm(total=1.0, desc=description, delay=2, leave=False, **options) as bar:
        yield lambda fraction: bar.update(min(fraction, 1.0) - bar.n)
