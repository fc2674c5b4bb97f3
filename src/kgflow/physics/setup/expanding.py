"""The expansion of a problem, from its initial condition."""

from dataclasses import replace

import numpy as np

from kgflow.errors import ConfigError
from kgflow.grid.periodic import PeriodicAxis
from kgflow.physics.model.conserved import totals
from kgflow.physics.model.expansion import FriedmannExpansion, PrescribedExpansion, first_scale_factor
from kgflow.physics.model.problem import Problem


def _refuse_unfit(problem: Problem, is_prescribed: bool) -> None:
    if any(values.any_varies for values in problem.boundary_values):
        raise ConfigError.at(
            "grid.boundary", "a value that changes with time is not supported in an expanding universe; use a `drive`."
        )
    if is_prescribed:
        return
    remedy = "or prescribe `expansion.scale_factor`."
    if not problem.potential.steady:
        message = f"Friedmann's equation needs all the energy to stay in the fields; take `t` out of V, {remedy}"
        raise ConfigError.at("potential", message)
    if not all(isinstance(axis, PeriodicAxis) and not axis.shift for grid in problem.grids for axis in grid.axes):
        raise ConfigError.at(
            "grid.boundary",
            "Friedmann's equation is for a homogeneous universe, and this initial condition is not periodic; "
            f"use one that is, {remedy}",
        )


def with_expansion(problem: Problem) -> Problem:
    """Under Friedmann's equation, the universe starts to expand at the rate that its mean energy density gives."""
    scenario = problem.scenario
    if not scenario.expansion:
        return problem
    _refuse_unfit(problem, scenario.expansion.planck_mass is None)
    if scenario.expansion.planck_mass is None:
        return replace(problem, expansion=PrescribedExpansion(scenario))
    first, a = scenario.time.first, first_scale_factor(scenario)
    still = replace(problem, expansion=FriedmannExpansion(scenario, np.array([[first], [a], [0.0]])))
    (energy,), _ = totals(still, first, problem.state[:1], problem.state[1:])
    if (density := energy / (a**3 * problem.grid.volume)) < 0:
        raise ConfigError.at(
            "expansion",
            f"the mean energy density is {density:.3g}, and a flat universe has none below 0; add a constant to V.",
        )
    hubble = np.sqrt(density / 3) / scenario.expansion.planck_mass
    return replace(problem, expansion=FriedmannExpansion(scenario, np.array([[first], [a], [hubble]])))
