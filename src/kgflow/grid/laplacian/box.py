"""∇² in a 2D or 3D grid, in compiled code: the sum of the second derivatives along each axis.

Eight lines at a time are copied into a tile, differentiated while they are in the cache, and added to the result.
So no spectrum of the whole field is ever held. Threads share out whole tiles, and their number changes nothing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kgflow.grid.base import Grid, Operator
from kgflow.grid.laplacian.operator import compiled_laplacian
from kgflow.grid.laplacian.tile import axis_data, differentiate
from kgflow.jit.barrier import NO_PIECE, Worker, meet, next_piece, present
from kgflow.jit.compile import helper
from kgflow.jit.native import as_array, as_integers, pack, part
from kgflow.jit.simd import HALF, WIDTH, get, load, put, store, transposed
from kgflow.jit.threads import ThreadPool
from kgflow.support.arrays import Array

_WORKER, _SHAPE, _TILES, _AXES = range(4)  # the parts of the data; each axis has one
_BATCH = 8  # tiles of columns that are copied together, since memory is slow to give a lone cache line
_FEWEST_PIECES = 3  # for each thread


def make_operators(axes: Sequence[Grid], pool: ThreadPool) -> list[Operator]:
    """One operator for each thread, for a field in C order over two or three `axes`."""
    shape, plans = np.array([axis.points for axis in axes]), [axis_data(axis) for axis in axes]
    tiles = np.zeros(_BATCH * WIDTH * (shape.max() + 1))
    workers = (np.array([rank, pool.gate]) for rank in range(pool.size))
    return [Operator(box_laplacian.address, pack(worker, shape, tiles, *plans)) for worker in workers]


@helper
def _along_rows(phi: Array, out: Array, points: int, tile: Array, boundaries: Array, data: Array) -> None:
    """out = φ″ along at most WIDTH consecutive rows of `points` points, which is all of `phi`."""
    lines, apart = phi.size // points, HALF * points
    quick = points - points % HALF if lines == WIDTH else 0
    for j in range(0, quick, HALF):
        a, b = load(phi, j, apart), load(phi, points + j, apart)
        a, b, c, d = transposed(a, b, load(phi, 2 * points + j, apart), load(phi, 3 * points + j, apart))
        put(tile, j, a)
        put(tile, j + 1, b)
        put(tile, j + 2, c)
        put(tile, j + 3, d)
    for j in range(quick, points):
        for lane in range(WIDTH):
            tile[WIDTH * j + lane] = phi[min(lane, lines - 1) * points + j]
    differentiate(tile, points, boundaries, data)
    for j in range(0, quick, HALF):
        a, b, c, d = transposed(get(tile, j), get(tile, j + 1), get(tile, j + 2), get(tile, j + 3))
        store(out, j, apart, a)
        store(out, points + j, apart, b)
        store(out, 2 * points + j, apart, c)
        store(out, 3 * points + j, apart, d)
    for j in range(quick, points):
        for lane in range(lines):
            out[lane * points + j] = tile[WIDTH * j + lane]


@helper
def _along_columns(
    phi: Array, out: Array, columns: Any, points: int, tiles: Array, boundaries: Array, data: Array
) -> None:
    """out += φ″ along a batch of `columns`, given by the first and the one after the last, in `points` rows."""
    (first, stop), stride, pitch = columns, phi.size // points, points + 1
    whole, rest = divmod(stop - first, WIDTH)
    ragged = first + WIDTH * whole
    for j in range(points):
        for tile in range(whole):
            put(tiles, tile * pitch + j, load(phi, j * stride + first + WIDTH * tile, HALF))
        for lane in range(WIDTH if rest else 0):
            tiles[WIDTH * (whole * pitch + j) + lane] = phi[j * stride + min(ragged + lane, stop - 1)]
    for tile in range(whole + (rest > 0)):
        differentiate(tiles[WIDTH * tile * pitch :], points, boundaries, data)
    for j in range(points):
        for tile in range(whole):
            place = j * stride + first + WIDTH * tile
            store(out, place, HALF, load(out, place, HALF) + get(tiles, tile * pitch + j))
        for lane in range(rest):
            out[j * stride + ragged + lane] += tiles[WIDTH * (whole * pitch + j) + lane]


@helper
def _do_lines(phi: Array, out: Array, axis: int, low: int, high: int, boundaries: Array, data: Any) -> None:
    """The lines from `low` up to `high` along an axis, which is the first or the last of `phi`."""
    shape, tiles, plan = as_integers(part(data, _SHAPE)), part(data, _TILES), part(data, _AXES + axis)
    points, batch = shape[axis], _BATCH * WIDTH
    if axis == shape.size - 1:
        for first in range(low, high, WIDTH):
            start, stop = first * points, (first + WIDTH) * points
            _along_rows(phi[start:stop], out[start:stop], points, tiles, boundaries[2 * axis :], plan)
    else:
        for first in range(low, high, batch):
            _along_columns(phi, out, (first, min(first + batch, high)), points, tiles, boundaries[2 * axis :], plan)


@helper
def _sweep(phi: Array, out: Array, axis: int, worker: Worker, boundaries: Array, data: Any) -> None:
    """Differentiates all the lines along an axis, in batches that are narrow enough for each thread to get several."""
    gate, _, workers = worker
    lines = phi.size // as_integers(part(data, _SHAPE))[axis]
    batch = WIDTH * max(min(lines // (WIDTH * _FEWEST_PIECES * workers), _BATCH), 1)
    batches = (lines + batch - 1) // batch
    piece = next_piece(worker, batches, np.int64(NO_PIECE))
    while piece != NO_PIECE:
        _do_lines(phi, out, axis, piece * batch, min((piece + 1) * batch, lines), boundaries, data)
        piece = next_piece(worker, batches, piece)
    meet(gate, workers)


@helper
def _sweep_planes(phi: Array, out: Array, worker: Worker, boundaries: Array, data: Any) -> None:
    """Differentiates along z and then y, while each plane is in the cache."""
    (gate, _, workers), shape = worker, as_integers(part(data, _SHAPE))
    first, y, z = np.int64(0), np.int64(1), np.int64(2)  # not literals, for each of which Numba would compile anew
    area, plane = shape[y] * shape[z], next_piece(worker, shape[0], np.int64(NO_PIECE))
    while plane != NO_PIECE:
        start, stop = plane * area, (plane + 1) * area
        _do_lines(phi[start:stop], out[start:stop], z, first, shape[y], boundaries, data)
        _do_lines(phi[start:stop], out[start:stop], y, first, shape[z], boundaries, data)
        plane = next_piece(worker, shape[0], plane)
    meet(gate, workers)


@compiled_laplacian
def box_laplacian(field: Any, result: Any, points: int, boundary_values: Any, data: Any) -> None:
    worker, shape = as_integers(part(data, _WORKER)), as_integers(part(data, _SHAPE))
    worker = (worker[1], worker[0], present(worker[1]))
    phi, out, boundaries = as_array(field, points), as_array(result, points), as_array(boundary_values, 2 * shape.size)
    if shape.size == 2:
        _sweep(phi, out, np.int64(1), worker, boundaries, data)
    else:
        _sweep_planes(phi, out, worker, boundaries, data)
    _sweep(phi, out, np.int64(0), worker, boundaries, data)
