"""A 1D initial condition as planes in 2D or 3D. Across periodic axes a tilted plane comes round again, and repeats."""

from fractions import Fraction
from itertools import product
from math import lcm

import numpy as np

from kgflow.config.box import AxisSpec, BoxSpec, GridSpec
from kgflow.config.initial.base import InitialCondition
from kgflow.config.initial.types import Kink
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.boundaries.periodicity import ANTIPERIODIC, PERIODIC, PeriodicDomain, Periodicity
from kgflow.physics.initial.base import InitialData, Setting, as_initial_data, state_of
from kgflow.physics.initial.frames import Frame, frame_of
from kgflow.physics.model.potential import Potential, potential_of
from kgflow.physics.model.solitons import State
from kgflow.support.arrays import Array

_MOST_TURNS = 12
_IMAGES = 2  # on each side


def period_along(grid_spec: BoxSpec, frame: Frame) -> float | None:
    """The distance after which the periodic axes bring a plane back. None if it crosses none of them."""
    joined = [axis for axis in grid_spec.axes if not axis.ends and not any(axis.absorbs)]
    shares = dict(zip(grid_spec.coordinates, frame.direction, strict=True))
    steps = [abs(shares[axis.name]) * axis.length for axis in joined if shares[axis.name]]
    if not steps:
        return None
    ratios = [Fraction(step / min(steps)).limit_denominator(_MOST_TURNS) for step in steps]
    if not np.allclose(np.array(ratios, dtype=float) * min(steps), steps, rtol=1e-9, atol=0):
        example = ", ".join(f"{grid_spec.axes[0].length / axis.length:.12g}" for axis in grid_spec.axes)
        raise ConfigError.at(
            "initial.direction",
            "a plane at this tilt never meets itself across the periodic boundaries; make each component a small whole "
            f"number over its axis's length, as in [{example}], or use a `dirichlet` or `neumann` boundary.",
        )
    return min(steps) / lcm(*(ratio.denominator for ratio in ratios))


def _periodicities(potential: Potential, left: Array, right: Array, size: float) -> tuple[Periodicity, ...] | None:
    """A symmetry of V that takes the one vacuum to the other."""
    choices = [
        [
            PERIODIC if abs(b - a) <= 1e-3 * size else Periodicity(1, b - a),
            *[ANTIPERIODIC] * (abs(a + b) <= 1e-3 * size),
        ]
        for a, b in zip(left.tolist(), right.tolist(), strict=True)
    ]
    trials = potential.trial_fields(max(size, float(np.abs(left).max())))
    here = np.nan_to_num(potential.gradient(trials))
    for periodicities in product(*choices):
        there = np.nan_to_num(
            potential.gradient(np.array([w.across(own) for w, own in zip(periodicities, trials, strict=True)]))
        )
        if (
            np.abs(there - np.array([[periodicity.sign] for periodicity in periodicities]) * here).max()
            <= 1e-9 * np.abs(here).max()
        ):
            return periodicities
    return None


def repeated(line: InitialData, low: float, period: float, potential: Potential) -> InitialData:
    """`line` from `low` on for one period, repeated. Its neighbours' tails are added, so that it joins smoothly."""
    x = low + period * np.linspace(0, 1, 257)
    phi = state_of(line, x)[0]
    size = float(np.ptp(phi, axis=1).max()) or 1.0
    periodicities = _periodicities(potential, potential.vacuum_near(phi[:, 0]), potential.vacuum_near(phi[:, -1]), size)
    if not periodicities:  # the domain's sides then refuse it
        return line
    signs, shifts = np.array(periodicities).T[:, :, None]
    is_already_periodic = np.abs(state_of(line, x + period)[0] - signs * phi - shifts).max() <= 1e-9 * size
    levels = state_of(line, np.array([low - 20 * period, low + 20 * period]))
    levels[1] = 0

    def initial_data(where: Array) -> State:
        folds = [PeriodicDomain(period, periodicity).fold(where, low) for periodicity in periodicities]
        place, state = folds[0][0], np.array(state_of(line, folds[0][0]))
        for turn in () if is_already_periodic else range(1, _IMAGES + 1):
            state += signs**turn * (state_of(line, place - turn * period) - levels[..., :1])
            state += signs**turn * (state_of(line, place + turn * period) - levels[..., 1:])
        state *= [sign for _, sign, _ in folds]
        state[0] += [offset for _, _, offset in folds]
        return as_initial_data(state)

    return initial_data


def spread_over(line: InitialData, frame: Frame) -> InitialData:
    """The 1D profile as a function of the domain's coordinates."""

    def initial_data(*coordinates: Array) -> State:
        places, shape = frame.distance(coordinates), np.broadcast_shapes(*map(np.shape, coordinates))
        state = state_of(line, places.ravel()).reshape(2, -1, *places.shape)
        return as_initial_data(np.broadcast_to(state, (*state.shape[:2], *shape)))

    return initial_data


def span_along(grid_spec: GridSpec, frame: Frame) -> tuple[float, float]:
    distances = frame.distance(np.array(list(product(*grid_spec.spans))).T)
    return float(distances.min()), float(distances.max())


def passes_through_domain(kink: Kink, scenario: Scenario) -> bool:
    """Whether the profile's point, plane or sphere passes through the domain."""
    grid_spec, frame = scenario.grid, frame_of(kink, scenario, "initial")
    assert frame
    low, high = span_along(grid_spec, frame)
    if frame.is_round:  # the nearest point of the domain need not be a corner
        low = float(frame.radius(list(np.clip(frame.centre, *np.transpose(grid_spec.spans)))))
    elif frame.axis is None and isinstance(grid_spec, BoxSpec) and period_along(grid_spec, frame):
        return True  # a tilted plane repeats
    return low <= kink.position <= high


def plane(item: InitialCondition, frame: Frame, setting: Setting) -> tuple[InitialData, Array]:
    """The initial condition in the domain, and its fields at the near end of its line."""
    scenario, grid_spec, period = setting.scenario, setting.scenario.grid, None
    assert isinstance(grid_spec, BoxSpec)
    items = item.parts
    if frame.axis is not None:
        grid = grid_spec.axes[frame.axis].model_copy(update={} if grid_spec.is_lattice else {"points": "auto"})
    elif period := period_along(grid_spec, frame):
        positions = [getattr(own, "position", 0.0) for own in items]
        middle = (min(positions) + max(positions)) / 2
        grid = AxisSpec(x_min=middle - period / 2, x_max=middle + period / 2)
    else:
        low, high = span_along(grid_spec, frame)
        grid = AxisSpec(x_min=low, x_max=high, boundary="absorbing")
    held = {name: place for name, place in grid_spec.far_place.items() if name != frame.name}
    on_line = scenario.model_copy(update={"grid": grid.model_copy(update={"name": frame.name, "through": held})})
    is_static = any(own.type == "static" for own in items)
    line = setting._replace(
        scenario=on_line, potential=potential_of(on_line) if is_static else setting.potential
    ).build(item)
    edge = state_of(line, np.array([grid.x_min]))[0, :, 0]
    return spread_over(repeated(line, grid.x_min, period, setting.potential) if period else line, frame), edge
