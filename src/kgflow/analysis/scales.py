"""The lengths and times on which a field changes, judged from its equation and its initial condition."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kgflow.errors import ConfigError
from kgflow.physics.model.kinks import KinkProfile, kink_profile
from kgflow.physics.model.line_cuts import line_cut
from kgflow.physics.model.masses import heaviest_mass, vacua_in_time
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.physics.model.potential import Potential
from kgflow.physics.model.problem import Problem
from kgflow.support.arrays import Array, finite_or_zero
from kgflow.support.memo import once_for_each

_PHASE = 0.45  # radians between samples at the probe, at which a peak is missed by 2.5 % at most
_NOISY_PHASE = 2.2  # of the fastest wave on the grid, which a bath excites like any other
_SOFTENING = 0.03  # the fall in ω² that an oscillation needs in order to stay localised over a few widths


class Scales(NamedTuple):
    kink_width: float
    oscillon_width: float
    least_oscillon: float  # the energy density below which a pulse disperses
    track_interval: float  # the longest time between samples that tracks and centroids allow
    probe_interval: float


def resting_values(potential: OneFieldPotential, start: Array, reach: float) -> Array:
    """The minima that kinks join.

    A false vacuum between two deeper ones is only a shoulder on their kink, unless the initial condition rests in it.
    """
    minima, main = potential.minima(reach), potential.main_minima(reach)
    if len(minima) == len(main):
        return minima
    nearest = np.searchsorted((minima[1:] + minima[:-1]) / 2, start)
    occupied = np.bincount(nearest, minlength=len(minima)) > len(start) / 4
    occupied[nearest[[0, -1]]] = True
    return minima[occupied | np.isin(minima, main)]


def kink_between(potential: OneFieldPotential, low: float, high: float) -> KinkProfile | None:
    """The kink's profile, or None if none can be found."""
    try:
        return kink_profile(potential, float(low), float(high))
    except ConfigError:
        return None


def typical_wavenumber(phi: Array, pi: Array, dx: float) -> float:
    """The root mean square of k, weighted by the energy in φ_x and π."""
    slope = np.diff(phi) / dx
    power = np.sum(slope**2) + np.sum(pi**2)
    if power <= phi.size * (1e-12 * np.abs(phi).max() / dx) ** 2:
        return 0.0
    return math.sqrt((np.sum(np.diff(slope) ** 2) + np.sum(np.diff(pi) ** 2)) / power) / dx


