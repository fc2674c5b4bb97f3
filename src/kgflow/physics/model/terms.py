"""The terms of the equation that a scenario gives as formulas: the drive and the damping, for each field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kgflow.config.field_names import FormulaForEachField, value_for
from kgflow.config.scenario import Scenario
from kgflow.config.time import TimeSpec
from kgflow.errors import ConfigError
from kgflow.formulas.complex_parts import IMAGINARY_UNIT, Parts, parts_of
from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.names import (
    COORDINATES,
    EXPANSION_NAMES,
    field_variable,
    is_field,
    part_names,
    rate_name,
    substituted,
    with_numbers,
)
from kgflow.formulas.parser import parse_as
from kgflow.formulas.tree import FormulaError, Tree, variables
from kgflow.physics.model.expansion import first_scale_factor, prescribed_trees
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


def complex_names(scenario: Scenario, with_fields: bool) -> dict[str, Parts]:
    """The complex variables of a scenario's formulas: `i`, and its complex fields."""
    if not scenario.complex:
        return {}
    found = {} if "i" in (*scenario.declared_fields, *scenario.numbers()) else {"i": IMAGINARY_UNIT}
    for name, pair in scenario.complex_pairs.items() if with_fields else ():
        found[name] = Parts(*(("var", field_variable(index)) for index in pair))
    return found


def _with_expansion(tree: Tree, scenario: Scenario, has_time: bool) -> Tree:
    """The tree with the values of `scale_factor` and `hubble`."""
    if not (scenario.expansion and (used := variables(tree) & set(EXPANSION_NAMES))):
        return tree
    if scenario.expansion.scale_factor is not None:
        tree = substituted(tree, prescribed_trees(scenario))
        return tree if has_time else with_numbers(tree, {"t": scenario.time.first})
    if has_time or "hubble" in used:
        raise FormulaError(
            f"under Friedmann's equation `{min(used)}` follows from the fields, so only measures and plots can use "
            "it; remove it here, or prescribe `expansion.scale_factor`."
        )
    return with_numbers(tree, {"scale_factor": first_scale_factor(scenario)})


def formula_parts(text: str, scenario: Scenario, names: Sequence[str], keys: str) -> Parts:
    """A formula in the parameters and `names`, as `tree_names` takes them. A fault is placed at `keys`."""
    held, complex_parts = scenario.grid.held if "x" in names else {}, complex_names(scenario, "phi" in names)
    meanings = tree_names(scenario, (*names, *scenario.numbers(), *(EXPANSION_NAMES if scenario.expansion else ())))
    meanings |= {name: f"held:{name}" for name in held} | {name: f"complex:{name}" for name in complex_parts}
    try:
        tree = _with_expansion(parse_as(text, meanings), scenario, "t" in names)
        tree = with_numbers(tree, {f"held:{name}": place for name, place in held.items()}) if held else tree
        return parts_of(tree, {f"complex:{name}": parts for name, parts in complex_parts.items()})
    except FormulaError as error:
        raise ConfigError.at(keys, str(error)) from None


def formula_tree(text: str, scenario: Scenario, names: Sequence[str], keys: str) -> Tree:
    """As `formula_parts`, for a formula that must be real."""
    parts = formula_parts(text, scenario, names, keys)
    if not parts.is_real:
        raise ConfigError.at(keys, "it is complex, and a real value is needed here; take abs(…) or re(…) of it.")
    return parts.real


def field_trees(field: str, value: Any, scenario: Scenario, names: Sequence[str], keys: str) -> list[Tree]:
    """A declared field's number or formula, as a tree for each of its real parts."""
    is_complex = field in (scenario.complex or ())
    if not isinstance(value, str):
        return [("num", value or 0.0), *[ZERO] * is_complex]
    return (
        list(formula_parts(value, scenario, names, keys))
        if is_complex
        else [formula_tree(value, scenario, names, keys)]
    )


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
        found = np.empty((len(self.trees), *np.broadcast(*fields, *place.values(), 0.0 if t is None else t).shape))
        for index, values in enumerate(self.each(fields, place, t)):
            found[index] = values
        return found


def term_of(scenario: Scenario, value: Any, names: Sequence[str], keys: str, is_real: bool = False) -> Term:
    """A term from a number, a formula, or a mapping of either by field.

    A complex field's is complex too, unless it `is_real` and holds for both parts.
    """
    trees = []
    for field in scenario.fields:
        whole = scenario.declared_name(field)
        name = field if isinstance(value, Mapping) and field in value else whole
        place = f"{keys}.{name}" if isinstance(value, Mapping) else keys
        parts = field_trees(field if is_real else name, value_for(name, value), scenario, names, place)
        trees.append(parts[part_names(whole).index(field)] if len(parts) > 1 else parts[0])
    return Term(tuple(trees), scenario.numbers(), scenario.time.first)


def initial_trees(item: FormulaForEachField, scenario: Scenario, keys: str, of_rates: bool = False) -> tuple[Tree, ...]:
    """An initial condition's formulas for the real fields, or for their time derivatives."""
    names = {field: rate_name(field) if of_rates else field for field in scenario.declared_fields}
    each = (field_trees(field, item.formula(name), scenario, ("x",), f"{keys}.{name}") for field, name in names.items())
    return tuple(tree for trees in each for tree in trees)


def exact_trees(scenario: Scenario) -> list[Tree]:
    """The formulas in the coordinates that give some part of the initial condition as it is."""
    texts = (text for item in scenario.initial.parts for text in item.exact_formulas(scenario.declared_fields))
    return [tree for text in texts for tree in formula_parts(text, scenario, ("x",), "")]


def drives_of(scenario: Scenario) -> Term:
    return term_of(scenario, scenario.drive, ("phi", "x", "t"), "drive")


def dampings_of(scenario: Scenario) -> Term:
    """The damping of each field, without the absorbing layers."""
    return term_of(scenario, scenario.damping, ("x", "t"), "damping", is_real=True)


def scattered_times(time: TimeSpec, count: int) -> Array:
    """The first time, the last, and times between them with which no periodic formula is in step."""
    return time.at(np.append([0.0, 1.0], np.arange(1.0, count - 1) * 0.6180339887498949 % 1))
