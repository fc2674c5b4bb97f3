"""The second derivative along eight lines at once, in compiled code. Row j of a tile holds point j of each line.

The operator is real, so two lines pass through it as the real and imaginary parts of one. Between boundaries, every
other point of the mirrored line is transformed: each mode then holds two waves, which its partner tells apart. A length
that `tile_fft` cannot take goes line by line through the axis's own operator.
"""

from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.base import Grid
from kgflow.grid.bounded import BoundedAxis
from kgflow.grid.laplacian import tile_fft
from kgflow.grid.laplacian.multiplier import radices_of
from kgflow.grid.mirror import JUMPS, NEAR
from kgflow.grid.periodic import PeriodicAxis
from kgflow.jit.compile import helper
from kgflow.jit.native import as_complex, as_integers, call, pack, part
from kgflow.jit.simd import WIDTH, SimdVector, get, put, spread
from kgflow.support.arrays import Array, Indices

_NOTHING = np.zeros(0)


class AxisPlan(NamedTuple):
    """The parts of an axis's data. What an axis does not need is empty."""

    work: Array
    address: Any = _NOTHING  # of the operator for one line
    line_data: Array = _NOTHING
    radices: Any = _NOTHING
    forward: Any = _NOTHING  # twiddles
    backward: Any = _NOTHING
    symbol: Array = _NOTHING  # by row of the transform
    ramp: Array = _NOTHING
    phase: Any = _NOTHING  # by row, before the transform
    order: Any = _NOTHING  # the point that each row takes
    partner: Any = _NOTHING  # the row that is mixed with each
    mixing: Any = _NOTHING
    left: Array = _NOTHING  # a boundary's stencils, and the value that φ = 1 gives it
    left_shapes: Array = _NOTHING
    right: Array = _NOTHING
    right_shapes: Array = _NOTHING


_WORK, _ADDRESS, _LINE_DATA, _RADICES, _FORWARD, _BACKWARD, _SYMBOL, _RAMP, _PHASE = range(9)
_ORDER, _PARTNER, _MIXING, _LEFT, _RIGHT = 9, 10, 11, 12, 14


def _for_periodic_axis(plan: AxisPlan, periodic: PeriodicAxis, modes: Indices) -> AxisPlan:
    orders = np.fft.fftfreq(periodic.points, 1 / periodic.points)[modes] + (periodic.sign < 0) / 2
    return plan._replace(
        symbol=-((2 * np.pi / periodic.period * orders) ** 2) / periodic.points,
        ramp=periodic.ramp if periodic.shift else _NOTHING,
        phase=periodic.twist if periodic.sign < 0 else _NOTHING,
    )


def _for_boundaries(plan: AxisPlan, line: BoundedAxis, modes: Indices) -> AxisPlan:
    points, mirror = line.points, line.mirror
    twisted = mirror.periodic.sign < 0
    signs = mirror.doubled(np.ones(points))[::2]
    symbol, mixing = (own / (points * line.dx**2) for own in mirror.halved_second(modes))
    boundaries = {}
    for side, name in enumerate(("left", "right")):
        if (stencils := line.stencils(side)) is not None:
            boundaries[name] = np.append(stencils, line.boundaries[side].of_a_constant)
            boundaries[f"{name}_shapes"] = mirror.terms(side).second.T / line.dx**2
    return plan._replace(
        work=np.zeros(WIDTH * points),
        symbol=symbol,
        mixing=mixing,
        partner=np.argsort(modes)[(-modes - twisted) % points],
        order=np.abs(mirror.doubled(np.arange(points))[::2]),
        phase=signs * np.exp(-1j * np.pi * twisted * np.arange(points) / points),
        **boundaries,
    )


def axis_data(axis: Grid) -> Array:
    """The data for `differentiate`. They include scratch space, so each thread needs its own."""
    radices = radices_of(axis.points)
    if not radices:
        address, data = axis.operator()
        return pack(*AxisPlan(np.zeros(2 * axis.points), np.array([address]), data))
    twiddles, modes = tile_fft.twiddles(radices), tile_fft.mode_order(radices)
    plan = AxisPlan(_NOTHING, radices=np.array(radices), forward=twiddles, backward=twiddles.conj())
    if isinstance(axis, PeriodicAxis):
        return pack(*_for_periodic_axis(plan, axis, modes))
    assert isinstance(axis, BoundedAxis)
    return pack(*_for_boundaries(plan, axis, modes))


