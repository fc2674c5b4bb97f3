"""V(φ, x), its derivatives and its vacua."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from kgflow.config.scenario import FormulaPotential, Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.derivative import derivative, fix_exponents
from kgflow.formulas.formula import FormulaError, Tree, evaluate, variables
from kgflow.formulas.parsing import parse
from kgflow.support.arrays import Array

# V and V′. Written out, so that the built-in potentials never need SymPy.
_BUILT_IN = {
    "linear": ("0.5 * mass^2 * phi^2", "mass^2 * phi"),
    "phi4": ("lambda / 4 * (phi^2 - vacuum^2)^2", "lambda * phi * (phi^2 - vacuum^2)"),
    "sine_gordon": ("1 - cos(phi)", "sin(phi)"),
    "phi6": ("0.5 * phi^2 * (1 - phi^2)^2", "phi * (1 - phi^2) * (1 - 3 * phi^2)"),
    "double_sine_gordon": ("1 - cos(phi) + r * (1 - cos(2 * phi))", "sin(phi) + 2 * r * sin(2 * phi)"),
}


class Potential:
    """Where V depends on x, its vacua and kinks are those at `far`, the left edge of the box."""

    def __init__(self, kind: str, value: Tree, slope: Tree, parameters: Mapping[str, float], far: float) -> None:
        self.kind = kind
        self.value_tree = value
        self.slope_tree = slope
        self.parameters = parameters
        self.far = far
        self.uniform = "x" not in variables(value)
        self._found: dict[float, tuple[Array, Array]] = {}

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

    def _wells(self, reach: float) -> tuple[Array, Array]:
        reach = 32.0 * 4 ** max(math.ceil(math.log((reach + 16) / 32, 4)), 0)
        if reach not in self._found:
            minima = self._search(reach)
            for factor in (32, 1024, 1e6):
                if len(minima) < 2 and len(wider := self._search(reach * factor)) > len(minima):
                    minima = wider
            self._found[reach] = minima, self._lowest(minima)
        return self._found[reach]

    def minima(self, reach: float = 0.0) -> Array:
        """Local minima, ascending, including all those within ±`reach` and their neighbours."""
        return self._wells(reach)[0]

    def vacua(self, reach: float = 0.0) -> Array:
        """The lowest of the minima."""
        return self._wells(reach)[1]

    def _search(self, reach: float) -> Array:
        """Bisect each place where V′ turns from negative to positive."""
        outer = np.linspace(0, reach, 2049)[1:]
        half = np.concatenate([np.geomspace(1e-9, outer[0], 100, endpoint=False), outer])
        phi = np.concatenate([-half[::-1], half])
        slope = self.slope(phi)
        phi, slope = phi[slope != 0], slope[slope != 0]
        rising = np.flatnonzero((slope[:-1] < 0) & (slope[1:] > 0))
        low, high = phi[rising], phi[rising + 1]
        for _ in range(64 if len(rising) else 0):
            middle = (low + high) / 2
            slope = self.slope(middle)
            low, high = np.where(slope <= 0, middle, low), np.where(slope < 0, high, middle)
        found = np.where(np.abs(high) < 1e-15, 0.0, high)
        return found[np.isfinite(self.value(found))]

    def _lowest(self, minima: Array) -> Array:
        if len(minima) < 2:
            return minima
        values = self.value(minima)
        barrier = np.nanmax(self.value((minima[1:] + minima[:-1]) / 2), initial=values.max()) - values.min()
        return minima[values - values.min() <= 1e-11 * barrier + 1e-15 * abs(values.min())]

    @cached_property
    def floor(self) -> float:
        """V in the vacuum."""
        vacua = self.vacua()
        return float(self.value(vacua[0])) if len(vacua) else 0.0

    def nearest_minimum(self, phi: float) -> float | None:
        minima = self.minima(abs(phi))
        return float(minima[np.abs(minima - phi).argmin()]) if len(minima) else None

    def mass(self, phi: float) -> float:
        """√V″: the lowest frequency of small waves about φ."""
        return _mass(self, float(phi))

    def is_symmetric(self, sign: int, shift: float, reach: float) -> bool:
        """Whether V(sign·φ + shift) = V(φ), tried over ±`reach`."""
        phi = np.linspace(-0.93, 1.07, 41) * reach
        here, there = self.value(phi), self.value(sign * phi + shift)
        return bool(np.all(np.abs(here - there) <= 1e-9 * np.abs(here).max()))


@lru_cache(maxsize=64)
def _mass(potential: Potential, phi: float) -> float:
    return math.sqrt(max(float(potential.curvature(phi)), 0.0))


@lru_cache(maxsize=64)
def _build(kind: str, text: str | None, parameters: tuple[tuple[str, float], ...], far: float) -> Potential:
    numbers = dict(parameters)
    names = ("phi", "x", *numbers)
    if text is None:
        value, slope = (parse(formula, names) for formula in _BUILT_IN[kind])
        return Potential(kind, value, slope, numbers, far)
    try:
        value = fix_exponents(parse(text, names), numbers)
        return Potential(kind, value, derivative(value), numbers, far)
    except FormulaError as error:
        raise ConfigError.at("potential.V", str(error)) from None


def potential_of(scenario: Scenario) -> Potential:
    spec = scenario.potential
    if isinstance(spec, FormulaPotential):
        return _build(spec.type, spec.V, tuple(scenario.numbers().items()), scenario.grid.x_min)
    return _build(spec.type, None, tuple(spec.model_dump(exclude={"type"}).items()), 0.0)
