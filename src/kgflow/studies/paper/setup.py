"""The paper's grid and initial conditions, exactly as it ran them. docs/paper.md says where they are wrong."""

import math
from dataclasses import replace

import numpy as np

from kgflow.config.initial.types import Breather, Kink, KinkAntikink
from kgflow.config.potentials.phi4 import Phi4
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.base import Grid
from kgflow.grid.periodic import PeriodicAxis
from kgflow.physics.boundaries.one_field import choose_periodicity
from kgflow.physics.initial.base import InitialData
from kgflow.physics.initial.builders import make_initial_data
from kgflow.physics.model.kinks import sech
from kgflow.physics.model.potential import potential_of
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.solitons import State, lorentz
from kgflow.physics.setup.build import sample_initial_data
from kgflow.solver.timestep import check_steps
from kgflow.storage.readers.initial import initial_data_from_file
from kgflow.studies.preparation import with_points
from kgflow.support.arrays import Array


def _tanh_kink(vacuum: float, speed: float, offset: Array) -> State:
    gamma = lorentz(speed)
    depth = gamma * offset / math.sqrt(2)
    return vacuum * np.tanh(depth), -speed * gamma * vacuum / math.sqrt(2) * sech(depth) ** 2


def _published_initial_data(scenario: Scenario) -> InitialData | None:
    """The paper's own formula for the initial condition, or None if it has none."""
    item, potential = scenario.initial, scenario.potential
    if isinstance(item, Breather) and not item.velocity:
        eta = math.sqrt(1 - item.frequency**2)

        def breather(x: Array) -> State:
            depth = eta * (x - item.position)
            s = sech(depth)
            return 4 * np.arctan(s / eta), -4 * item.frequency * eta * np.tanh(depth) * s / (eta**2 + s**2)

        return breather
    if not isinstance(potential, Phi4):
        return None
    if isinstance(item, Kink) and item.type == "kink":
        return lambda x: _tanh_kink(potential.vacuum, item.velocity, x - item.position)
    if isinstance(item, KinkAntikink):

        def collision(x: Array) -> State:
            a, b = (_tanh_kink(potential.vacuum, item.velocity, x + s * item.separation / 2) for s in (1, -1))
            return a[0] - b[0], a[1] - b[1]

        return collision
    return None


def clamp(dt: float, grid: Grid) -> float:
    return min(max(dt, 0.1 / grid.k_max), 0.5 / grid.k_max)


def build_as_published(
    scenario: Scenario, true_initial: bool = False, true_boundary: bool = False, true_period: bool = False
) -> Problem:
    """N points with both ends included, always periodic. Each flag corrects one of the paper's errors."""
    if scenario.grid.is_lattice:
        raise ConfigError.at("grid.laplacian", "the paper's recipe is spectral; take this scenario out of `paper`.")
    for name in ("damping", "drive", "expansion"):
        if getattr(scenario, name):
            raise ConfigError.at(name, f"the paper's recipe has no {name}; take this scenario out of `paper`.")
    if scenario.fields != ("phi",):
        raise ConfigError.at("fields", "the paper's recipe has the one field phi; take this scenario out of `paper`.")
    if not potential_of(scenario).steady:
        raise ConfigError.at("potential", "the paper's V does not depend on t; take this scenario out of `paper`.")
    if any(getattr(item, "excite", None) for item in scenario.initial.parts):
        raise ConfigError.at("initial", "the paper's recipe has no `excite`; take this scenario out of `paper`.")
    if scenario.grid.ends or len(scenario.grid.axes) > 1:
        raise ConfigError.at(
            "grid", "the paper's recipe knows only a periodic line; take this scenario out of `paper`."
        )
    if scenario.time.stop:
        raise ConfigError.at("time.stop", "the paper's recipe runs to the end; take this scenario out of `paper`.")
    if scenario.time.start:
        raise ConfigError.at("time.start", "the paper's recipe starts at t = 0; take this scenario out of `paper`.")
    scenario = with_points(scenario)
    grid_spec = scenario.grid.model_copy(update={"boundary": "auto"})
    grid = PeriodicAxis(
        np.linspace(grid_spec.x_min, grid_spec.x_max, grid_spec.count),
        (grid_spec.length) / (grid_spec.count - 1),
        closed=True,
    )
    if true_period:
        grid = PeriodicAxis(
            np.linspace(grid_spec.x_min, grid_spec.x_max, grid_spec.count, endpoint=False),
            grid_spec.length / grid_spec.count,
        )
    check_steps(scenario.time.end / clamp(0, grid))
    if scenario.time.end <= (longest := clamp(math.inf, grid)):
        raise ConfigError.at("time.end", f"the paper's recipe may take one step only; use more than {longest:.3g}.")
    periodic_scenario = scenario.model_copy(update={"grid": grid_spec})
    potential = potential_of(scenario)
    published = None if true_initial else _published_initial_data(scenario)
    initial_data = (
        published
        or initial_data_from_file(scenario)
        or make_initial_data(periodic_scenario, potential, relax=true_initial)
    )
    state = sample_initial_data(scenario, potential, initial_data, grid.place)
    if true_boundary:
        periodicity = choose_periodicity(
            periodic_scenario, potential.one_field, initial_data, grid.x, (state[0, 0], state[1, 0])
        )
        grid = replace(grid, sign=periodicity.sign, shift=periodicity.shift)
    return Problem(scenario, (grid,), potential, state, layered=False)
