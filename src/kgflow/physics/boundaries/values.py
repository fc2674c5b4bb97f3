"""Dirichlet, Neumann and Robin boundaries: their values, and whether the initial condition fits them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kgflow.config.grid import End, Extent
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError, Fault
from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.names import COORDINATES, uses_place, with_numbers
from kgflow.formulas.tree import Tree, variables
from kgflow.grid.bounded import Boundary
from kgflow.grid.slabs import open_mesh
from kgflow.physics.model.potential import Potential
from kgflow.physics.model.terms import dampings_of, drives_of, scattered_times, term_of
from kgflow.support.arrays import Array

# A larger misfit sends a jump or a corner into the domain, which limits the accuracy on any grid.
JUMP_LIMIT = 1e-3  # of the field's range
SLOPE_LIMIT = 0.02  # of its steepest slope
_SIDES = ("left", "right")


def keys_of(scenario: Scenario, boundary: int) -> str:
    """Boundaries 0 and 1 are the ends of the first axis, 2 and 3 those of the second, and so on."""
    axis = scenario.grid.axes[boundary // 2]
    keys = f"grid.boundary.{axis.coordinate}" if hasattr(scenario.grid.boundary, "x") else "grid.boundary"
    return f"{keys}.{_SIDES[boundary % 2]}" if hasattr(axis.boundary, "left") else keys


def _on_boundary(scenario: Scenario, side: int, tree: Tree) -> Tree:
    """The formula, with the coordinate across the boundary at its value there."""
    return with_numbers(tree, {COORDINATES[side // 2]: scenario.grid.spans[side // 2][side % 2]})


def _where_it_changes_most(scenario: Scenario, tree: Tree) -> Tree:
    """A formula in t alone that stands for one which varies along its boundary."""
    if not uses_place(tree):
        return tree
    spans = zip(COORDINATES, scenario.grid.spans, strict=False)
    lines = {name: np.linspace(*span, 67) for name, span in spans if name in variables(tree)}
    place = {name: x.reshape(-1, 1) for name, x in zip(lines, np.meshgrid(*lines.values()), strict=True)}
    values = np.nan_to_num(evaluate(tree, {**scenario.numbers(), **place, "t": scattered_times(scenario.time, 16)}))
    best = (np.ptp(values, axis=1) + 1e-9 * np.abs(values[:, 0])).argmax()
    return with_numbers(tree, {name: float(x[best, 0]) for name, x in place.items()})


class BoundaryValues(NamedTuple):
    """One field's g at the left boundary and at the right, axis by axis. It is φ, φ_x or φ_n + cφ, by their types."""

    formulas: tuple[Tree, ...]  # in t and the coordinates along each boundary
    trees: tuple[Tree, ...]  # in t alone: each formula at the place where it changes most
    numbers: Mapping[str, float]
    start: float

    @classmethod
    def of_each(cls, scenario: Scenario) -> "tuple[BoundaryValues, ...]":
        """The boundary values of each field, or none on a periodic domain. A value that is left out counts as 0."""
        sides = []
        for side, end in enumerate(scenario.grid.ends or ()):
            term = term_of(scenario, end.value, ("x", "t"), f"{keys_of(scenario, side)}.value")
            sides.append([_on_boundary(scenario, side, tree) for tree in term.trees])
        found = []
        for formulas in zip(*sides, strict=True):
            trees = tuple(_where_it_changes_most(scenario, tree) for tree in formulas)
            found.append(cls(formulas, trees, scenario.numbers(), scenario.time.first))
        return tuple(found)

    def varies(self, side: int) -> bool:
        return "t" in variables(self.formulas[side])

    def is_uneven(self, side: int) -> bool:
        """Whether it varies along the boundary."""
        return uses_place(self.formulas[side])

    @property
    def any_varies(self) -> bool:
        return any(map(self.varies, range(len(self.trees))))

    def __call__(self, t: Array) -> Array:
        """(boundaries, *t.shape)."""
        return np.array([evaluate(tree, {**self.numbers, "t": t}) + np.zeros_like(t) for tree in self.trees])

    @property
    def initial(self) -> Array:
        return self(np.array([self.start]))[:, 0]

    def on_face(self, side: int, points: Sequence[Array], t: Array) -> Array:
        """One boundary's values, with the shape (*the other axes, *t.shape). `points` are those of every axis."""
        lines = [x[:1] if axis == side // 2 else x for axis, x in enumerate(points)]
        place = {name: x[..., *[None] * t.ndim] for name, x in open_mesh(lines).items()}
        values = evaluate(self.formulas[side], {**self.numbers, **place, "t": t})
        return np.broadcast_to(values, (*map(len, lines), *t.shape)).squeeze(side // 2)

    def first_rate(self, side: int, points: Sequence[Array]) -> Array:
        """The time derivative of `on_face` at the first time."""
        step = 1e-7 * max(abs(self.start), 1)
        return np.diff(self.on_face(side, points, self.start + np.array([0, step])))[..., 0] / step


def does_work(scenario: Scenario) -> bool:
    """Whether energy can cross a boundary."""
    free = [end.type in ("neumann", "robin") for end in scenario.grid.ends or ()]
    return any(values.any_varies or values.initial[free].any() for values in BoundaryValues.of_each(scenario))


def has_robin(scenario: Scenario) -> bool:
    return any(end.type == "robin" for end in scenario.grid.ends or ())


def stirs_a_bath(scenario: Scenario) -> bool:
    """Whether a heat bath meets a Robin boundary, or one that does work.

    Such a boundary reads the field's slopes, which noise spoils.
    """
    return bool(scenario.temperature) and not scenario.grid.is_lattice and (does_work(scenario) or has_robin(scenario))


class BoundaryMisfit(NamedTuple):
    """An initial condition that misses a boundary condition."""

    axis: int
    steepness: float  # the corner's change of slope, over the size of the field. It is infinite for a jump
    warning: Fault


def describe_misfit(line: Extent, field: str, side: int, end: End, own: float, wanted: float) -> ConfigError:
    name, place, symbol = line.coordinate, line.span[side], "φ" if field == "phi" else field
    if name == "r" and side == 0:
        return ConfigError.at(
            "initial",
            f"the initial condition has the slope {own:.3g} at r = 0, which makes a cone and limits the accuracy; "
            "see `error_estimate`, or use a formula in r^2.",
        )
    if end.type == "absorbing":
        message = (
            f"the initial condition has the slope {own:.3g} at the absorbing end; "
            "widen the domain until it is flat there."
        )
        return ConfigError.at("grid.boundary", message)
    quantity = {"dirichlet": symbol, "neumann": f"{symbol}_{name}", "robin": f"{symbol}_n + coefficient·{symbol}"}
    base = "" if abs(own) < 1e-4 * abs(wanted) else f"{own:.6g} + "
    ramp = f"{base}{wanted - (own if base else 0):.6g} * tanh(t / 10)^4"
    return ConfigError.at(
        "grid.boundary",
        f"at {name} = {place:g} the initial condition has {quantity[end.type]} = {own:z.6g}, and the `{end.type}` "
        f"boundary has {wanted:.6g}. That sends a {'jump' if end.type == 'dirichlet' else 'corner'} into the domain "
        f"and limits the accuracy; see `error_estimate`, or turn the boundary on gently: `value: {ramp}`.",
    )


def describe_rate_misfit(line: Extent, field: str, side: int, own: float, wanted: float) -> ConfigError:
    symbol = "φ" if field == "phi" else field
    return ConfigError.at(
        "grid.boundary",
        f"at {line.coordinate} = {line.span[side]:g} the initial condition has {symbol}_t = {own:z.4g}, and the "
        f"`dirichlet` boundary has {wanted:z.4g}. That sends a corner into the domain and limits the accuracy; see "
        "`error_estimate`, or turn a moving boundary on gently, by the factor tanh(t / 10)^4.",
    )


@np.errstate(invalid="ignore")  # a term may be infinite on the boundary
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
    times = scattered_times(scenario.time, fields.shape[-1])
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

    One behind an absorbing layer counts as smooth, as does one under noise or on a lattice: they have none to keep.
    """
    grid_spec, values, sides = scenario.grid, BoundaryValues.of_each(scenario), []
    assert grid_spec.ends
    for side in (2 * axis, 2 * axis + 1):
        end = grid_spec.ends[side]
        if end.coefficient is not None:
            sides.append(
                [Boundary(fixed=False, smooth=grid_spec.is_lattice, coefficient=end.coefficient)] * len(values)
            )
            continue
        fixed, levels = end.type == "dirichlet", np.array([own.initial[side] for own in values])
        smooth = end.type == "absorbing" or grid_spec.is_lattice
        if (
            not smooth
            and not any(own.varies(side) or own.is_uneven(side) for own in values)
            and (fixed or not levels.any())
        ):
            smooth = bool(scenario.temperature) or _equation_mirrors(
                scenario, potential, side, levels if fixed else None, phi
            )
        sides.append([Boundary(fixed, smooth, level=level if fixed and smooth else 0.0) for level in levels.tolist()])
    return list(zip(sides[0], sides[1], strict=True))
