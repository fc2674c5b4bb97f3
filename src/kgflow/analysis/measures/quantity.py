"""A measure's formula, as a tree in the fields, their rates and slopes, x and t."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from kgflow.analysis.measures.densities import DENSITIES, density_trees
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.complex_parts import IMAGINARY_UNIT, Parts, parts_of
from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.names import COORDINATES, EXPANSION_NAMES, part_names, rate_name, substituted, with_numbers
from kgflow.formulas.parser import parse_as
from kgflow.formulas.singular_points import singular_points
from kgflow.formulas.tree import FormulaError, Tree, compute, subtrees, variables
from kgflow.grid.local_polynomials import Image
from kgflow.support.arrays import Array, finite_or_zero

_ROUGH = {"abs", "sign", "min", "max", "arctan2"}
_MOST_LIMITS = 64  # they are slow, and more than these are a stretch on which the formula is undefined


class Ingredient(NamedTuple):
    """What a name in a formula reads from a run."""

    field: int
    kind: Literal["value", "rate", "slope", "bonds"]  # the last is the mean squared slope of a site's two bonds
    axis: int = 0  # of a slope

    @property
    def slope_axis(self) -> int | None:
        return self.axis if self.kind in ("slope", "bonds") else None


def ingredients_of(fields: tuple[str, ...], coordinates: tuple[str, ...]) -> dict[str, Ingredient]:
    found = {}
    for index, name in enumerate(fields):
        found[name] = Ingredient(index, "value")
        found[f"{name}_t"] = found[rate_name(name)] = Ingredient(index, "rate")
        for axis, coordinate in enumerate(coordinates):
            found[f"{name}_{coordinate}"] = Ingredient(index, "slope", axis)
            found[f"bonds:{name}_{coordinate}"] = Ingredient(index, "bonds", axis)
    return found


def _fields_of(scenario: Scenario | None) -> tuple[str, ...]:
    return scenario.fields if scenario else ("phi",)


def _coordinates_of(scenario: Scenario | None, axes: int) -> tuple[str, ...]:
    return scenario.grid.coordinates if scenario else COORDINATES[:axes]


def _complex_names(scenario: Scenario | None) -> dict[str, Parts]:
    """`i`, and each complex field with its rate and its slopes."""
    found = {} if scenario and "i" in (*scenario.declared_fields, *scenario.numbers()) else {"i": IMAGINARY_UNIT}
    for field in scenario.complex or () if scenario else ():
        for suffix in ("", "_t", *(f"_{name}" for name in _coordinates_of(scenario, 1))):
            found[field + suffix] = Parts(*(("var", part + suffix) for part in part_names(field)))
        found[rate_name(field)] = found[f"{field}_t"]
    return found


def typed_tree(formula: str, scenario: Scenario | None, axes: int = 1) -> Tree:
    """The formula's tree as it was written. A file from another program has no scenario, only a number of `axes`."""
    coordinates, numbers = _coordinates_of(scenario, axes), scenario.numbers() if scenario else {}
    known = [name for name, own in ingredients_of(_fields_of(scenario), coordinates).items() if own.kind != "bonds"]
    known += EXPANSION_NAMES if scenario and scenario.expansion else ()
    names = (*known, *DENSITIES, "t", *_complex_names(scenario), *numbers)
    try:
        return parse_as(formula, {name: name for name in names} | dict(zip(coordinates, COORDINATES, strict=False)))
    except FormulaError as error:
        raise ConfigError.at("formula", str(error)) from None


