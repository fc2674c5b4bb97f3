"""One axis of another program's initial condition, whose boundary conditions are unknown."""

from dataclasses import dataclass

import numpy as np

from kgflow.grid.base import Grid
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.segment import Segment
from kgflow.support.arrays import Array

_ORDER = 6  # of the differences that tell whether a periodic boundary is smooth


@dataclass(frozen=True, eq=False)
class ImportedAxis(Segment):
    """Points at any spacing, joined by a quintic spline that goes on for one spacing beyond them."""

    @property
    def ends(self) -> tuple[float, float]:
        return float(2 * self.x[0] - self.x[1]), float(2 * self.x[-1] - self.x[-2])

    def interpolate(self, phi: Array, where: Array) -> Array:
        from scipy.interpolate import make_interp_spline

        return np.asarray(make_interp_spline(self.x, phi, k=5 if self.points > 5 else 3, axis=-1)(where))


def _fitting_shift(lines: Array) -> float:
    """The rise across the periodic boundary that leaves it smoothest."""
    across = np.diff(np.concatenate([lines[..., -_ORDER:], lines[..., :_ORDER]], axis=-1), _ORDER)
    of_a_step = np.diff(np.repeat([0.0, 1.0], _ORDER), _ORDER)
    return -float(np.mean(across @ of_a_step) / (of_a_step @ of_a_step))


def _roughness(lines: Array) -> float:
    return float(max(np.abs(np.diff(part, _ORDER)).max() for part in lines))  # a part at a time, to spare memory


def _joins(lines: Array, inside: float, sign: int, shift: float) -> bool:
    """Whether the periodic boundary is no rougher than the lines are `inside`."""
    across = np.concatenate([lines[..., -_ORDER:], sign * lines[..., :_ORDER] + shift], axis=-1)
    return bool(np.abs(np.diff(across, _ORDER)).max() <= 2 * inside + 1e-12 * np.abs(across).max())


def grid_of_samples(x: Array, phi: Array, pi: Array, periodic_span: tuple[float, float] | None) -> Grid:
    """The grid for lines of a field and its rate, with x last.

    It is periodic if the points fill `periodic_span` evenly and the values join up.
    """
    if periodic_span and len(x) > _ORDER:
        dx = (periodic_span[1] - periodic_span[0]) / len(x)
        even = periodic_span[0] + dx * np.arange(len(x), dtype=np.float64)
        if np.abs(x - even).max() <= 1e-4 * dx:  # x may be in single precision
            of_phi, of_pi = _roughness(phi), _roughness(pi)
            for sign, shift in ((1, 0.0), (-1, 0.0), (1, _fitting_shift(phi))):
                if _joins(phi, of_phi, sign, shift) and _joins(pi, of_pi, sign, 0.0):
                    return PeriodicAxis(even, dx, sign, shift)
    return ImportedAxis(x, float(x[-1] - x[0]) / (len(x) - 1))
