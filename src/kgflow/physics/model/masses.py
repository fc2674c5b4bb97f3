"""The vacua of any V over the course of a run, and the masses of small waves about them."""

from functools import lru_cache

import numpy as np

from kgflow.config.initial.random import RandomInitial
from kgflow.physics.model.potential import Potential
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import scattered_times, term_of
from kgflow.support.arrays import Array, finite_or_zero
from kgflow.support.memo import once_for_each


def _vacua_below(potential: Potential, point: Array, times: Array) -> Array:
    nudged = point + 1e-7 * 0.73 ** np.arange(len(point))
    found = potential.vacua_near(nudged[:, None] + 0 * times, None, times)
    return np.where((found == nudged[:, None]).all(axis=0), point[:, None], found)


def vacuum_below(potential: Potential, point: Array) -> Array:
    """The vacuum downhill of `point`, even from a hilltop. It is `point` itself if V has no floor there."""
    return _vacua_below(potential, point, np.array([potential.height.start]))[:, 0]


@lru_cache(maxsize=16)
def _remembered_vacua(potential: Potential, point: tuple[float, ...], times: tuple[float, ...]) -> Array:
    return _vacua_below(potential, np.array(point), np.array(times))


def vacua_in_time(problem: Problem) -> tuple[Array, Array]:
    """A few times, and a column for each with the vacuum below the initial condition's far edge."""
    scenario, potential = problem.scenario, problem.potential
    edge = problem.state[0].reshape(potential.count, -1)[:, -1 if problem.grid.coordinate == "r" else 0]
    if isinstance(scenario.initial, RandomInitial):  # then they are the same for every seed
        edge = term_of(scenario, scenario.initial.background, (), "initial.background")((), {})
    times = scattered_times(scenario.time, 8)[: 1 if potential.steady else None]
    return times, _remembered_vacua(potential, tuple(edge.tolist()), tuple(times.tolist()))


@once_for_each
def heaviest_mass(problem: Problem) -> float:
    """The largest √|V″| in those vacua, anywhere. Its inverse is the shortest correlation length."""
    (times, vacua), some = vacua_in_time(problem), problem.grid.scattered(1 if problem.potential.uniform else 257)
    hessian = problem.potential.hessian(
        vacua[..., None] + np.zeros(len(some)), problem.grid.place_of(some), times[:, None]
    )
    curvatures = np.linalg.eigvalsh(np.moveaxis(finite_or_zero(hessian), (0, 1), (-2, -1)))
    return float(np.abs(curvatures).max()) ** 0.5
