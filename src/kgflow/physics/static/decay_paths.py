"""Where a false vacuum can decay to, and a first guess at the bounce that takes it there."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kgflow.physics.model.potential import Potential
from kgflow.support.arrays import Array

_DIRECTIONS = 48
_DISTANCES = np.geomspace(1e-5, 1e7, 241)  # from the false vacuum, in units of its own size or of 1
_MOST_TARGETS = 4
_BEYOND = 30  # where V has no floor, the path aims this many times beyond the point at which V first lies lower
_BEND = 0.1  # of a path's length
_RADII = np.geomspace(1e-4, 1e8, 481)  # of the guesses, in widths of the wall
_WALL = np.linspace(-24, 24, 97)  # the distances from the wall at which a guess is integrated


class DecayPath(NamedTuple):
    """A parabola in field space from the `false` vacuum at s = 0 to the `target` at s = 1."""

    false: Array
    target: Array
    bend: Array

    def __call__(self, s: Array) -> Array:
        false, target, bend = (own.reshape(-1, *[1] * s.ndim) for own in self)
        return false + s * (target - false) + 4 * s * (1 - s) * bend

    def tangent(self, s: Array) -> Array:
        false, target, bend = (own.reshape(-1, *[1] * s.ndim) for own in self)
        return target - false + 4 * (1 - 2 * s) * bend


def _lower_than(potential: Potential, points: Array, false: Array) -> Any:
    level = float(potential.value(false[:, None])[0])
    return potential.value(points) < level - 1e-14 * abs(level)


def _lower_wells(potential: Potential, false: Array, rays: Array) -> Array:
    if potential.count == 1:
        wells = potential.one_field.minima(abs(float(false[0])))[None]
    else:
        starts = rays[:, :, 20:201:10].reshape(len(false), -1)
        wells = potential.vacua_near(starts)
        wells = wells[:, (wells != starts).any(axis=0)]
    return wells[:, _lower_than(potential, wells, false)]


@np.errstate(all="ignore")
def targets_of(potential: Potential, false: Array) -> list[Array]:
    """The nearest wells that lie lower, and points down any slope that has no floor. Mirror images count once."""
    directions = np.random.default_rng(0).standard_normal((len(false), _DIRECTIONS))
    directions = np.array([[1.0, -1.0]]) if len(false) == 1 else directions / np.linalg.norm(directions, axis=0)
    rays = false[:, None, None] + directions[..., None] * _DISTANCES * max(np.abs(false).max(), 1)
    is_lower, found = _lower_than(potential, rays, false), _lower_wells(potential, false, rays)
    # Along these rays V falls below the false vacuum's level, and never rises above it again.
    floorless = np.flatnonzero(is_lower.any(axis=1) & (is_lower | ~np.isfinite(potential.value(rays)))[:, -1])
    for ray in sorted(floorless, key=lambda own: is_lower[own].argmax())[: 2 if len(false) == 1 else 1]:
        found = np.column_stack([found, false + _BEYOND * (rays[:, ray, is_lower[ray].argmax()] - false)])
    distances, distinct = np.linalg.norm(found - false[:, None], axis=0), dict[Any, Array]()
    for number in np.argsort(distances):
        side = np.sign(found[0, number] - false[0]) if len(false) == 1 else f"{distances[number]:.4g}"
        distinct.setdefault(side, found[:, number])
    return list(distinct.values())[:_MOST_TARGETS]


def paths_to(false: Array, target: Array) -> Iterator[DecayPath]:
    """For several fields, one path on each side of the straight line, which may run over a hill."""
    if len(false) == 1:
        yield DecayPath(false, target, 0 * false)
        return
    line, across = target - false, np.random.default_rng(1).standard_normal(len(false))
    across -= line * (line @ across) / (line @ line)
    for side in (1, -1):
        yield DecayPath(false, target, side * _BEND * across * np.linalg.norm(line) / np.linalg.norm(across))


def _profile(radius: Any, r: Array) -> tuple[Array, Array]:
    """sinh R/(cosh R + cosh r), and its slope. It runs from a small bump to a wide bubble with a thin wall."""
    inner, outer = np.tanh((radius + r) / 2), np.tanh((radius - r) / 2)
    return (inner + outer) / 2, (outer**2 - inner**2) / 4


class BounceGuess(NamedTuple):
    """The field goes along the `path` with a wall of this `width`, at `radius` widths from the centre."""

    path: DecayPath
    radius: float
    width: float

    def __call__(self, r: Array) -> Array:
        return self.path(_profile(self.radius, r / self.width)[0])


@np.errstate(all="ignore")
def guess_along(potential: Potential, path: DecayPath, dimensions: int) -> BounceGuess | None:
    """The profile that obeys two identities of any bounce. None if no profile does.

    With T = ∫½|∇φ|², U = ∫V and W = ∫(φ − false)·V′, they are (d − 2)T + dU = 0 and 2T + W = 0. So the shape must have
    2dU = (d − 2)W, and then T gives its size.
    """
    r = np.maximum(_RADII, _WALL[-1])[:, None] + _WALL
    s, slope = _profile(_RADII[:, None], r)
    phi, level = path(s), float(potential.value(path.false[:, None])[0])
    weights = np.gradient(r, axis=1) * r ** (dimensions - 1)
    weights[:, 0] = weights[:, 0] / 2 + r[:, 0] ** dimensions / dimensions  # with all that lies inside
    heights = ((potential.value(phi) - level) * weights).sum(axis=1)
    virial = (((phi - path.false[:, None, None]) * potential.gradient(phi)).sum(axis=0) * weights).sum(axis=1)
    gradient = (((path.tangent(s) * slope) ** 2).sum(axis=0) * weights).sum(axis=1) / 2
    misfit = 2 * dimensions * heights - (dimensions - 2) * virial
    beyond = np.flatnonzero((misfit < -1e-14 * abs(level) * weights.sum(axis=1)) & (virial < 0))
    if not len(beyond):
        return None
    return BounceGuess(path, float(_RADII[beyond[0]]), float(np.sqrt(-2 * gradient / virial)[beyond[0]]))