def _drive_frequency(problem: Problem) -> float:
    """The size of f_t over that of f, at a scatter of times, where f stands for all the terms that change."""
    if not problem.changes.tree:
        return 0.0
    x, h = problem.grid.x[:: max(problem.grid.points // 128, 1)], 1e-6
    t = problem.scenario.time.at(np.arange(1.0, 100.0) * 0.6180339887 % 1)[:, None]
    now, later = (finite_or_zero(problem.changes(x, t + d)) for d in (0, h))
    changes = np.abs(later - now).max(axis=1) / h
    size = np.abs(now).max()
    return float(np.quantile(changes, 0.9) / size) if size else 0.0


@once_for_each
def _least_oscillon(potential: OneFieldPotential, vacuum: float) -> float:
    """The energy density of the weakest oscillon, from the frequency shift of an anharmonic oscillator."""
    mass = potential.mass(vacuum)
    if mass < 1e-4:
        return 0.0
    swing = np.geomspace(1e-6, 1e6, 600)
    with np.errstate(all="ignore"):
        up, down = (potential.slope(vacuum + s) / (mass**2 * s) - 1 for s in (swing, -swing))
        softening = 5 / 6 * ((up - down) / 2) ** 2 - 3 / 4 * (up + down) / 2
    enough = swing[softening > _SOFTENING]
    return float(mass * enough[0]) ** 2 / 2 if len(enough) else math.inf


def _least_joint_oscillon(potential: Potential, vacuum: Array, t: float) -> float:
    """The same for several fields, over each normal mode of the vacuum. The other modes enter at second order."""
    squares, modes = np.linalg.eigh(finite_or_zero(potential.hessian(vacuum, None, t)))
    swing, found = np.geomspace(1e-6, 1e6, 600), [0.0] * bool(squares.max() < 1e-8)
    for square, mode in zip(squares, modes.T, strict=True):
        if square < max(1e-8, 1e-6 * squares.max()):
            continue
        rest = potential.gradient(vacuum, None, t)[:, None]
        with np.errstate(all="ignore"):
            up, down = (
                (potential.gradient(vacuum[:, None] + np.outer(mode, s), None, t) - rest) / (square * s)
                for s in (swing, -swing)
            )
            softening = 5 / 6 * (((up - down) / 2) ** 2).sum(axis=0) - 3 / 4 * (mode @ (up + down) / 2 - 1)
        found += [square * size**2 / 2 for size in swing[softening > _SOFTENING][:1]]
    return float(min(found, default=math.inf))


def _joint_scales(problem: Problem) -> Scales:
    """The scales for several fields, or for wells that change. No kink is known, so they come from the masses."""
    mass, box, driven = heaviest_mass(problem), problem.scenario.grid.length, _drive_frequency(problem)
    wavenumber = typical_wavenumber(problem.state[0], problem.state[1], problem.grid.dx)
    width = 2 / mass if mass else math.inf
    if len(problem.grids) > 1 and wavenumber:  # a soliton may be made of the lighter fields
        width = max(width, 0.5 / wavenumber)
    width = min(width, box / 30)
    # While a mass passes through 0 any oscillation would count, so use the largest threshold over the sampled times.
    times, vacua = vacua_in_time(problem)
    least = [
        _least_joint_oscillon(problem.potential, vacuum, t) for t, vacuum in zip(times.tolist(), vacua.T, strict=True)
    ]
    return Scales(
        kink_width=1.25 * width,
        oscillon_width=width,
        least_oscillon=max((own for own in least if own < math.inf), default=math.inf),
        track_interval=min(0.6 * width, box / 16, 1 / driven if driven else math.inf),
        probe_interval=_PHASE / max(math.hypot(wavenumber, mass), driven, 1 / box),
    )


def _scales_on_line(line: Problem) -> Scales:
    scales = _plain_scales(line) if line.is_plain else _joint_scales(line)
    if not line.scenario.temperature:
        return scales
    return scales._replace(probe_interval=min(scales.probe_interval, _NOISY_PHASE / line.grid.k_max))


@once_for_each
def scales_of(problem: Problem) -> Scales:
    """The smallest over the central lines along the axes on which the fields vary."""
    each = [_scales_on_line(line_cut(problem, axis)) for axis in problem.varying_axes]
    return Scales(*map(min, zip(*each, strict=True)))


def _plain_scales(problem: Problem) -> Scales:
    potential, grid, phi = problem.one_field_potential, problem.grid, problem.phi
    background = potential.nearest_minimum(float(phi[0])) or 0.0
    mass = potential.mass(background)
    box = problem.scenario.grid.length
    oscillon_width = min(2 / mass if mass else math.inf, box / 30)

    resting = resting_values(potential, phi, float(np.abs(phi).max()))
    here = int(np.abs(resting - background).argmin()) if len(resting) else 0
    nearby = resting[max(here - 1, 0) : here + 2]
    kinks = [kink_between(potential, low, high) for low, high in pairwise(nearby)]
    kink_width = min((kink.width for kink in kinks if kink), default=oscillon_width)

    curvatures = np.append(potential.curvature(phi, grid.x), [potential.mass(value) ** 2 for value in nearby])
    stiffest = curvatures[np.isfinite(curvatures)].max(initial=0)
    own = math.sqrt(typical_wavenumber(phi, problem.pi, grid.dx) ** 2 + stiffest)
    driven = _drive_frequency(problem)
    return Scales(
        kink_width=kink_width,
        oscillon_width=oscillon_width,
        least_oscillon=_least_oscillon(potential, background),
        track_interval=min(kink_width / 2, box / 16, 1 / driven if driven else math.inf),
        probe_interval=_PHASE / max(own, driven, 1 / box),
    )
