"""Dirichlet and Neumann boundaries: their values in time, and whether the initial condition fits them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kgflow.config.grid import End, Extent
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.names import COORDINATES
from kgflow.formulas.tree import Tree, variables
from kgflow.grid.bounded import Boundary
from kgflow.physics.model.potential import Potential
from kgflow.physics.model.terms import dampings_of, drives_of, scattered_times, term_of
from kgflow.support.arrays import Array

# A smaller misfit is let through, and the health table reports it.
JUMP_LIMIT = 1e-3  # of the field's range
SLOPE_LIMIT = 0.02  # of its steepest slope
_SIDES = ("left", "right")


def keys_of(scenario: Scenario, boundary: int) -> str:
    """Boundaries 0 and 1 are the ends of the first axis, 2 and 3 those of the second, and so on."""
    axis = scenario.grid.axes[boundary // 2]
    keys = f"grid.boundary.{axis.coordinate}" if hasattr(scenario.grid.boundary, "x") else "grid.boundary"
    return f"{keys}.{_SIDES[boundary % 2]}" if hasattr(axis.boundary, "left") else keys


class BoundaryValues(NamedTuple):
    """g(t) at the left boundary and at the right, axis by axis: φ where the boundary is `dirichlet`, else φ_x."""

    trees: tuple[Tree, ...]
    numbers: Mapping[str, float]

    @classmethod
    def of_each(cls, scenario: Scenario) -> "tuple[BoundaryValues, ...]":
        """The boundary values of each field, or none on a periodic domain. A value that is left out counts as 0."""
        ends = enumerate(scenario.grid.ends or ())
        terms = [term_of(scenario, end.value, ("t",), f"{keys_of(scenario, side)}.value") for side, end in ends]
        return tuple(cls(trees, scenario.numbers()) for trees in zip(*(term.trees for term in terms), strict=True))

    @classmethod
    def of(cls, scenario: Scenario) -> "BoundaryValues | None":
        """The first field's."""
        return next(iter(cls.of_each(scenario)), None)

    def varies(self, side: int) -> bool:
        return "t" in variables(self.trees[side])

    @property
    def any_varies(self) -> bool:
        return any(map(self.varies, range(len(self.trees))))

    def __call__(self, t: Array) -> Array:
        """(boundaries, *t.shape)."""
        return np.array([evaluate(tree, {**self.numbers, "t": t}) + np.zeros_like(t) for tree in self.trees])


def does_work(scenario: Scenario) -> bool:
    """Whether energy can cross a boundary."""
    free = [end.type == "neumann" for end in scenario.grid.ends or ()]
    return any(values.any_varies or values(np.zeros(1))[free].any() for values in BoundaryValues.of_each(scenario))


def stirs_a_bath(scenario: Scenario) -> bool:
    """Whether a heat bath meets a boundary that does work.

    Such a boundary reads the field's slopes, which noise spoils.
    """
    return bool(scenario.temperature) and does_work(scenario)


def boundary_misfit(line: Extent, field: str, side: int, end: End, own: float, wanted: float) -> ConfigError:
    name, place = line.coordinate, line.span[side]
    if name == "r" and side == 0:
        return ConfigError.at(
            "initial",
            f"the start has the slope {own:.3g} at r = 0, which makes a cone; "
            "use a formula in r^2, centre it on 0, or move it further out.",
        )
    if end.type == "absorbing":
        message = f"the start has the slope {own:.3g} at the absorbing end; widen the box until it is flat there."
        return ConfigError.at("grid.boundary", message)
    quantity = ("φ" if field == "phi" else field) + ("" if end.type == "dirichlet" else f"_{name}")
    base = "" if abs(own) < 1e-4 * abs(wanted) else f"{own:.6g} + "
    ramp = f"{base}{wanted - (own if base else 0):.6g} * tanh(t / 10)^4"
    return ConfigError.at(
        "grid.boundary",
        f"at {name} = {place:g} the start has {quantity} = {own:z.6g}, and the `{end.type}` wall has {wanted:.6g}; "
        f"move the start away from the wall, give it the wall's value, or turn the wall on gently: `value: {ramp}`.",
    )


def _equation_mirrors(
    scenario: Scenario, potential: Potential, boundary: int, levels: Array | None, phi: Array
) -> bool:
    """Whether the forces are the same under reflection in a boundary, with the fields inverted about any `levels`."""
    spans, name = scenario.grid.spans, COORDINATES[boundary // 2]
    place = spans[boundary // 2][boundary % 2]
    distance = min(np.ptp(spans[boundary // 2]), 10) * np.linspace(0, 1, 23)[:, None] ** 2
    low, high = phi.min(axis=1, keepdims=True) - 1.03, phi.max(axis=1, keepdims=True) + 0.97
    fields = (low + (high - low) * (potential.trial_fields(0.5) + 0.5))[:, None]
    images, sign = (fields, 1) if levels is None else (2 * levels[:, None, None] - fields, -1)
    times = scattered_times(scenario.time.end, fields.shape[-1])
    shares = np.random.default_rng(0).uniform(size=(len(spans), fields.shape[-1]))
    across = {own: a + (b - a) * share for own, (a, b), share in zip(COORDINATES, spans, shares, strict=False)}

    def forces(values: Array, x: Array) -> Array:
        return np.array([term(values, across | {name: x}, times) for term in (potential.slopes, drives_of(scenario))])

    def dampings(x: Array) -> Array:
        return dampings_of(scenario)((), across | {name: x}, times)

    here, there = forces(fields, place + distance), forces(images, place - distance)
    damps_alike = np.allclose(dampings(place + distance), dampings(place - distance), rtol=1e-10, atol=1e-14)
    return bool(damps_alike and np.abs(here - sign * there).max() <= 1e-10 * np.abs(here).max())


def describe_boundaries(
    scenario: Scenario, potential: Potential, phi: Array, axis: int = 0
) -> list[tuple[Boundary, Boundary]]:
    """The boundaries of each field.

    One behind an absorbing layer counts as smooth, as does one under noise, which has no smoothness to keep.
    """
    grid_spec, values, sides = scenario.grid, BoundaryValues.of_each(scenario), []
    assert grid_spec.ends
    for side in (2 * axis, 2 * axis + 1):
        end = grid_spec.ends[side]
        fixed, levels = end.type == "dirichlet", np.array([own(np.zeros(1))[side, 0] for own in values])
        smooth = end.type == "absorbing"
        if not smooth and not any(own.varies(side) for own in values) and (fixed or not levels.any()):
            smooth = bool(scenario.temperature) or _equation_mirrors(
                scenario, potential, side, levels if fixed else None, phi
            )
        sides.append([Boundary(fixed, smooth, level=level if fixed and smooth else 0.0) for level in levels.tolist()])
    return list(zip(sides[0], sides[1], strict=True))
