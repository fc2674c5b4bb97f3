"""The vacua of any V over the course of a run, and the masses of small waves about them."""

import numpy as np

from kgflow.physics.model.potential import Potential
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import scattered_times
from kgflow.support.arrays import Array


def vacuum_below(potential: Potential, point: Array, t: float | None = None) -> Array:
    """The vacuum downhill of `point`, even from a hilltop. It is `point` itself if V has no floor there."""
    nudged = point + 1e-7 * 0.73 ** np.arange(len(point))
    found = potential.vacuum_near(nudged, None, t)
    return point if np.array_equal(found, nudged) else found


def vacua_in_time(problem: Problem) -> list[tuple[float, Array]]:
    """At a few times, the vacuum below the initial condition's far edge."""
    potential = problem.potential
    edge = problem.state[0].reshape(potential.count, -1)[:, -1 if problem.grid.coordinate == "r" else 0]
    times = scattered_times(problem.scenario.time, 8)[: 1 if potential.steady else None].tolist()
    return [(t, vacuum_below(potential, edge, t)) for t in times]


def heaviest_mass(problem: Problem) -> float:
    """The largest √|V″| in those vacua, anywhere. Its inverse is the shortest correlation length."""
    some = problem.grid.scattered(257)
    place, largest = problem.grid.place_of(some), 0.0
    for t, vacuum in vacua_in_time(problem):
        hessian = problem.potential.hessian(vacuum[:, None] + np.zeros(len(some)), place, t)
        curvatures = np.linalg.eigvalsh(np.nan_to_num(hessian, posinf=0, neginf=0).transpose(2, 0, 1))
        largest = max(largest, float(np.abs(curvatures).max()))
    return largest**0.5