@helper
def _line_by_line(tile: Array, points: int, boundaries: Array, data: Array) -> None:
    line, result = part(data, _WORK), part(data, _WORK)[points:]
    for lane in range(WIDTH):
        for j in range(points):
            line[j] = tile[WIDTH * j + lane]
        call(as_integers(part(data, _ADDRESS))[0], (line, result, points, boundaries, part(data, _LINE_DATA)))
        for j in range(points):
            tile[WIDTH * j + lane] = result[j]


@helper
def _filter(z: Array, points: int, data: Array) -> None:
    """Transform, multiply by the symbol, and transform back."""
    radices, symbol = as_integers(part(data, _RADICES)), part(data, _SYMBOL)
    partner, mixing = as_integers(part(data, _PARTNER)), as_complex(part(data, _MIXING))
    fused = partner.size == 0 and radices[-1] == 4
    passes = radices[: radices.size - fused]
    tile_fft.transform(z, points, passes, as_complex(part(data, _FORWARD)), np.bool_(False))
    if fused:
        tile_fft.multiply_in_fours(z, symbol)
    elif partner.size == 0:
        for row in range(points):
            put(z, row, get(z, row) * symbol[row])
    else:
        for row in range(points):
            other = partner[row]
            if other >= row:
                a, b = get(z, row), get(z, other)
                put(z, row, a * symbol[row] + b * mixing[row])
                put(z, other, b * symbol[other] + a * mixing[other])
    tile_fft.transform(z, points, passes, as_complex(part(data, _BACKWARD)), np.bool_(True))


@helper
def _on_periodic_axis(tile: Array, points: int, data: Array) -> None:
    ramp, phase = part(data, _RAMP), as_complex(part(data, _PHASE))
    for row in range(ramp.size):
        put(tile, row, get(tile, row) - spread(ramp[row]))
    for row in range(phase.size):
        put(tile, row, get(tile, row) * phase[row])
    _filter(tile, points, data)
    for row in range(phase.size):
        put(tile, row, get(tile, row) * phase[row].conjugate())


@helper
def _jumps(
    tile: Array, first: int, inward: int, stencils: Array, value: float, level: SimdVector
) -> tuple[SimdVector, ...]:
    """The jumps at the boundary beside the row `first`."""
    if stencils.size == 0:
        return level, level, level  # which nothing reads
    g = spread(value) - level * stencils[-1]
    a, b, c = g * stencils[0], g * stencils[1 + NEAR], g * stencils[2 + 2 * NEAR]
    for j in range(NEAR):
        height = get(tile, first + inward * j) - level
        a = a + height * stencils[1 + j]
        b = b + height * stencils[2 + NEAR + j]
        c = c + height * stencils[3 + 2 * NEAR + j]
    return a, b, c


assert JUMPS == 3  # `_jumps` and `_correct` spell them out, so that they stay in registers


@helper
def _correct(tile: Array, jumps: tuple[SimdVector, ...], shapes: Array) -> None:
    a, b, c = jumps
    for row in range(shapes.size // JUMPS):
        put(tile, row, get(tile, row) + a * shapes[3 * row] + b * shapes[3 * row + 1] + c * shapes[3 * row + 2])


@helper
def _between_boundaries(tile: Array, points: int, boundaries: Array, data: Array) -> None:
    z, order, phase = part(data, _WORK), as_integers(part(data, _ORDER)), as_complex(part(data, _PHASE))
    level = get(tile, points - 1)  # a constant has no Laplacian, and taking it out spares the rest its rounding
    left = _jumps(tile, np.int64(0), np.int64(1), part(data, _LEFT), boundaries[0], level)
    right = _jumps(tile, points - 1, np.int64(-1), part(data, _RIGHT), boundaries[1], level)
    for row in range(points):
        put(z, row, (get(tile, order[row]) - level) * phase[row])
    _filter(z, points, data)
    for row in range(points):
        put(tile, order[row], get(z, row) * phase[row].conjugate())
    _correct(tile, left, part(data, _LEFT + 1))
    _correct(tile, right, part(data, _RIGHT + 1))


@helper
def differentiate(tile: Array, points: int, boundaries: Array, data: Array) -> None:
    """Takes the second derivative in place. `boundaries` starts with the values at this axis's two boundaries."""
    if part(data, _ADDRESS).size:
        _line_by_line(tile, points, boundaries, data)
    elif part(data, _ORDER).size:
        _between_boundaries(tile, points, boundaries, data)
    else:
        _on_periodic_axis(tile, points, data)
