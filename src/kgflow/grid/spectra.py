"""How the mean square of a field is shared among its wavenumbers.

Each axis has a real, orthonormal basis of waves that suits its ends, so Parseval's theorem holds to rounding.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from kgflow.grid.base import Grid
from kgflow.grid.bounded import BoundedAxis
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.slabs import slabs
from kgflow.support.arrays import Array

NO_RADIAL_SPECTRUM = "a radial grid holds no plane waves, and so has no power spectrum; use a line, or a 2D or 3D grid."


class Shells(NamedTuple):
    """Spherical shells in k. Each holds the waves whose |k| is nearest to its own `k`."""

    k: Array
    power: Array
    waves: Array  # how many there are


class _Basis(NamedTuple):
    k: Array
    spacing: float
    transform: Callable[[Array], Array]


def _periodic_basis(periodic: PeriodicAxis) -> _Basis:
    """Hartley's cos kx + sin kx."""

    def transform(lines: Array) -> Array:
        modes = np.fft.fft(lines if periodic.sign > 0 else lines * periodic.twist, norm="ortho")
        return modes.real - modes.imag

    orders, spacing = np.arange(periodic.points) + (periodic.sign < 0) / 2, 2 * np.pi / periodic.period
    return _Basis(spacing * np.minimum(orders, periodic.points - orders), spacing, transform)


def _odd_ends(axis: Grid) -> list[bool]:
    """Where the field runs smoothly into its negative image. At any other end, cosines leave the shorter tail."""
    return (
        [boundary.fixed and boundary.smooth for boundary in axis.boundaries]
        if isinstance(axis, BoundedAxis)
        else [False, False]
    )


def _basis(axis: Grid) -> _Basis:
    if isinstance(axis, PeriodicAxis):
        return _periodic_basis(axis)
    from scipy import fft

    left, right = _odd_ends(axis)
    series, kind = fft.dst if left else fft.dct, 2 if left == right else 4
    orders, spacing = np.arange(axis.points, dtype=np.float64) + (left + right) / 2, np.pi / (axis.points * axis.dx)
    return _Basis(spacing * orders, spacing, lambda lines: series(lines, kind, norm="ortho"))


def _boundary_line(axis: Grid) -> Array | None:
    """The straight line through the values of the boundaries at which sines are used."""
    if not isinstance(axis, BoundedAxis) or not any(odd := _odd_ends(axis)):
        return None
    levels = [boundary.level for boundary, is_odd in zip(axis.boundaries, odd, strict=True) if is_odd]
    return np.interp(axis.x, axis.ends, [levels[0], levels[-1]])


def _background(box: Grid) -> list[Array]:
    """Terms that no sum of the waves can hold: the slope of each shifted axis, and the boundaries' values."""
    terms = {index: axis.ramp for index, axis in enumerate(box.axes) if isinstance(axis, PeriodicAxis) and axis.shift}
    lines = [(index, line) for index, axis in enumerate(box.axes) if (line := _boundary_line(axis)) is not None]
    terms |= dict(lines[:1])  # boundaries that meet have the same value
    return [term.reshape(-1, *[1] * (len(box.axes) - 1 - index)) for index, term in terms.items()]


def shell_power(box: Grid, phi: Array, weight: Callable[[Array], Array] | None = None) -> Shells:
    """The power in each shell for one snapshot. The powers add up to the mean square of φ less its background.

    A `weight` multiplies that of each wave. It is a function of the squared frequency that the wave has without a mass.
    """
    bases, modes = [_basis(axis) for axis in box.axes], reduce(np.subtract, _background(box), phi)
    for index, basis in enumerate(bases):
        modes = box.along(index, modes, basis.transform)
    # Narrower shells would hold the waves of one axis and of another by turns. A thin axis must not widen them all.
    spacings = [basis.spacing for basis in bases]
    spacing = max(own for own in spacings if own <= 2.001 * min(spacings))
    first, *others = ((basis.k / spacing) ** 2 for basis in bases)

    def shell_of(squares: Array) -> Array:
        return (np.sqrt(squares) + 0.5 + 1e-9).astype(np.intp)  # a wave between two shells is in the outer

    across = reduce(np.add.outer, others, np.zeros(()))
    count = int(shell_of(first.max() + across.max())) + 1
    power, waves = np.zeros((2, count))
    along, *frequencies = (axis.frequency_of(basis.k) ** 2 for axis, basis in zip(box.axes, bases, strict=True))
    for rows in slabs(box.shape):
        weights = weight(reduce(np.add.outer, frequencies, along[rows])).ravel() if weight else 1
        shells = shell_of(np.add.outer(first[rows], across)).ravel()
        power += np.bincount(shells, weights * modes[rows].ravel() ** 2, count)
        waves += np.bincount(shells, minlength=count)
    return Shells(spacing * np.arange(count, dtype=np.float64), power / box.points, waves)
