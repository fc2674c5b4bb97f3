"""The fork server of a run (see `pipeline/forkserver/launcher.py`).

It never runs a job itself, so every job starts from the same state.
"""

import gc
import marshal
import os
import select
import signal
import socket
import sys
import tempfile
import traceback
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import NamedTuple, NoReturn

from kgflow.cli.main import main
from kgflow.cli.stage import limit_threads, load_stage
from kgflow.pipeline.forkserver.client import is_own, pack, receive_number
from kgflow.support import provenance

_LIKELY_STAGES = ["simulate", "netcdf", "entropy", "gif", "figures"]  # loaded until the run says which are due
_POLL_SECONDS = 0.2  # a job reports its own end, so this delays only the news of a crash
# What these stages import only once they run.
_LATE_IMPORTS = {
    "diagnostics": ["kgflow.studies.simulation"],
    "figures": ["matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf", "fontTools.subset"],
}


class JobRequest(NamedTuple):
    streams: list[int]
    words: list[str]  # `stage`, its name, and its options
    folder: str
    environment: dict[str, str]


def _read_request(connection: socket.socket) -> JobRequest:
    _, streams, _, _ = socket.recv_fds(connection, 1, 3)
    size = receive_number(connection) or 0
    with connection.makefile("rb") as file:
        return JobRequest(streams, *marshal.loads(file.read(size)))


@cache
def _load(stage: str) -> None:
    """Imports what the stage needs, and does once what each of its jobs would otherwise do first."""
    with suppress(Exception, SystemExit):  # the job will meet the same fault, and report it
        load_stage(stage)
        for module in _LATE_IMPORTS.get(stage, ()):
            import_module(module)
        provenance.versions()
        provenance.commit()
        if stage == "simulate":
            import_module("kgflow.config.scenario").Scenario.model_rebuild()
        if stage == "figures":
            import_module("kgflow.plots.style").warm_up()


def _interrupt_once(number: int, frame: object) -> None:
    """Ctrl-C arrives twice: from the terminal, and from the client."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt


def _run(request: JobRequest) -> int:
    """Runs a job as a process of its own would have, in the client's folder and environment."""
    for number, stream in enumerate(request.streams):
        os.dup2(stream, number)
        os.close(stream)
    # The old objects remember whether their files could seek.
    sys.stdout, sys.stderr = (
        open(number, "w", buffering=1, errors="backslashreplace", closefd=False)  # noqa: SIM115
        for number in (1, 2)
    )
    try:
        os.chdir(request.folder)
        os.environ.clear()
        os.environ.update(request.environment)
        tempfile.tempdir = None
        return main(request.words)
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except Exception:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()


class Server:
    def __init__(self, listener: socket.socket) -> None:
        self.listener = listener
        self.to_load = list(_LIKELY_STAGES)
        self.jobs: dict[socket.socket, int] = {}  # process ids, by the connection to their clients
        self.is_interruptible = signal.signal(signal.SIGINT, signal.SIG_IGN) != signal.SIG_IGN

    def serve(self) -> None:
        while True:
            patience = 0 if self.to_load else _POLL_SECONDS if self.jobs else None
            ready, _, _ = select.select([sys.stdin, self.listener, *self.jobs], [], [], patience)
            self._collect_jobs(abandoned=ready)
            if sys.stdin in ready:
                if not (news := os.read(sys.stdin.fileno(), 2**16)):
                    break
                self.to_load = news.decode().split()
            elif self.listener in ready:
                self._accept()
            elif self.to_load:
                _load(self.to_load.pop(0))
        for job in self.jobs.values():  # the run has died. A simulation takes this chance to save its state
            os.kill(job, signal.SIGTERM)

    def _collect_jobs(self, abandoned: list[object]) -> None:
        """A client sends nothing after its request, so a connection that can be read is one that has closed."""
        for connection, job in list(self.jobs.items()):
            if connection in abandoned:
                os.kill(job, signal.SIGKILL)
            ended, status = os.waitpid(job, 0 if connection in abandoned else os.WNOHANG)
            if ended:
                del self.jobs[connection]
                with connection, suppress(OSError):
                    connection.sendall(pack(os.waitstatus_to_exitcode(status)))

    def _accept(self) -> None:
        connection, _ = self.listener.accept()
        try:
            if not is_own(connection):
                raise PermissionError
            request = _read_request(connection)
        except (OSError, EOFError, ValueError):
            connection.close()
            return
        _load(request.words[1])
        gc.freeze()  # or a job's collector would touch, and so copy, every page
        if job := os.fork():
            self.jobs[connection] = job
            for stream in request.streams:
                os.close(stream)
        else:
            self._become_job(connection, request)

    def _become_job(self, connection: socket.socket, request: JobRequest) -> NoReturn:
        status = 1
        try:
            for other in (self.listener, *self.jobs):
                other.close()
            if self.is_interruptible:
                signal.signal(signal.SIGINT, _interrupt_once)
            gc.enable()
            connection.sendall(pack(os.getpid()))
            status = _run(request)
            connection.sendall(pack(status))
        finally:
            os._exit(status)


if __name__ == "__main__":
    server = Server(socket.socket(fileno=int(sys.argv[1])))
    gc.disable()
    limit_threads(1)
    server.serve()
