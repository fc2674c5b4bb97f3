"""A line's start as planes in a box. Where the axes are joined, a tilted plane comes round again, and so repeats."""

from fractions import Fraction
from itertools import product
from math import lcm

import numpy as np

from kgflow.config.box import AxisSpec, BoxSpec, GridSpec
from kgflow.config.initial.base import InitialCondition
from kgflow.config.initial.types import Kink
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.boundaries.periodicity import ANTIPERIODIC, PERIODIC, Loop, Wrap
from kgflow.physics.initial.base import Setting, Start, as_start, state_of
from kgflow.physics.initial.frames import Frame, frame_of
from kgflow.physics.model.potential import Landscape, landscape_of
from kgflow.physics.model.solitons import State
from kgflow.support.arrays import Array

_MOST_TURNS = 12
_IMAGES = 2  # on each side


def period_along(box: BoxSpec, frame: Frame) -> float | None:
    """The distance after which the joined axes bring a plane back. None if it crosses none of them."""
    joined = [axis for axis in box.axes if not axis.ends and not any(axis.absorbs)]
    shares = dict(zip(box.coordinates, frame.direction, strict=True))
    steps = [abs(shares[axis.name]) * axis.length for axis in joined if shares[axis.name]]
    if not steps:
        return None
    ratios = [Fraction(step / min(steps)).limit_denominator(_MOST_TURNS) for step in steps]
    if not np.allclose(np.array(ratios, dtype=float) * min(steps), steps, rtol=1e-9, atol=0):
        example = ", ".join(f"{box.axes[0].length / axis.length:.12g}" for axis in box.axes)
        raise ConfigError.at(
            "initial.direction",
            "a plane at this tilt never meets itself across the joined sides; make each component a small whole "
            f"number over its axis's length, as in [{example}], or use walls.",
        )
    return min(steps) / lcm(*(ratio.denominator for ratio in ratios))


def _wraps(landscape: Landscape, left: Array, right: Array, size: float) -> tuple[Wrap, ...] | None:
    """A symmetry of V that takes the one vacuum to the other."""
    choices = [
        [PERIODIC if abs(b - a) <= 1e-3 * size else Wrap(1, b - a), *[ANTIPERIODIC] * (abs(a + b) <= 1e-3 * size)]
        for a, b in zip(left.tolist(), right.tolist(), strict=True)
    ]
    trials = landscape.trial_fields(max(size, float(np.abs(left).max())))
    here = np.nan_to_num(landscape.gradient(trials))
    for wraps in product(*choices):
        there = np.nan_to_num(
            landscape.gradient(np.array([w.across(own) for w, own in zip(wraps, trials, strict=True)]))
        )
        if np.abs(there - np.array([[wrap.sign] for wrap in wraps]) * here).max() <= 1e-9 * np.abs(here).max():
            return wraps
    return None


def repeated(line: Start, low: float, period: float, landscape: Landscape) -> Start:
    """`line` from `low` on for one period, and then again. The tails of its neighbours are added, for a smooth seam."""
    x = low + period * np.linspace(0, 1, 257)
    phi = state_of(line, x)[0]
    size = float(np.ptp(phi, axis=1).max()) or 1.0
    wraps = _wraps(landscape, landscape.vacuum_near(phi[:, 0]), landscape.vacuum_near(phi[:, -1]), size)
    if not wraps:  # the box's sides then refuse it
        return line
    signs, shifts = np.array(wraps).T[:, :, None]
    is_seamless = np.abs(state_of(line, x + period)[0] - signs * phi - shifts).max() <= 1e-9 * size
    levels = state_of(line, np.array([low - 20 * period, low + 20 * period]))
    levels[1] = 0

    def start(where: Array) -> State:
        folds = [Loop(period, wrap).fold(where, low) for wrap in wraps]
        place, state = folds[0][0], np.array(state_of(line, folds[0][0]))
        for turn in () if is_seamless else range(1, _IMAGES + 1):
            state += signs**turn * (state_of(line, place - turn * period) - levels[..., :1])
            state += signs**turn * (state_of(line, place + turn * period) - levels[..., 1:])
        state *= [sign for _, sign, _ in folds]
        state[0] += [offset for _, _, offset in folds]
        return as_start(state)

    return start


def spread_over(line: Start, frame: Frame) -> Start:
    """As a function of the box's coordinates."""

    def start(*coordinates: Array) -> State:
        places, shape = frame.distance(coordinates), np.broadcast_shapes(*map(np.shape, coordinates))
        state = state_of(line, places.ravel()).reshape(2, -1, *places.shape)
        return as_start(np.broadcast_to(state, (*state.shape[:2], *shape)))

    return start


def span_along(box: GridSpec, frame: Frame) -> tuple[float, float]:
    distances = frame.distance(np.array(list(product(*box.spans))).T)
    return float(distances.min()), float(distances.max())


def passes_through_domain(kink: Kink, scenario: Scenario) -> bool:
    """Whether its point, plane or sphere does, along its own direction."""
    box, frame = scenario.grid, frame_of(kink, scenario, "initial")
    assert frame
    low, high = span_along(box, frame)
    if frame.is_round:  # the nearest point of the domain need not be a corner
        low = float(frame.radius(list(np.clip(frame.centre, *np.transpose(box.spans)))))
    elif frame.axis is None and isinstance(box, BoxSpec) and period_along(box, frame):
        return True  # a tilted plane repeats
    return low <= kink.position <= high


def plane(item: InitialCondition, frame: Frame, setting: Setting) -> tuple[Start, Array]:
    """The start in the box, and its fields at the near end of its line."""
    scenario, box, period = setting.scenario, setting.scenario.grid, None
    assert isinstance(box, BoxSpec)
    items = item.parts
    if frame.axis is not None:
        grid = box.axes[frame.axis].model_copy(update={"points": "auto"})
    elif period := period_along(box, frame):
        positions = [getattr(own, "position", 0.0) for own in items]
        middle = (min(positions) + max(positions)) / 2
        grid = AxisSpec(x_min=middle - period / 2, x_max=middle + period / 2)
    else:
        low, high = span_along(box, frame)
        grid = AxisSpec(x_min=low, x_max=high, boundary="absorbing")
    held = {name: place for name, place in box.far_place.items() if name != frame.name}
    on_line = scenario.model_copy(update={"grid": grid.model_copy(update={"name": frame.name, "through": held})})
    is_static = any(own.type == "static" for own in items)
    line = setting._replace(
        scenario=on_line, landscape=landscape_of(on_line) if is_static else setting.landscape
    ).build(item)
    edge = state_of(line, np.array([grid.x_min]))[0, :, 0]
    return spread_over(repeated(line, grid.x_min, period, setting.landscape) if period else line, frame), edge
