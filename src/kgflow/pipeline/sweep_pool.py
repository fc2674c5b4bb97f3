"""The runs of a sweep on several cores, for `kgflow.sweep`.

The workers are fresh Python processes, since `multiprocessing` would import the user's script again, and a fork is
not safe in a notebook. The calling process computes too, so a short sweep never waits for them to start.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Lock, Thread

from kgflow.studies.sweeps.store import open_sweep
from kgflow.support.progress import progress

_LAUNCH = Path(__file__).with_name("launch.py")
_MOST_AT_ONCE = 32  # runs
_POLL_SECONDS = 0.01


class _RunQueue:
    """Hands out ranges of runs. They shrink towards the end, so that all workers finish together."""

    def __init__(self, size: int, workers: int) -> None:
        self.size, self.workers, self.lock = size, workers, Lock()
        self.taken = self.done = 0

    def take(self) -> range:
        with self.lock:
            count = min(max((self.size - self.taken) // (4 * self.workers), 1), _MOST_AT_ONCE)
            numbers = range(self.taken, min(self.taken + count, self.size))
            self.taken = numbers.stop
            return numbers

    def finish(self, count: int) -> None:
        with self.lock:
            self.done += count


def _feed(worker: "subprocess.Popen[bytes]", queue: _RunQueue) -> None:
    """If the worker dies, its runs still count as done: the tables compute whatever is missing."""
    assert worker.stdin and worker.stdout
    is_ready = bool(worker.stdout.readline())
    while is_ready and (numbers := queue.take()):
        with suppress(OSError):
            worker.stdin.write(b"%d %d\n" % (numbers.start, numbers.stop))
        is_ready = bool(worker.stdout.readline())
        queue.finish(len(numbers))


@contextmanager
def _worker(definition: Path, queue: _RunQueue) -> Iterator[None]:
    command = [sys.executable, "-P", str(_LAUNCH), "stage", "sweep_worker", "-i", str(definition)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as process:
        feeder = Thread(target=_feed, args=(process, queue))
        feeder.start()
        try:
            yield
        finally:
            process.kill()
            feeder.join()


def compute_runs(definition: Path, cores: int) -> None:
    """Stores every run of the sweep that a sweep.json defines."""
    sweep, store = open_sweep(definition)
    queue = _RunQueue(sweep.size, cores)
    with ExitStack() as stack, progress("sweeping") as report:
        for _ in range(min(cores, sweep.size) - 1):
            stack.enter_context(_worker(definition, queue))
        while numbers := queue.take():
            for _ in store.complete(numbers):
                queue.finish(1)
                report(queue.done / sweep.size)
        while queue.done < sweep.size:
            time.sleep(_POLL_SECONDS)
            report(queue.done / sweep.size)
        report(1)
