"""Walls: their values in time, whether a start fits them, and whether the field mirrors smoothly in them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kgflow.config.grid import End
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.formula import Tree, evaluate, variables
from kgflow.physics.drive import Drive
from kgflow.physics.potentials import Potential
from kgflow.physics.solitons import State
from kgflow.physics.starts import Start, formula_tree
from kgflow.space.walls import Wall
from kgflow.support.arrays import Array

# A smaller misfit is let through, and the health table reports it.
_JUMP_LIMIT = 1e-3  # of the field's range
_SLOPE_LIMIT = 0.02  # of its steepest slope
_SIDES = ("left", "right")


def keys_of(scenario: Scenario, side: int) -> str:
    return f"grid.boundary.{_SIDES[side]}" if hasattr(scenario.grid.boundary, "left") else "grid.boundary"


class WallValues(NamedTuple):
    """g(t) at the left wall and at the right: φ where the wall is `dirichlet`, else φ_x."""

    trees: tuple[Tree, ...]
    numbers: Mapping[str, float]

    @classmethod
    def of(cls, scenario: Scenario) -> "WallValues | None":
        """None on a ring. A value that is left out counts as 0."""
        if scenario.grid.ends is None:
            return None
        trees = [
            formula_tree(end.value, scenario, ("t",), f"{keys_of(scenario, side)}.value")
            if isinstance(end.value, str)
            else ("num", end.value or 0.0)
            for side, end in enumerate(scenario.grid.ends)
        ]
        return cls(tuple(trees), scenario.numbers())

    def varies(self, side: int) -> bool:
        return "t" in variables(self.trees[side])

    @property
    def any_varies(self) -> bool:
        return self.varies(0) or self.varies(1)

    def __call__(self, t: Array) -> Array:
        """(2, *t.shape)."""
        return np.array([evaluate(tree, {**self.numbers, "t": t}) + np.zeros_like(t) for tree in self.trees])


def does_work(scenario: Scenario) -> bool:
    """Whether energy can cross a wall."""
    values, ends = WallValues.of(scenario), scenario.grid.ends
    if not values or not ends:
        return False
    slopes = [value for value, end in zip(values(np.zeros(1))[:, 0], ends, strict=True) if end.type == "neumann"]
    return values.any_varies or any(slopes)


def with_values_filled_in(scenario: Scenario, start: Start) -> Scenario:
    """A `dirichlet` wall without a value holds the start's own."""
    box = scenario.grid
    assert box.ends
    ends = []
    for end, own in zip(box.ends, start(np.array(box.span))[0].tolist(), strict=True):
        default = {"dirichlet": own, "neumann": 0.0, "absorbing": None}[end.type]
        ends.append(end if end.value is not None else end.model_copy(update={"value": default}))
    return scenario.model_copy(update={"grid": box.with_ends(*ends)})


def _misfit(scenario: Scenario, side: int, end: End, own: float, wanted: float) -> ConfigError:
    name, place = scenario.grid.coordinate, scenario.grid.span[side]
    if name == "r" and side == 0:
        return ConfigError.at(
            "initial",
            f"the start has the slope {own:.3g} at r = 0, which makes a cone; "
            "use a formula in r^2, centre it on 0, or move it further out.",
        )
    if end.type == "absorbing":
        message = f"the start has the slope {own:.3g} at the absorbing end; widen the box until it is flat there."
        return ConfigError.at("grid.boundary", message)
    quantity = "φ" if end.type == "dirichlet" else f"φ_{name}"
    base = "" if abs(own) < 1e-4 * abs(wanted) else f"{own:.6g} + "
    ramp = f"{base}{wanted - (own if base else 0):.6g} * tanh(t / 10)^4"
    return ConfigError.at(
        "grid.boundary",
        f"at {name} = {place:g} the start has {quantity} = {own:z.6g}, and the `{end.type}` wall has {wanted:.6g}; "
        f"move the start away from the wall, give it the wall's value, or turn the wall on gently: `value: {ramp}`.",
    )


def refuse_misfits(scenario: Scenario, values: WallValues, start: Start, dx: float, state: State) -> None:
    """`state` is the start on a grid of spacing `dx`."""
    box, (phi, pi) = scenario.grid, state
    assert box.ends
    course = values(np.linspace(0, 1, 257) ** 1.1 * scenario.time.end)
    for side, (end, place, inward) in enumerate(zip(box.ends, box.span, (1, -1), strict=True)):
        if not np.isfinite(course[side]).all():
            raise ConfigError.at(f"{keys_of(scenario, side)}.value", "it is not always finite; check its divisions.")
        h = inward * dx / 100
        near = start(place + h * np.arange(3.0))[0]
        size = max(float(np.ptp(phi)), float(np.abs(pi).max()), 1e-9 * abs(near[0]))
        if end.type == "dirichlet":
            own, allowed = near[0], _JUMP_LIMIT * max(size, np.ptp(course[side]))
        else:
            own = (4 * near[1] - 3 * near[0] - near[2]) / (2 * h)
            steepest = max(np.abs(np.diff(phi)).max() / dx, np.abs(pi).max(), np.abs(course[side]).max())
            allowed = _SLOPE_LIMIT * steepest + 1e-12 * abs(near[0] / h)
        if np.isfinite(own) and abs(own - course[side, 0]) > allowed:
            raise _misfit(scenario, side, end, float(own), float(course[side, 0]))


def _equation_mirrors(scenario: Scenario, potential: Potential, place: float, level: float | None, phi: Array) -> bool:
    """Whether the force is the same in the mirror at `place`, which also turns φ over about any `level`."""
    distance = min(scenario.grid.length, 10) * np.linspace(0, 1, 23)[:, None] ** 2
    fields = np.linspace(phi.min() - 1.03, phi.max() + 0.97, 19) + np.zeros_like(distance)
    images, sign = (fields, 1) if level is None else (2 * level - fields, -1)
    drive, times = Drive.of(scenario), scenario.time.end * np.linspace(0, 1, 19) ** 1.1
    here = np.array([potential.slope(fields, place + distance), drive(place + distance, times)])
    there = np.array([potential.slope(images, place - distance), drive(place - distance, times)])
    return bool(np.abs(here - sign * there).max() <= 1e-10 * np.abs(here).max())


def describe_walls(scenario: Scenario, potential: Potential, values: WallValues, phi: Array) -> tuple[Wall, Wall]:
    """A layer hides the wall behind it, so that one counts as smooth."""
    box, walls = scenario.grid, []
    assert box.ends
    for side, (end, place) in enumerate(zip(box.ends, box.span, strict=True)):
        fixed, value = end.type == "dirichlet", float(values(np.zeros(1))[side, 0])
        smooth = end.type == "absorbing"
        if not smooth and not values.varies(side) and (fixed or value == 0):
            smooth = _equation_mirrors(scenario, potential, place, value if fixed else None, phi)
        walls.append(Wall(fixed, smooth, level=value if fixed and smooth else 0.0))
    return walls[0], walls[1]
