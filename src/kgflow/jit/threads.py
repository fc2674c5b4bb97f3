"""Threads that run one compiled loop together, each on its own share of the points."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from math import prod
from typing import TypeVar

import numpy as np

Returned = TypeVar("Returned")

LINE = 16  # numbers that the processor fetches together, and so are slow for two threads to write
ARRIVALS, PRESENT, TICKETS = 0, LINE, 2 * LINE  # places in the gate. Each thread has a line for its tickets
_POINTS_PER_THREAD = 2**14  # with fewer, threads spend their time at barriers
_MOST_THREADS = 32  # by then memory sets the pace
_WATCHED_SECONDS = 0.05  # of work, before the thread pool is judged
_LEAST_SHARE = 0.7  # of a core, that each thread must get
# After CPU contention, retry all threads with a back-off of these multiples of its duration.
_PATIENCE = (1, 4, 20)

_allowed = ContextVar("threads", default=1)


def useful_threads(shape: Sequence[int]) -> int:
    """How many threads can share a field of this shape. A 1D transform is not shared."""
    return min(max(prod(shape) // _POINTS_PER_THREAD, 1), _MOST_THREADS) if len(shape) > 1 else 1


@contextmanager
def allowing_threads(threads: int) -> Iterator[None]:
    """Lets every run that starts in this context use so many threads. Outside it, a run uses one."""
    token = _allowed.set(threads)
    try:
        yield
    finally:
        _allowed.reset(token)


def threads_for(shape: Sequence[int]) -> int:
    return min(_allowed.get(), useful_threads(shape))


class ThreadPool:
    """Threads that share out work and wait for each other through `barrier.py`.

    One thread without a core holds up all the rest, so under CPU contention the pool uses fewer for a while.
    """

    def __init__(self, size: int = 1) -> None:
        self.size = self._fed = size
        self._gate = np.zeros(LINE + TICKETS + LINE * size, np.int64)[LINE:]
        self._gate[PRESENT] = 1
        self.gate = self._gate.ctypes.data
        self._elapsed = self._busy = self._retry_at = 0.0
        self._starved_spells = 0  # in a row

    @property
    def present(self) -> int:
        """How many are at work in `run`."""
        return int(self._gate[PRESENT])

    def run(self, work: Callable[[int], Returned], most: int) -> Returned:
        """`work(rank)` for up to `most` threads at once. It must release the GIL. Gives the first thread's result."""
        began = time.monotonic()
        workers = min(most, self.size if began >= self._retry_at else self._fed)
        self._gate[:] = 0
        self._gate[PRESENT] = workers
        if workers == 1:
            return work(0)
        outcomes, seconds = zip(*_together(work, workers), strict=True)
        self._review(workers, time.monotonic() - began, sum(seconds))
        return outcomes[0]

    def _review(self, workers: int, elapsed: float, busy: float) -> None:
        self._elapsed, self._busy = self._elapsed + elapsed, self._busy + busy
        if self._elapsed < _WATCHED_SECONDS:
            return
        if (cores := self._busy / self._elapsed) < _LEAST_SHARE * workers:
            patience = _PATIENCE[min(self._starved_spells, len(_PATIENCE) - 1)]
            self._fed, self._retry_at = max(int(cores), 1), time.monotonic() + patience * self._elapsed
            self._starved_spells += 1
        elif workers == self.size:
            self._starved_spells = 0
        self._elapsed = self._busy = 0.0


def _together(work: Callable[[int], Returned], workers: int) -> list[tuple[Returned, float]]:
    """Each thread's result and processor time.

    All work, or none does: one that Ctrl-C kept from starting would leave the others waiting for ever.
    """
    decided, all_started = threading.Event(), False

    def worker(rank: int) -> tuple[Returned, float]:
        decided.wait()
        if not all_started:
            raise InterruptedError
        began = time.thread_time()
        return work(rank), time.thread_time() - began

    with ThreadPoolExecutor(workers) as pool:
        try:
            futures = [pool.submit(worker, rank) for rank in range(workers)]
            all_started = True
        finally:
            decided.set()
        return [future.result() for future in futures]
