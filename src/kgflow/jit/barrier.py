"""The barrier at which the threads of a `ThreadPool` wait, and how they share out work, in compiled code."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from kgflow.jit.compile import helper, inlined
from kgflow.jit.threads import ARRIVALS, LINE, PRESENT, TICKETS

Worker = tuple[int, int, int]  # the gate, this thread's rank, and the number of threads

NO_PIECE = -1
_BYTES = 8  # of one number in the gate
_ROUND = 2**24  # more tickets than are drawn between two barriers


def _atomic(operation: str) -> Any:
    """An atomic operation, which combines the number at an address with another and returns the old one."""

    @intrinsic
    def update(context: Any, address: Any, number: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pointer = builder.inttoptr(args[0], args[0].type.as_pointer())
            return builder.atomic_rmw(operation, pointer, args[1], "acq_rel")

        return types.int64(types.int64, types.int64), generate

    return update


_add, _raise_to = _atomic("add"), _atomic("max")


@intrinsic
def _load(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.inttoptr(args[0], args[0].type.as_pointer())
        return builder.load_atomic(pointer, "acquire", _BYTES)

    return types.int64(types.int64), generate


_sched_yield = types.ExternalFunction("sched_yield", types.int32())


@helper
def present(gate: int) -> int:
    """How many threads are at work."""
    return _load(gate + _BYTES * PRESENT)


@helper
def meet(gate: int, workers: int) -> None:
    """Wait until all the threads have come here."""
    if workers == 1:
        return
    arrivals = gate + _BYTES * ARRIVALS
    all_here = (_add(arrivals, 1) // workers + 1) * workers
    tries = 0
    while _load(arrivals) < all_here:
        tries += 1
        if tries > 2000:  # there may be fewer free cores than threads
            _sched_yield()


@helper
def _draw(gate: int, rank: int, workers: int, count: int) -> int:
    # Each barrier starts the tickets from a higher number, so that no thread need reset them.
    base = _load(gate + _BYTES * ARRIVALS) // workers * _ROUND
    for turn in range(workers):
        owner = (rank + turn) % workers
        first, stop = owner * count // workers, (owner + 1) * count // workers
        tickets = gate + _BYTES * (TICKETS + LINE * owner)
        drawn = _load(tickets) - base
        if drawn < 0:
            _raise_to(tickets, base)
        if drawn < stop - first:
            piece = first + _add(tickets, 1) - base
            if piece < stop:
                return piece
    return NO_PIECE


@inlined
def next_piece(worker: Worker, count: int, last: int) -> int:
    """One of `count` pieces of work that nobody has taken, or NO_PIECE. `last` is the one before, at first NO_PIECE.

    A thread does its own share, which is in its cache, and then helps the slower ones. They must pass a barrier before
    they share out anything else.
    """
    gate, rank, workers = worker
    if workers > 1:
        return _draw(gate, rank, workers, count)
    return last + 1 if last + 1 < count else NO_PIECE
