"""The one progress bar of a run."""

import os
import shutil
import tempfile
import textwrap
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TextIO

from kgflow.support.progress import FOLDER_VARIABLE, RESTART, progress_file

_ERASE = "\r\033[K"
_UNWRAPPED = "\r\033[?7l{}\033[K\033[?7h\r"  # a line that wrapped could not be erased, and some letters are wide
_TICK_SECONDS = 0.2


class Activity(NamedTuple):
    name: str
    log: str | None


def bar_line(done: int, total: int, seconds: float, names: list[str], columns: int, cells: str = "█░") -> str:
    """Names that do not fit are counted instead."""
    width = min(columns // 5, 20)
    full = int(width * done / max(total, 1))
    clock = f" {seconds // 60:.0f}:{int(seconds % 60):02}" if columns >= 60 else ""
    line = f"{cells[0] * full}{cells[1] * (width - full)} {done}/{total}{clock}  "
    for shown in range(len(names), 0, -1):
        others = f" +{len(names) - shown}" if shown < len(names) else ""
        if len(text := line + ", ".join(names[:shown]) + others) < columns:
            return text
    return (line + "".join(names[:1]))[: columns - 1]


def _columns(terminal: TextIO) -> int:
    return os.get_terminal_size(terminal.fileno()).columns or 80


def fitted(text: str, stream: TextIO) -> str:
    """The text, broken between words if it goes to a terminal. A path stays whole."""
    if not stream.isatty():
        return text
    wrapper = textwrap.TextWrapper(
        _columns(stream), subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, text.splitlines()))


class Bar:
    """A bar on the last line of a terminal. On any other stream only `say` writes anything."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.done = self.total = 0
        self.running: dict[int, Activity] = {}  # by Snakemake's job id
        self.folder: str | None = None  # where jobs say how far they are, while the bar is shown
        self.said: set[str] = set()
        self._lock, self._closed = threading.Lock(), threading.Event()

    def show(self) -> bool:
        if not self.stream.isatty() or os.environ.get("TERM") == "dumb":
            return False
        self.folder = os.environ[FOLDER_VARIABLE] = tempfile.mkdtemp(prefix="kgflow-progress-")
        threading.Thread(target=self._keep_drawing, daemon=True).start()
        return True

    def say(self, text: str) -> None:
        with self._lock:
            self.stream.write(f"{_ERASE if self.folder else ''}{fitted(text, self.stream)}\n")
            self.stream.flush()

    def say_once(self, text: str) -> None:
        if text not in self.said:
            self.said.add(text)
            self.say(text)

    def _say_restarts(self) -> None:
        """As they happen, since a job's share of the bar then goes back to 0."""
        for activity in list(self.running.values()):
            with suppress(OSError):
                lines = Path(activity.log).read_text("utf-8", "replace").split("\n")[:-1] if activity.log else []
                for line in lines:
                    if line.startswith(RESTART):
                        self.say_once(line)

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            if self.folder:
                shutil.rmtree(os.environ.pop(FOLDER_VARIABLE), ignore_errors=True)
                self.folder = None
                self.stream.write(_ERASE)
                self.stream.flush()

    def _named(self, activity: Activity) -> str:
        with suppress(OSError, ValueError):
            if self.folder and activity.log:
                fraction = float(progress_file(self.folder, Path(activity.log).stat()).read_bytes())
                return f"{activity.name} {fraction:.0%}"
        return activity.name

    def _keep_drawing(self) -> None:
        start = time.monotonic()
        cells = "█░" if self.stream.encoding.lower().startswith("utf") else "#-"
        while not self._closed.wait(_TICK_SECONDS):
            self._say_restarts()
            with self._lock, suppress(OSError):
                if self.folder:
                    columns = _columns(self.stream)
                    names = [self._named(activity) for activity in list(self.running.values())]
                    line = bar_line(self.done, self.total, time.monotonic() - start, names, columns, cells)
                    self.stream.write(_UNWRAPPED.format(line))
                    self.stream.flush()
