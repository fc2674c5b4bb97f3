"""The half of a small periodic domain that holds all of an even field, for the solver alone.

Its Laplacian is the periodic domain's own, as a matrix: on so few points that costs half as much as an FFT. The matrix
commutes with turning the half end over end. So each point is paired with its image, and the sums and the differences
each have a block of their own.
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
from kgflow.jit.native import as_array, pack, part
from kgflow.jit.simd import WIDTH, get, put, spread
from kgflow.support.arrays import Array, Indices

_MOST_ROWS = 48  # of a block. With more, the two no longer fit in the fastest cache
MOST_POINTS = 4 * _MOST_ROWS - 2  # of the periodic domain
_SUMS, _DIFFERENCES, _ROOM = range(3)  # the parts of the data


def _pairs(points: int) -> Indices:
    """The points of the first quarter, and then their images. The last pair is repeated to fill a vector."""
    first = np.arange(points // 4 + 1)
    first = np.pad(first, (0, -len(first) % WIDTH), "edge")
    return np.concatenate([first, points // 2 - first])


@dataclass(frozen=True, eq=False)
class HalfPeriodicAxis(Segment):
    """The points from the edge of a periodic domain of `whole` points to its middle, in the order of `folding`."""

    whole: int = 0

    @classmethod
    def of(cls, periodic: PeriodicAxis) -> "HalfPeriodicAxis":
        return cls(periodic.x[_pairs(periodic.points)], periodic.dx, whole=periodic.points)

    @cached_property
    def folding(self) -> Indices:
        """For each of its points, the point of the periodic domain that it stands for."""
        return _pairs(self.whole)

    @cached_property
    def unfolding(self) -> Indices:
        """For each point of the periodic domain, the point of the half that has its value."""
        firsts = np.unique(self.folding, return_index=True)[1]
        return np.concatenate([firsts, firsts[-2:0:-1]])

    @cached_property
    def weights(self) -> Array:
        return np.bincount(self.unfolding, np.full(self.whole, self.dx), self.points).astype(float)

    def operator(self) -> Operator:
        return Operator(half_laplacian.address, pack(*_blocks(self.whole, self.dx), np.zeros(self.points)))


@lru_cache(maxsize=4)
def _blocks(points: int, dx: float) -> tuple[Array, Array]:
    """For the sums and for the differences: what each of them adds to the Laplacian in the first quarter."""
    periodic, first = PeriodicAxis(dx * np.arange(points, dtype=float), dx), np.arange(points // 4 + 1)
    half, rows = np.minimum(np.arange(points), np.arange(points, 0, -1)), np.split(_pairs(points), 2)[0]
    own, image = 1.0 * (half == first[:, None]), 1.0 * (half == points // 2 - first[:, None])
    sums, differences = (periodic.laplacian(unit / 2)[:, rows] for unit in (np.maximum(own, image), own - image))
    return sums, differences


@intrinsic
def _multiply(context: Any, block: Any, vector: Any) -> Any:
    """vector = vector @ block, with the whole result in registers. Numba's own loops would keep it in memory."""

    def for_size(builder: Any, block: Any, vector: Any, size: int) -> None:
        wide, lane, index = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32), block.nitems.type
        totals = [cgutils.alloca_once_value(builder, wide(None)) for _ in range(size // WIDTH)]

        def place(start: Any, number: int) -> Any:
            return builder.bitcast(builder.gep(start, [index(number * WIDTH)]), wide.as_pointer())

        with cgutils.for_range(builder, builder.udiv(block.nitems, index(size))) as loop:
            row = builder.gep(block.data, [builder.mul(loop.index, index(size))])
            factor = builder.insert_element(wide(None), builder.load(builder.gep(vector.data, [loop.index])), lane(0))
            factors = builder.shuffle_vector(factor, factor, ir.VectorType(lane, WIDTH)(None))
            for number, total in enumerate(totals):
                product = builder.fmul(builder.load(place(row, number), align=8), factors, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for number, total in enumerate(totals):
            builder.store(builder.load(total), place(vector.data, number), align=8)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block, vector = (
            context.make_array(kind)(context, builder, own) for kind, own in zip(signature.args, args, strict=True)
        )
        for size in range(WIDTH, _MOST_ROWS + 1, WIDTH):
            with builder.if_then(builder.icmp_signed("==", vector.nitems, vector.nitems.type(size))):
                for_size(builder, block, vector, size)
        return context.get_dummy_value()

    return types.void(block, vector), generate


@compiled_laplacian
def half_laplacian(field: Any, result: Any, points: int, boundaries: Any, data: Any) -> None:
    phi, out, room, rows = as_array(field, points), as_array(result, points), part(data, _ROOM), points // (2 * WIDTH)
    level = spread(2 * phi[0])  # a constant has no Laplacian, and taking it out spares the rest its rounding
    for row in range(rows):
        own, image = get(phi, row), get(phi, rows + row)
        put(room, row, own + image - level)
        put(room, rows + row, own - image)
    _multiply(part(data, _SUMS), room[: points // 2])
    _multiply(part(data, _DIFFERENCES), room[points // 2 :])
    for row in range(rows):
        even, odd = get(room, row), get(room, rows + row)
        put(out, row, even + odd)
        put(out, rows + row, even - odd)
