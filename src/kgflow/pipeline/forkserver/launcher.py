"""A run's fork server, which loads the libraries once and forks for each job.

Loading them takes longer than most jobs do. `cli/fork_server.py` is that process, and `client.py` the command that
a rule calls. Where there is no fork server, the same command runs the job by itself.
"""

import atexit
import os
import shlex
import socket
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from kgflow.pipeline.forkserver.client import ADDRESS_VARIABLE

CLIENT = f"{shlex.quote(sys.executable)} -I -S {shlex.quote(str(Path(__file__).with_name('client.py')))}"


class ForkServer:
    """It ends when its standard input closes, and so with this process however that ends."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> bool:
        """Whether there is one now. Elsewhere than on Linux, system libraries do not survive a fork."""
        if self.process is None and sys.platform == "linux" and not os.environ.get("KGFLOW_PLAIN_JOBS"):
            with suppress(OSError):
                self._launch()
        return self.process is not None

    def start_early(self) -> None:
        """Starts before it is known that any job is due, if another core can load the libraries meanwhile."""
        if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1:
            self.start()

    def _launch(self) -> None:
        address = f"kgflow-{os.urandom(16).hex()}"
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(f"\0{address}")  # an abstract name, which leaves no file behind
            listener.listen(socket.SOMAXCONN)
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "kgflow.cli.fork_server", str(listener.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
                bufsize=0,
            )
        os.environ[ADDRESS_VARIABLE] = address
        atexit.register(self.stop)

    def expect(self, stages: Iterable[str]) -> None:
        """Name the stages that are due, in order, to be loaded while earlier jobs run."""
        if self.process and self.process.stdin:
            with suppress(OSError):
                self.process.stdin.write(" ".join(dict.fromkeys(stages)).encode() + b"\n")

    def stop(self) -> None:
        if self.process:
            with self.process:
                self.process.kill()
            self.process = None
            os.environ.pop(ADDRESS_VARIABLE, None)


FORK_SERVER = ForkServer()
