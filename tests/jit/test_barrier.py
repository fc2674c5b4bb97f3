"""Workers of a pool share out pieces of work."""

import numba
import numpy as np
import pytest

from kgflow.jit.barrier import NO_PIECE, meet, next_piece
from kgflow.jit.threads import ThreadPool


@numba.njit(nogil=True)
def take_pieces(team, counts, idle, taken):
    """A round for each count. The thread `idle` asks for no work."""
    gate, rank, workers = team
    for turn, count in enumerate(counts):
        piece = NO_PIECE if rank == idle else next_piece(team, count, np.int64(NO_PIECE))
        while piece != NO_PIECE:
            taken[rank, turn, piece] += 1
            piece = next_piece(team, count, piece)
        meet(gate, workers)


@pytest.mark.parametrize(("workers", "idle"), [(1, -1), (2, -1), (5, -1), (2, 0), (3, 1)])
def test_each_piece_is_taken_once_even_if_a_member_lags(workers, idle):
    pool, counts = ThreadPool(workers), np.random.default_rng(0).integers(0, 300, 200)
    taken = np.zeros((workers, len(counts), 300), np.int64)
    pool.run(lambda rank: take_pieces((pool.gate, rank, workers), counts, idle, taken), workers)
    assert np.array_equal(taken.sum(axis=0), np.arange(300) < counts[:, None])
