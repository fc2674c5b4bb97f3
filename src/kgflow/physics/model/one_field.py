"""V(φ, x), its derivatives and its vacua."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.potentials import BUILT_IN
from kgflow.config.scenario import FormulaPotential, Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.derivative import derivative, fix_exponents
from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.names import uses_place
from kgflow.formulas.parser import parse
from kgflow.formulas.tree import FormulaError, Tree, variables
from kgflow.physics.model.terms import Place, formula_tree
from kgflow.physics.model.wells import find_minima
from kgflow.support.arrays import Array, Indices
from kgflow.support.memo import once_for_each

Pairs = tuple[tuple[str, float], ...]


class Wells(NamedTuple):
    """The local minima of V, ascending, and the barriers between them."""

    minima: Array
    depths: Array  # V at each minimum
    tops: Array  # φ on top of each barrier
    barriers: Array  # how far V rises from each minimum before it can fall into another; inf if there is no other
    slack: Array  # depths that differ by less count as equal

    def holding(self, phi: Array) -> Indices:
        """The number of the well in which each φ lies."""
        return np.searchsorted(self.tops, phi)


class OneFieldPotential:
    """V of one field at the time `t`. Its vacua and kinks are those at `far`: the left edge, or the outer radius.

    `bias` is the scenario's drive if that is a constant. It is no part of V, but it moves the field's background.
    """

    def __init__(
        self,
        kind: str,
        value: Tree,
        slope: Tree,
        parameters: Mapping[str, float],
        far: Place,
        bias: float = 0.0,
        t: float = 0.0,
    ) -> None:
        self.kind = kind
        self.value_tree = value
        self.slope_tree = slope
        self.parameters = parameters
        self.far, self.far_place, self.t = far["x"], far, t
        self.bias = bias
        self.uniform = not uses_place(value)
        self._found: dict[float, Wells] = {}

    def _at(self, tree: Tree, phi: Any, x: Any) -> Any:
        """In 2D or 3D, `x` may map each coordinate to its values."""
        place = {} if x is None else x if isinstance(x, Mapping) else {"x": x}
        result = evaluate(tree, {**self.parameters, **self.far_place, **place, "phi": phi, "t": self.t})
        return result if np.shape(result) == np.shape(phi) else result + np.zeros_like(phi)

    def at(self, t: float) -> "OneFieldPotential":
        if "t" not in variables(self.value_tree):
            return self
        return OneFieldPotential(
            self.kind, self.value_tree, self.slope_tree, self.parameters, self.far_place, self.bias, t
        )

    def value(self, phi: Any, x: Any = None) -> Any:
        return self._at(self.value_tree, phi, x)

    def slope(self, phi: Any, x: Any = None) -> Any:
        return self._at(self.slope_tree, phi, x)

    def curvature(self, phi: Any, x: Any = None) -> Any:
        """V″, to about eight digits."""
        h = 1e-5 * np.maximum(np.abs(phi), 1) ** 0.5
        with np.errstate(all="ignore"):
            return (self.slope(phi + h, x) - self.slope(phi - h, x)) / (2 * h)

    def depth(self, phi: Any, x: Any = None) -> Any:
        """V, or its limit at a point where a formula such as φ² log φ² has no value."""
        value = self.value(phi, x)
        for side in (1, -1):
            if np.isnan(value).any():
                value = np.where(np.isnan(value), self.value(phi + side * (1e-15 * np.abs(phi) + 1e-100), x), value)
        return value

    def wells(self, reach: float = 0.0) -> Wells:
        """All the wells within ±`reach`, and their neighbours."""
        reach = 32.0 * 4 ** max(math.ceil(math.log((min(1e100, reach) + 16) / 32, 4)), 0)
        if reach not in self._found:
            tame = self.kind in BUILT_IN and BUILT_IN[self.kind].is_tame(self.parameters)
            self._found[reach] = self._describe(find_minima(self.value, self.slope, reach, tame))
        return self._found[reach]

    def _describe(self, minima: Array) -> Wells:
        depths = self.depth(minima)
        between = minima[:-1, None] + np.diff(minima)[:, None] * np.arange(1, 64) / 64
        heights = np.nan_to_num(self.value(between), nan=np.inf, posinf=np.inf)
        tops, peaks = between[np.arange(len(between)), heights.argmax(axis=1)], heights.max(axis=1)
        barriers = np.minimum(np.append(np.inf, peaks), np.append(peaks, np.inf))[: len(minima)] - depths
        slack = 1e-11 * np.where(np.isfinite(barriers), np.abs(barriers), 0) + 1e-15 * np.abs(depths)
        return Wells(minima, depths, tops, barriers, slack)

    def minima(self, reach: float = 0.0) -> Array:
        """Local minima, ascending, including all those within ±`reach` and their neighbours."""
        return self.wells(reach).minima

    def vacua(self, reach: float = 0.0) -> Array:
        """The lowest of the minima."""
        wells = self.wells(reach)
        return wells.minima[wells.depths - wells.slack <= wells.depths.min(initial=np.inf)]

    def main_minima(self, reach: float = 0.0) -> Array:
        """The minima, but for those that have a deeper one on each side, which a kink passes on its way."""
        wells = self.wells(reach)
        lowest_before = np.minimum.accumulate(wells.depths)
        lowest_after = np.minimum.accumulate(wells.depths[::-1])[::-1]
        return wells.minima[wells.depths - wells.slack <= np.maximum(lowest_before, lowest_after)]

    @once_for_each
    def equally_deep(self, a: float, b: float) -> bool:
        """Of two minima."""
        wells = self.wells(max(abs(a), abs(b)))
        pair = wells.holding(np.array([a, b]))
        return bool(np.ptp(wells.depths[pair]) <= wells.slack[pair].max())

    @cached_property
    def biased(self) -> "OneFieldPotential":
        """V − bias·φ, in whose wells a driven field settles. V itself if the drive leaves no well."""
        if not self.bias:
            return self
        value = ("-", self.value_tree, ("*", ("num", self.bias), ("var", "phi")))
        slope = ("-", self.slope_tree, ("num", self.bias))
        tilted = OneFieldPotential("formula", value, slope, self.parameters, self.far_place, t=self.t)
        return tilted if len(tilted.minima()) else self

    @cached_property
    def floor(self) -> float:
        """V in the lowest well."""
        vacua = self.vacua()
        return float(self.depth(vacua[0])) if len(vacua) else 0.0

    def nearest_minimum(self, phi: float) -> float | None:
        minima = self.minima(abs(phi))
        return float(minima[np.abs(minima - phi).argmin()]) if len(minima) else None

    @once_for_each
    def mass(self, phi: float) -> float:
        """√V″: the lowest frequency of small waves about φ."""
        return _mass(self, float(phi))

    def is_symmetric(self, sign: int, shift: float, reach: float) -> bool:
        """Whether φ → sign·φ + shift leaves the equation as it is, tried over ±`reach`. V may gain a constant."""
        phi = np.sinh(np.linspace(-0.83, 0.93, 41)) * reach  # unevenly, so that no period fits their spacing
        here, there = sign * self.slope(phi), self.slope(sign * phi + shift)
        return bool(np.all(np.abs(here - there) <= 1e-9 * np.abs(here).max()))


@lru_cache(maxsize=64)
def _mass(potential: OneFieldPotential, phi: float) -> float:
    return math.sqrt(max(float(potential.curvature(phi)), 0.0))


@lru_cache(maxsize=64)
def build_one_field(
    kind: str, tree: Tree | None, parameters: Pairs, far: Pairs, bias: float, t: float = 0.0
) -> OneFieldPotential:
    numbers = dict(parameters)
    if tree is None:
        model, names = BUILT_IN[kind], ("phi", *numbers)
        tree = parse(model.value, names)
        if model.slope:
            return OneFieldPotential(kind, tree, parse(model.slope, names), numbers, dict(far), bias)
    try:
        value = fix_exponents(tree, numbers)
        return OneFieldPotential(kind, value, derivative(value), numbers, dict(far), bias, t)
    except FormulaError as error:
        raise ConfigError.at("potential.V", str(error)) from None


def one_field_potential_of(scenario: Scenario) -> OneFieldPotential:
    """The potential of a scenario with one field. `potential_of` serves any number."""
    assert len(scenario.fields) == 1, "several fields have no potential of one field"
    spec = scenario.potential
    bias = scenario.drive if isinstance(scenario.drive, float) else 0.0
    if isinstance(spec, FormulaPotential):
        tree = formula_tree(spec.V, scenario, ("phi", "x", "t"), "potential.V")
        numbers, far = tuple(scenario.numbers().items()), tuple(scenario.grid.far_place.items())
        return build_one_field(
            spec.type, tree, numbers, far, bias, scenario.time.first if "t" in variables(tree) else 0.0
        )
    return build_one_field(spec.type, None, tuple(spec.model_dump(exclude={"type"}).items()), (("x", 0.0),), bias)
