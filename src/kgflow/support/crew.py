"""Threads that run one compiled loop together, each on its own share of the points."""

import threading
from collections.abc import Callable
from typing import TypeVar

import numpy as np

Outcome = TypeVar("Outcome")


class Crew:
    """Its members wait for each other by `native.meet(gate, size)`."""

    def __init__(self, size: int = 1) -> None:
        self.size = size
        self._arrivals = np.zeros(16, np.int64)  # a cache line to itself
        self.gate = self._arrivals[8:].ctypes.data

    def run(self, work: Callable[[int], Outcome], members: int) -> Outcome:
        """`work(member)` for each member at once. It must release the GIL. Gives the first member's result."""
        if members == 1:
            return work(0)
        self._arrivals[:] = 0
        others = [threading.Thread(target=work, args=(member,), daemon=True) for member in range(1, members)]
        for thread in others:
            thread.start()
        outcome = work(0)
        for thread in others:
            thread.join()
        return outcome
