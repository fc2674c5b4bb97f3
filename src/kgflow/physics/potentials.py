"""V(φ, x), its derivatives and its vacua."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.scenario import FormulaPotential, Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.derivative import derivative, fix_exponents
from kgflow.formulas.formula import FormulaError, Tree, evaluate, variables
from kgflow.formulas.parsing import parse, parse_over
from kgflow.physics.wells import find_minima
from kgflow.support.arrays import Array, Indices

# V and V′. Written out, so that the built-in potentials never need SymPy.
_BUILT_IN = {
    "linear": ("0.5 * mass^2 * phi^2", "mass^2 * phi"),
    "phi4": ("lambda / 4 * (phi^2 - vacuum^2)^2", "lambda * phi * (phi^2 - vacuum^2)"),
    "sine_gordon": ("1 - cos(phi)", "sin(phi)"),
    "phi6": ("0.5 * phi^2 * (1 - phi^2)^2", "phi * (1 - phi^2) * (1 - 3 * phi^2)"),
    "double_sine_gordon": ("1 - cos(phi) + r * (1 - cos(2 * phi))", "sin(phi) + 2 * r * sin(2 * phi)"),
}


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


class Potential:
    """Where V depends on x, its vacua and kinks are those at `far`: a line's left edge, or the outer radius.

    `bias` is the scenario's drive if that is a constant. It is no part of V, but it moves the field's background.
    """

    def __init__(
        self, kind: str, value: Tree, slope: Tree, parameters: Mapping[str, float], far: float, bias: float = 0.0
    ) -> None:
        self.kind = kind
        self.value_tree = value
        self.slope_tree = slope
        self.parameters = parameters
        self.far = far
        self.bias = bias
        self.uniform = "x" not in variables(value)
        self._found: dict[float, Wells] = {}

    def _at(self, tree: Tree, phi: Any, x: Any) -> Any:
        result = evaluate(tree, {**self.parameters, "phi": phi, "x": self.far if x is None else x})
        return result if np.shape(result) == np.shape(phi) else result + np.zeros_like(phi)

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
        """All those within ±`reach`, and their neighbours."""
        reach = 32.0 * 4 ** max(math.ceil(math.log((min(1e100, reach) + 16) / 32, 4)), 0)
        if reach not in self._found:
            # Of the built-in potentials, only double sine-Gordon has close wells, where they split at r = −¼.
            tame = self.kind != "formula" and abs(self.parameters.get("r", 0) + 0.25) > 1e-3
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

    def equally_deep(self, a: float, b: float) -> bool:
        """Of two minima."""
        wells = self.wells(max(abs(a), abs(b)))
        pair = wells.holding(np.array([a, b]))
        return bool(np.ptp(wells.depths[pair]) <= wells.slack[pair].max())

    @cached_property
    def biased(self) -> "Potential":
        """V − bias·φ, in whose wells a driven field settles. V itself if the drive leaves no well."""
        if not self.bias:
            return self
        value = ("-", self.value_tree, ("*", ("num", self.bias), ("var", "phi")))
        slope = ("-", self.slope_tree, ("num", self.bias))
        tilted = Potential("formula", value, slope, self.parameters, self.far)
        return tilted if len(tilted.minima()) else self

    @cached_property
    def floor(self) -> float:
        """V in the lowest well."""
        vacua = self.vacua()
        return float(self.depth(vacua[0])) if len(vacua) else 0.0

    def nearest_minimum(self, phi: float) -> float | None:
        minima = self.minima(abs(phi))
        return float(minima[np.abs(minima - phi).argmin()]) if len(minima) else None

    def mass(self, phi: float) -> float:
        """√V″: the lowest frequency of small waves about φ."""
        return _mass(self, float(phi))

    def is_symmetric(self, sign: int, shift: float, reach: float) -> bool:
        """Whether φ → sign·φ + shift leaves the equation as it is, tried over ±`reach`. V may gain a constant."""
        phi = np.sinh(np.linspace(-0.83, 0.93, 41)) * reach  # unevenly, so that no period fits their spacing
        here, there = sign * self.slope(phi), self.slope(sign * phi + shift)
        return bool(np.all(np.abs(here - there) <= 1e-9 * np.abs(here).max()))


@lru_cache(maxsize=64)
def _mass(potential: Potential, phi: float) -> float:
    return math.sqrt(max(float(potential.curvature(phi)), 0.0))


@lru_cache(maxsize=64)
def _build(
    kind: str,
    text: str | None,
    parameters: tuple[tuple[str, float], ...],
    far: float,
    bias: float,
    coordinate: str = "x",
) -> Potential:
    numbers = dict(parameters)
    names = ("phi", "x", *numbers)
    if text is None:
        value, slope = (parse(formula, names) for formula in _BUILT_IN[kind])
        return Potential(kind, value, slope, numbers, far, bias)
    try:
        value = fix_exponents(parse_over(text, names, coordinate), numbers)
        return Potential(kind, value, derivative(value), numbers, far, bias)
    except FormulaError as error:
        raise ConfigError.at("potential.V", str(error)) from None


def potential_of(scenario: Scenario) -> Potential:
    spec = scenario.potential
    bias = 0.0 if isinstance(scenario.drive, str) else scenario.drive
    if isinstance(spec, FormulaPotential):
        box = scenario.grid
        return _build(spec.type, spec.V, tuple(scenario.numbers().items()), box.far, bias, box.coordinate)
    return _build(spec.type, None, tuple(spec.model_dump(exclude={"type"}).items()), 0.0, bias)
