"""One axis of another program's data, whose boundary conditions are unknown."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from kgflow.grid.base import Grid
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.segment import Segment
from kgflow.support.arrays import Array

_EVEN = 1e-3  # of a spacing: coordinates may be rounded to single precision, or to a few decimals
_SAME = 1e-6  # of the field's size
_MOST_DIGITS = 7
_CLEAR_LEAD = 2  # a length with so many digits fewer than the other is clearly the one that was meant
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
    return float(max(np.abs(np.diff(part, _ORDER)).max() for part in np.atleast_2d(lines)))  # in parts, to spare memory


def _joins(lines: Array, inside: float, sign: int, shift: float) -> bool:
    """Whether the periodic boundary is no rougher than the lines are `inside`."""
    across = np.concatenate([lines[..., -_ORDER:], sign * lines[..., :_ORDER] + shift], axis=-1)
    return bool(np.abs(np.diff(across, _ORDER)).max() <= 2 * inside + 1e-12 * np.abs(across).max())


def _periodicity_of(phi: Array, pi: Array | None) -> tuple[int, float] | None:
    """The sign and the shift with which the lines join up one spacing after their last point. None if they do not."""
    if phi.shape[-1] <= _ORDER:
        return None
    of_phi, of_pi = _roughness(phi), 0.0 if pi is None else _roughness(pi)
    for sign, shift in ((1, 0.0), (-1, 0.0), (1, _fitting_shift(phi))):
        if _joins(phi, of_phi, sign, shift) and (pi is None or _joins(pi, of_pi, sign, 0.0)):
            return sign, shift
    return None


def _repeats_first_point(phi: Array, pi: Array | None) -> tuple[int, float] | None:
    """As `_periodicity_of`, for lines whose last point is the periodic image of their first."""
    found = _periodicity_of(phi[..., :-1], None if pi is None else pi[..., :-1])
    is_image = found and np.abs(found[0] * phi[..., 0] + found[1] - phi[..., -1]).max() <= _SAME * np.abs(phi).max()
    return found if is_image else None


def grid_of_samples(x: Array, phi: Array, pi: Array, periodic_span: tuple[float, float] | None) -> Grid:
    """The grid for lines of a field and its rate, with x last.

    It is periodic if the values join up, and the points fill `periodic_span` evenly: at the cells' edges or centres, or
    with both ends, in which case the grid lacks the last point.
    """
    for count, periodicity_of in (
        ((len(x), _periodicity_of), (len(x) - 1, _repeats_first_point)) if periodic_span else ()
    ):
        assert periodic_span
        dx = (periodic_span[1] - periodic_span[0]) / count
        offset = round(2 * (x[0] - periodic_span[0]) / dx) / 2
        even = periodic_span[0] + dx * (offset + np.arange(len(x), dtype=np.float64))
        fills = 0 <= offset <= count + 1 - len(x) and np.abs(x - even).max() <= _EVEN * dx
        if fills and (found := periodicity_of(phi, pi)):
            return PeriodicAxis(even[:count], dx, *found)
    return ImportedAxis(x, float(x[-1] - x[0]) / (len(x) - 1))


def fits_periodic_attrs(line: Grid, phi: Array, pi: Array | None) -> bool:
    """Whether lines fit the periodic condition of this axis, if it has one."""
    if not isinstance(line, PeriodicAxis) or line.closed or line.points <= _ORDER:
        return True
    return _joins(phi, _roughness(phi), line.sign, line.shift)


def _digits(length: float) -> int:
    """The fewest significant digits that give a length, or the length over π."""
    for digits in range(1, _MOST_DIGITS):
        if any(abs(float(f"{own:.{digits}g}") / own - 1) < 1e-6 for own in (length, length / np.pi)):
            return digits
    return _MOST_DIGITS


def axis_attrs_from_data(
    name: str, x: Array, phi: Array, pi: Array | None, period: Any = None
) -> tuple[dict[str, Any] | None, str]:
    """The attributes of a periodic axis that ends one spacing after its last point, or None if it ends at that point.

    The coordinate's own `period` decides, if it has one. Else the values do. Where they allow both, the rounder length
    is taken, and the second result says so if that was a close call.
    """
    span, dx = float(x[-1] - x[0]), float(x[-1] - x[0]) / (len(x) - 1)
    periodicity, note = _periodicity_of(phi, pi), ""
    lead = _digits(span) - _digits(span + dx)
    if isinstance(period, Real):
        is_open = abs(float(period) - span - dx) < dx / 2
    elif periodicity and _repeats_first_point(phi, pi):
        is_open = lead > 0
        if abs(lead) < _CLEAR_LEAD:
            taken, other = (span + dx, span) if is_open else (span, span + dx)
            note = (
                f"the domain along {name} was taken to be {taken:.8g} long. If it is {other:.8g}, give the coordinate "
                f"`{name}` the attribute period = {other:.8g}."
            )
    else:
        is_open = bool(periodicity) and lead > -_CLEAR_LEAD
    line = PeriodicAxis(x, dx, *(periodicity or (1, 0.0)))
    return line.attrs() | {"points": len(x)} if is_open else None, note
