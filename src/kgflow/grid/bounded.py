"""A line between two walls. Its points are the centres of equal cells, so none lies on a wall."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from kgflow.grid.base import Operator, Probe, Space, Spectrum, WallWork
from kgflow.grid.interpolate import Stencil
from kgflow.grid.mirror import JUMPS, NEAR, Mirror, jumps_of, mirror, wall_derivatives
from kgflow.support.arrays import Array

FEWEST_POINTS = 32  # with fewer, the corrections at two walls can make each other unstable
_WIDE = 16  # points on each side of a place that is interpolated
_QUADRATURE = {"degree": 8, "near": 20}  # with fewer points, some weights would be negative
_MIDPOINT_ERROR = {1: -1 / 24, 3: 7 / 5760, 5: -31 / 967680, 7: 127 / 154828800}  # by the inward derivative


class Wall(NamedTuple):
    """A `fixed` wall gives φ, and any other φ_x. It is `smooth` if the field runs smoothly into its mirror image."""

    fixed: bool
    smooth: bool
    level: float = 0.0  # φ at a smooth, fixed wall


def cell_centres(low: float, high: float, points: int) -> Array:
    return low + (np.arange(points, dtype=np.float64) + 0.5) * (high - low) / points


def nearest(field: Array, side: int) -> Array:
    """The values nearest to the left wall (0) or the right (1), from the wall inward."""
    return field[..., : -NEAR - 1 : -1] if side else field[..., :NEAR]


@dataclass(frozen=True, eq=False)
class Walled(Space):
    x: Array
    dx: float
    walls: tuple[Wall, Wall]

    geometry = "line"

    @classmethod
    def of_box(cls, box: Any, walls: tuple[Wall, Wall], noisy: bool = False) -> Self:
        own = {name: getattr(box, name) for name in cls._own_fields()}
        return cls(cell_centres(box.x_min, box.x_max, box.count), box.length / box.count, walls, **own)

    @classmethod
    def from_attrs(cls, x: Array, dx: float, attrs: Mapping[str, Any]) -> Self:
        left, right = (Wall(**wall) for wall in json.loads(attrs["walls"]))
        return cls(x, dx, (left, right), **{name: np.asarray(attrs[name]).item() for name in cls._own_fields()})

    @classmethod
    def _own_fields(cls) -> list[str]:
        """Those that a geometry adds, each of which is also a key of its config and an attribute of its results."""
        return [field.name for field in fields(cls)[len(fields(Walled)) :]]

    @property
    def of_rates(self) -> Self:
        left, right = (wall._replace(level=0.0) for wall in self.walls)
        return replace(self, walls=(left, right))

    def attrs(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in self._own_fields()}
        return super().attrs() | {"walls": json.dumps([wall._asdict() for wall in self.walls]), **own}

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.x[0] - self.dx / 2), float(self.x[-1] + self.dx / 2)

    @property
    def mirror(self) -> Mirror:
        return mirror(self.points, self.walls[0].fixed, self.walls[1].fixed)

    @cached_property
    def weights(self) -> Array:
        """The midpoint rule, which is spectral but at a wall that is not smooth."""
        cells = np.ones(self.points)
        derivatives = wall_derivatives(None, **_QUADRATURE)[:, 1:]
        for side, wall in enumerate(self.walls):
            if not wall.smooth:
                inward = cells[::-1] if side else cells
                inward[: derivatives.shape[1]] += sum(factor * derivatives[n] for n, factor in _MIDPOINT_ERROR.items())
        return self.dx * cells * self.area(self.x)

    def _jumps(self, field: Array) -> Iterator[tuple[int, Array]]:
        """Each wall that has any, with its jumps as read from the field itself."""
        for side, wall in enumerate(self.walls):
            if not wall.smooth:
                yield side, nearest(field, side) @ jumps_of(wall_derivatives(), wall.fixed)[:, 1:].T
            elif wall.level:
                yield side, wall.level * np.eye(JUMPS)[0]

    def gradient(self, phi: Array) -> Array:
        slope = self.mirror.first(phi)
        for side, jumps in self._jumps(phi):
            slope += jumps @ self.mirror.terms(side).first
        return slope / self.dx

    def spectrum(self, field: Array) -> Spectrum:
        """Without the tails that the walls add, which the solver takes out too."""
        tails = sum(jumps @ self.mirror.terms(side).tail for side, jumps in self._jumps(field))
        amplitude = np.minimum(self.mirror.amplitudes(field), self.mirror.amplitudes(field - tails))
        return Spectrum(self.mirror.ring.k / self.dx, amplitude)

    def extend(self, phi: Array, count: int) -> Array:
        extended = self.extend_density(phi, count)
        for side, beyond in enumerate((slice(None, count), slice(-count, None))):
            if (wall := self.walls[side]).fixed:
                level = wall.level if wall.smooth else nearest(phi, side) @ wall_derivatives()[0, 1:, None]
                extended[..., beyond] = 2 * level - extended[..., beyond]
        return extended

    def extend_density(self, density: Array, count: int) -> Array:
        return np.pad(density, [(0, 0)] * (density.ndim - 1) + [(count, count)], "symmetric")

    def interpolate(self, phi: Array, where: Array) -> Array:
        first, points = self.x[0] - _WIDE * self.dx, self.points + 2 * _WIDE
        values = Stencil.at(where, first, self.dx, points, nodes=2 * _WIDE)(self.extend(phi, _WIDE))
        for wall, end in zip(self.walls, self.ends, strict=True):
            if not wall.smooth:
                close = np.abs(where - end) < _WIDE * self.dx
                values[..., close] = super().interpolate(phi, where[close])
        return values

    def probe(self, where: float) -> Probe | None:
        """It reaches the walls, and near a smooth one it reads the mirror image too."""
        low, high = self.ends
        if not low - 1e-9 * self.dx <= where <= high + 1e-9 * self.dx:
            return None
        if any(wall.level for wall in self.walls):  # whose image is not in proportion to the field
            return self._nearest_ten(where)
        first = int(np.clip((where - low) / self.dx - _WIDE - 1, 0, max(self.points - 2 * _WIDE - 2, 0)))
        units = np.eye(min(2 * _WIDE + 3, self.points - first), self.points, first)
        return Probe(slice(first, first + len(units)), self.interpolate(units, np.array([where]))[:, 0])

    def readings(self, rows: Array, at_ends: Array, where: Array) -> Iterator[Array]:
        yield replace(self, walls=(Wall(False, False), Wall(False, False))).interpolate(rows, where)
        yield self.interpolate(rows, where)

    def resampled(self, points: int) -> Self:
        return replace(self, x=cell_centres(*self.ends, points), dx=self.length / points)

    def wall_work(self) -> WallWork:
        """A fixed wall works at the rate −φ_s·dg/dt, and any other at −φ_s·π, where s runs inward."""
        value, slope = wall_derivatives()[:2, 1:]
        stencils = np.zeros((2, 2, NEAR))
        for side, (wall, inward) in enumerate(zip(self.walls, (1, -1), strict=True)):
            stencils[side, 0 if wall.fixed else 1] = -slope / self.dx if wall.fixed else -inward * value
        stencils *= self.area(np.array(self.ends))[:, None, None]
        points = np.concatenate([np.arange(NEAR), self.points - 1 - np.arange(NEAR)])
        return WallWork(np.repeat([0, 1], NEAR), points, stencils[:, 0].ravel(), stencils[:, 1].ravel())

    def stencils(self, side: int) -> Array | None:
        """A wall's jumps from (g, the nearest values), if it has any. Slopes are per cell, and inward."""
        wall = self.walls[side]
        if wall.smooth:
            return np.eye(JUMPS, 1 + NEAR) * [[1], [0], [0]] if wall.fixed else None
        found = jumps_of(wall_derivatives((1.0, 0.0) if wall.fixed else (0.0, 1.0)), wall.fixed).copy()
        found[:, 0] *= 1 if wall.fixed else -self.dx if side else self.dx
        return found

    def operator(self) -> Operator:
        from kgflow.grid.laplacian.mirrored import Correction, make_operator, second_derivative_route

        route, corrections = second_derivative_route(self.mirror), []
        for side, wall in enumerate(self.walls):
            stencils = self.stencils(side)
            shapes = self.mirror.terms(side).second / self.dx**2
            corrections.append(None if stencils is None else Correction(stencils, shapes, wall.fixed))
        return make_operator(route._replace(after=route.after / self.dx**2), corrections)
