"""The half of a periodic domain that holds all of an even field, for the solver alone.

Its Laplacian is the periodic domain's own, as a matrix: on a small grid that costs less than the calls to an FFT. The
matrix commutes with turning the half end over end, which splits it into an odd block and an even one, and that one
again.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from kgflow.grid.base import Operator
from kgflow.grid.laplacian.operator import compiled_laplacian
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.segment import Segment
from kgflow.jit.compile import helper
from kgflow.jit.native import as_array, pack, part
from kgflow.support.arrays import Array, Indices

MOST_POINTS = 224  # of the periodic domain; above this the FFT is quicker
_ROWS = 12  # of a matrix that are summed at once, in vector registers
_MATRICES, _PARTS, _ACTED = range(3)


@dataclass(frozen=True, eq=False)
class HalfPeriodicAxis(Segment):
    """The points from the edge of a periodic domain to its middle, both included."""

    @classmethod
    def of(cls, periodic: PeriodicAxis) -> "HalfPeriodicAxis":
        return cls(periodic.x[: periodic.points // 2 + 1], periodic.dx, areas=2.0)

    @cached_property
    def unfolding(self) -> Indices:
        """For each point of the periodic domain, the point of the half that has its value."""
        return _unfolding(self.points)

    def operator(self) -> Operator:
        room = np.zeros(self.points + _ROWS)
        return Operator(half_laplacian.address, pack(_matrices(self.points, self.dx), room, room))


def _unfolding(points: int) -> Indices:
    return np.concatenate([np.arange(points), np.arange(points - 2, 0, -1)])


def _splits(size: int) -> bool:
    return size % 2 == 1 and size > 2 * _ROWS + 1


def _in_panels(matrix: Array) -> Array:
    """`_ROWS` rows at a time, column by column."""
    padded = np.pad(matrix, [(0, -len(matrix) % _ROWS), (0, 0)])
    return padded.reshape(-1, _ROWS, len(matrix)).transpose(0, 2, 1).ravel()


@lru_cache(maxsize=4)
def _matrices(points: int, dx: float) -> Array:
    """The odd block of each split, and then the last even one. They act on differences and sums, and so are halved."""
    unfolding = _unfolding(points)
    periodic = PeriodicAxis(dx * np.arange(len(unfolding), dtype=float), dx)
    matrix, blocks = periodic.laplacian(np.eye(points)[:, unfolding])[:, :points].T, []
    while _splits(len(matrix)):
        half = len(matrix) // 2
        turned = matrix[:, ::-1]
        blocks.append((matrix - turned)[:half, :half] / 2)
        matrix = (matrix + turned)[: half + 1, : half + 1] / 2
        matrix[:, half] /= 2  # the middle point is its own image
    return np.concatenate([_in_panels(block) for block in (*blocks, matrix)])


_split = helper(_splits)


@intrinsic
def _panel(context: Any, panel: Any, vector: Any, out: Any) -> Any:
    """out[:_ROWS] = panel @ vector. Numba's own loops would keep the sums in memory."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        panel, vector, out = (
            context.make_array(kind)(context, builder, value) for kind, value in zip(signature.args, args, strict=True)
        )
        column, lane = ir.VectorType(ir.DoubleType(), _ROWS), ir.IntType(32)
        first_lane = ir.Constant(ir.VectorType(lane, _ROWS), None)
        # Two sums take turns, so that neither waits for its own last addition.
        sums = [cgutils.alloca_once_value(builder, ir.Constant(column, None)) for _ in range(2)]
        with cgutils.for_range(builder, vector.nitems) as loop:
            start = builder.gep(panel.data, [builder.mul(loop.index, loop.index.type(_ROWS))])
            entries = builder.load(builder.bitcast(start, column.as_pointer()), align=8)
            factor = builder.insert_element(column(None), builder.load(builder.gep(vector.data, [loop.index])), lane(0))
            product = builder.fmul(entries, builder.shuffle_vector(factor, factor, first_lane), flags=["contract"])
            grown = builder.fadd(builder.load(sums[0]), product, flags=["contract"])
            builder.store(builder.load(sums[1]), sums[0])
            builder.store(grown, sums[1])
        total = builder.fadd(*map(builder.load, sums))
        builder.store(total, builder.bitcast(out.data, column.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.void(panel, vector, out), generate


@helper
def _multiply(matrices: Array, vector: Array, out: Array) -> int:
    """Multiplies by the first of `matrices`, and returns its size. It may write up to `_ROWS` values too many."""
    used = 0
    for row in range(0, vector.size, _ROWS):
        _panel(matrices[used:], vector, out[row:])
        used += _ROWS * vector.size
    return used


@compiled_laplacian
def half_laplacian(field: Any, result: Any, points: int, boundaries: Any, data: Any) -> None:
    phi, out = as_array(field, points), as_array(result, points)
    matrices, odd, acted = part(data, _MATRICES), part(data, _PARTS), part(data, _ACTED)
    level = phi[0]  # a constant has no Laplacian, and taking it out spares the rest its rounding
    for j in range(points):
        out[j] = phi[j] - level
    size, done = points, 0
    while _split(size):  # the even part stays in `out`
        half = size // 2
        for j in range(half):
            a, b = out[j], out[np.uint64(size - 1 - j)]
            out[j], odd[j] = a + b, a - b
        out[half] *= 2
        used = _multiply(matrices, odd[:half], acted[done:])
        matrices = matrices[used:]
        size, done = half + 1, done + half
    _multiply(matrices, out[:size], acted[done:])
    for j in range(size):
        out[j] = acted[np.uint64(done + j)]
    while size < points:
        half = size - 1
        size, done = 2 * half + 1, done - half
        for j in range(half):
            a, b = out[j], acted[np.uint64(done + j)]
            out[j], out[np.uint64(size - 1 - j)] = a + b, a - b
