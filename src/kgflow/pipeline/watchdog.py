"""A small process that ends a run's local jobs when the run is terminated or killed.

Every process that a job starts inherits a variable that names the run, whatever its parent or its group later becomes.
The watchdog waits on a pipe from the run, which closes however that ends.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

_DISMISSED = b"d"
_GRACE_SECONDS = 10  # in which a simulation saves its checkpoint


class Watchdog:
    def __init__(self) -> None:
        self.variable = f"KGFLOW_RUN_{os.urandom(8).hex()}"
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        command = [sys.executable, "-P", str(Path(__file__)), self.variable, str(os.getpid())]
        quiet = subprocess.DEVNULL
        self.process = subprocess.Popen(
            command, bufsize=0, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
        )
        os.environ[self.variable] = "1"

    def end_jobs(self) -> None:
        if self.process and self.process.stdin:
            self.process.stdin.close()

    def dismiss(self) -> None:
        """If it was told to end the jobs, this waits until it has."""
        if self.process and self.process.stdin:
            del os.environ[self.variable]
            with suppress(OSError, ValueError), self.process.stdin:
                self.process.stdin.write(_DISMISSED)
            self.process.wait()
            self.process = None


def _jobs_of(variable: str, run: int) -> list[Any]:
    import psutil

    processes = psutil.process_iter(["environ"])  # which is None for another user's process, and for one that has ended
    return [process for process in processes if variable in (process.info["environ"] or ()) and process.pid != run]


def _end_jobs(variable: str, run: int) -> None:
    import psutil

    deadline, warned = time.monotonic() + _GRACE_SECONDS, set()
    while (jobs := _jobs_of(variable, run)) and time.monotonic() < deadline + 1:
        for job in jobs:
            with suppress(psutil.Error):
                if time.monotonic() > deadline:
                    job.kill()
                elif job not in warned:
                    job.terminate()
            warned.add(job)
        time.sleep(0.1)


if __name__ == "__main__" and os.read(sys.stdin.fileno(), 1) != _DISMISSED:
    _end_jobs(sys.argv[1], int(sys.argv[2]))