class Quantity:
    """Raises ConfigError for a formula that has a fault, or needs what is unknown."""

    def __init__(self, formula: str, scenario: Scenario | None, axes: int = 1, may_be_complex: bool = False) -> None:
        tree, self.coordinates = typed_tree(formula, scenario, axes), _coordinates_of(scenario, axes)
        known = ingredients_of(_fields_of(scenario), self.coordinates)
        numbers = scenario.numbers() if scenario else {}
        if clashes := variables(tree) & numbers.keys() & {*known, *_complex_names(scenario), "energy_density"}:
            raise ConfigError.at("formula", f"`{min(clashes)}` is also a parameter's name; rename the parameter.")
        tree = with_numbers(tree, numbers)
        try:
            self.parts = parts_of(tree, _complex_names(scenario))
        except FormulaError as error:
            raise ConfigError.at("formula", str(error)) from None
        if densities := variables(tree) & set(DENSITIES) - known.keys():
            if scenario is None:
                raise ConfigError.at("formula", f"the file does not give its V; write out `{min(densities)}` in full.")
            trees = {name: own for name, own in density_trees(scenario).items() if name in densities}
            self.parts = Parts(*(substituted(part, trees) for part in self.parts))
        if not (self.parts.is_real or may_be_complex):
            raise ConfigError.at("formula", "it is complex, and a real value is needed here; take abs(…) of it.")
        self.tree, self.scenario = self.parts.real, scenario
        used = variables(self.parts.real) | variables(self.parts.imaginary)
        self.ingredients = {name: known[name] for name in sorted(used & known.keys())}
        # Its variables that only a run can give.
        self.inputs = [*self.ingredients, *(name for name in EXPANSION_NAMES if name in used - known.keys())]

    @property
    def is_rough(self) -> bool:
        """Whether it may have corners or jumps where the field is smooth, other than at its `breaks`."""
        roots = (part[0] == "sqrt" or (part[0] == "^" and _is_fraction(part[2])) for part in subtrees(self.tree))
        return any(roots) or any(part[0] in _ROUGH and not _is_fixed(part) for part in subtrees(self.tree))

    def _generic_values(self, count: int) -> dict[str, Array]:
        """Values in general position for every variable."""
        names = [*self.inputs, *COORDINATES, "t"]
        return dict(zip(names, np.random.default_rng(0).uniform(-1, 1, (len(names), count)), strict=True))

    def is_unchanged_by(self, images: Sequence[Image], axis: int) -> bool:
        """Whether it has the same value beyond an end of this axis, where each field turns into its image."""
        values = self._generic_values(32)
        beyond = dict(values)
        for name, own in self.ingredients.items():
            sign, shift, slope_sign = images[own.field]
            beyond[name] = (slope_sign if own.slope_axis == axis else sign) * values[name] + shift * (
                own.kind == "value"
            )
        return bool(np.allclose(compute(self.tree, beyond), compute(self.tree, values), 1e-9, 1e-12, equal_nan=True))

    def own_weight(self, name: str, spans: Mapping[str, tuple[float, float]]) -> Callable[[Array], Array]:
        """The formula along the coordinate `name` with the fields held still, on a line through any sharp feature."""
        held = {own: abs(float(values[0])) for own, values in self._generic_values(1).items()}
        held |= {own: low + 0.5137 * (high - low) for own, (low, high) in spans.items()}
        for other in spans.keys() & variables(self.tree) - {name}:
            sharp = singular_points(self.tree, other, np.linspace(*spans[other], 257), held)
            held[other] = float(sharp[0]) if len(sharp) else held[other]
        return lambda x: finite_or_zero(compute(self.tree, {**held, name: x})) + np.zeros_like(x)

    def breaks(self, name: str, low: float, high: float, points: int) -> list[float]:
        """The places of its fixed corners and jumps, such as those of step(x − 3), along the coordinate `name`."""
        x, found = np.linspace(low, high, 4 * points), set()
        for _, argument in (part for part in subtrees(self.tree) if _is_fixed(part) and name in variables(part)):
            positive = compute(argument, {name: x}) > 0
            cells = np.flatnonzero(np.diff(positive))
            left, right = x[cells], x[cells + 1]
            for _ in range(50):
                middle = (left + right) / 2
                is_left = (compute(argument, {name: middle}) > 0) == positive[cells]
                left, right = np.where(is_left, middle, left), np.where(is_left, right, middle)
            found |= set(left.tolist())
        return sorted(found)

    def __call__(self, values: Mapping[str, Any]) -> Array:
        """The formula's value, or its real part, in the shape to which all the `values` broadcast."""
        return _computed(self.tree, values)

    def imaginary_part(self, values: Mapping[str, Any]) -> Array:
        return _computed(self.parts.imaginary, values)

    def sensitivity(self, values: Mapping[str, Any], changes: Mapping[str, Any]) -> Array:
        """How far the formula's value can change if each of its variables changes by that much."""
        here = self(values)
        total = np.zeros(here.shape)
        with np.errstate(all="ignore"):
            for name, change in changes.items():
                up, down = (
                    np.abs(compute(self.tree, {**values, name: values[name] + d}) - here) for d in (change, -change)
                )
                total += np.nan_to_num(np.fmax(up, down), posinf=0)
        return total

    def own_frequency(self, x: Array, start: float, stop: float) -> float:
        """The frequency of the fastest sine or cosine of t in the formula itself."""
        angles = [part[1] for part in subtrees(self.tree) if part[0] in ("sin", "cos", "tan")]
        t, h = np.linspace(start, stop, 33)[:, None], 1e-6 * (stop - start)
        values = {**dict.fromkeys(self.inputs, 1.0), **dict.fromkeys(COORDINATES, x[:: len(x) // 32 + 1])}
        turns = (compute(a, {**values, "t": t + h}) - compute(a, {**values, "t": t}) for a in angles)
        return max((float(np.abs(finite_or_zero(turn)).max()) / h for turn in turns), default=0.0)


def _computed(tree: Tree, values: Mapping[str, Any]) -> Array:
    found = compute(tree, values)
    if 0 < np.count_nonzero(~np.isfinite(found)) <= _MOST_LIMITS:
        found = evaluate(tree, values)
    return np.broadcast_to(found, np.broadcast_shapes(*map(np.shape, values.values())))


def _is_fixed(tree: Tree) -> bool:
    return tree[0] in ("abs", "sign") and any(variables(tree) == {name} for name in COORDINATES)


def _is_fraction(exponent: Tree) -> bool:
    return exponent[0] != "num" or not float(exponent[1]).is_integer()
