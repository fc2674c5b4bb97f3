"""The terms of the equation that a scenario gives as formulas: the drive and the damping, for each field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kgflow.config.field_names import value_for
from kgflow.config.scenario import Scenario
from kgflow.config.time import TimeSpec
from kgflow.errors import ConfigError
from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.names import COORDINATES, field_variable, is_field, with_numbers
from kgflow.formulas.parser import parse_as
from kgflow.formulas.tree import FormulaError, Tree, variables
from kgflow.support.arrays import Array

Place = Mapping[str, Any]  # x, and in 2D or 3D y and z. They broadcast
ZERO = ("num", 0.0)


def tree_names(scenario: Scenario, names: Sequence[str]) -> dict[str, str]:
    """Each variable's name in a tree, by its typed name. `phi` stands for all fields, and `x` for all coordinates."""
    meanings = {
        "phi": {name: field_variable(index) for index, name in enumerate(scenario.fields)},
        "x": dict(zip(scenario.grid.coordinates, COORDINATES, strict=False)),
    }
    return {typed: inner for name in names for typed, inner in meanings.get(name, {name: name}).items()}


def formula_tree(text: str, scenario: Scenario, names: Sequence[str], keys: str) -> Tree:
    """A formula in the parameters and `names`, as `tree_names` takes them. A fault is placed at `keys`."""
    held = scenario.grid.held if "x" in names else {}
    meanings = tree_names(scenario, (*names, *scenario.numbers())) | {name: f"held:{name}" for name in held}
    try:
        tree = parse_as(text, meanings)
        return with_numbers(tree, {f"held:{name}": place for name, place in held.items()}) if held else tree
    except FormulaError as error:
        raise ConfigError.at(keys, str(error)) from None


@dataclass(frozen=True, eq=False)
class Term:
    """One formula for each field. It is false if they are all 0."""

    trees: tuple[Tree, ...]
    numbers: Mapping[str, float]
    start: float = 0.0  # the time at which it is read unless another is given

    def __bool__(self) -> bool:
        return any(tree != ZERO for tree in self.trees)

    @cached_property
    def variables(self) -> set[str]:
        return set().union(*map(variables, self.trees))

    @property
    def uses_fields(self) -> bool:
        return any(map(is_field, self.variables))

    @property
    def uses_place(self) -> bool:
        return not self.variables.isdisjoint(COORDINATES)

    @property
    def uses_time(self) -> bool:
        return "t" in self.variables

    def each(self, fields: Any, place: Place, t: Any = None) -> list[Any]:
        """Each formula's values, no larger than it needs. `fields[i]`, the coordinates and `t` broadcast."""
        values = {**self.numbers, **place, "t": self.start if t is None else t}
        values |= {field_variable(index): field for index, field in enumerate(fields)}
        return [evaluate(tree, values) for tree in self.trees]

    def __call__(self, fields: Any, place: Place, t: Any = None) -> Array:
        """(formulas, …), as large as all the arguments together."""
        shape = np.broadcast_shapes(*map(np.shape, (*fields, *place.values(), t)))
        return np.array([np.broadcast_to(values, shape) for values in self.each(fields, place, t)], dtype=float)


def term_of(scenario: Scenario, value: Any, names: Sequence[str], keys: str) -> Term:
    """A term from a number, a formula, or a mapping of either by field."""
    trees = []
    for field in scenario.fields:
        own, place = value_for(field, value), f"{keys}.{field}" if isinstance(value, Mapping) else keys
        trees.append(formula_tree(own, scenario, names, place) if isinstance(own, str) else ("num", own or 0.0))
    return Term(tuple(trees), scenario.numbers(), scenario.time.first)


def drives_of(scenario: Scenario) -> Term:
    return term_of(scenario, scenario.drive, ("phi", "x", "t"), "drive")


def dampings_of(scenario: Scenario) -> Term:
    """The damping of each field, without the absorbing layers."""
    return term_of(scenario, scenario.damping, ("x", "t"), "damping")


def scattered_times(time: TimeSpec, count: int) -> Array:
    """The first time, the last, and times between them with which no periodic formula is in step."""
    return time.at(np.append([0.0, 1.0], np.arange(1.0, count - 1) * 0.6180339887498949 % 1))
