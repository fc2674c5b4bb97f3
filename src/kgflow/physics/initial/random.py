"""Random waves with a given spectrum. They are a function of the place, and so the same on any grid."""

import hashlib
import math
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from kgflow.config.field_names import value_for
from kgflow.config.initial.random import RandomInitial
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.tree import compute
from kgflow.grid.waves import sum_of_waves, waves_along
from kgflow.physics.boundaries.absorbing import absorber_width, free_span
from kgflow.physics.initial.base import InitialData, Setting
from kgflow.physics.model.solitons import State
from kgflow.physics.model.terms import formula_tree
from kgflow.support.arrays import Array

PowerOfK = Callable[[Array], Array]
_NEGLIGIBLE = 1e-22  # of the power in the strongest octave
_MOST_WAVES = {1: 2**19, 2: 2**24, 3: 2**25}  # by the number of axes
_FADE = 0.1  # of an absorbing layer's width


def _scrambled(bits: Any) -> Any:
    """Random bits by SplitMix64, as for the heat bath's noise."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def _normals(stream: str, indices: tuple[Any, ...]) -> Array:
    """A normal deviate for each wave. It depends on the wave's number alone, so another spectrum keeps the draw."""
    bits = np.frombuffer(hashlib.sha256(stream.encode()).digest()[:8], "<u8")
    for index in indices:
        bits = _scrambled(bits ^ _scrambled(index.astype(np.uint64)))
    first, second = ((own >> np.uint64(11)) / 2.0**53 for own in (bits, _scrambled(bits)))
    return np.sqrt(-2 * np.log1p(-first)) * np.cos(2 * np.pi * second)


def _values(scenario: Scenario, key: str, field: str, k: Array | None = None) -> Any:
    """The values of a key that holds a number or a formula. None if it has none for this field."""
    value = value_for(field, getattr(scenario.initial, key), None)
    if isinstance(value, str):
        tree = formula_tree(value, scenario, () if k is None else ("k",), f"initial.{key}")
        value = compute(tree, {**scenario.numbers(), "k": k})
    if value is not None and not np.all(np.isfinite(value) & ((value >= 0) | (key == "background"))):
        raise ConfigError.at(f"initial.{key}", "it is negative or not finite; correct it.")
    return value


def _spectrum(scenario: Scenario, field: str, of_rate: bool) -> tuple[str, PowerOfK]:
    """With the key that gives it."""
    for key in ("rate_spectrum", "spectrum")[0 if of_rate else 1 :]:
        if value_for(field, getattr(scenario.initial, key), None) is not None:
            return key, lambda k, key=key: _values(scenario, key, field, k) + 0 * k
    length = _values(scenario, "correlation_length", field)
    return "correlation_length", lambda k: np.exp(-0.5 * (k * (1.0 if length is None else length)) ** 2)


def _shortest_wave(scenario: Scenario, spectrum: PowerOfK, k_max: float | None) -> float:
    """The k beyond which the spectrum is left out."""
    lengths = [axis.length for axis in scenario.grid.axes]
    most = np.pi * (_MOST_WAVES[len(lengths)] / math.prod(lengths)) ** (1 / len(lengths))
    last = min(k_max or math.inf, most)
    k = np.geomspace(min(np.pi / 2 / max(lengths), last), last, 2**14)
    power = spectrum(k) * k ** getattr(scenario.grid, "dimensions", len(lengths))
    needed = np.flatnonzero(power > _NEGLIGIBLE * power.max()).max(initial=0)
    if needed + 1 < len(k):
        return float(k[needed + 1])
    if last == k_max:
        return last
    raise ConfigError.at(
        "initial.k_max",
        f"the spectrum has not died away by k = {most:.3g}, and no grid could hold it all; "
        "give the largest wavenumber to keep, well below π/dx.",
    )


def _waves(scenario: Scenario, field: str, of_rate: bool) -> Callable[..., Array]:
    """With an rms of 1."""
    assert isinstance(scenario.initial, RandomInitial)
    key, spectrum = _spectrum(scenario, field, of_rate)
    k_max = _shortest_wave(scenario, spectrum, scenario.initial.k_max)
    signs = [-1 if value_for(field, axis.boundary, "") == "antiperiodic" else 1 for axis in scenario.grid.axes]
    axes = [waves_along(axis, sign, k_max) for axis, sign in zip(scenario.grid.axes, signs, strict=True)]
    k = np.sqrt(reduce(np.add.outer, [axis.k**2 for axis in axes]))
    kept = np.nonzero((k > 0) & (k <= k_max * (1 + 1e-12)))
    drawn = np.sqrt(spectrum(k[kept])) * _normals(f"{scenario.seed or 0} {field} {of_rate}", kept)
    if not (size := np.linalg.norm(drawn)):
        raise ConfigError.at(
            f"initial.{key}", "no wave that fits the domain has any power; widen the domain, or allow shorter waves."
        )
    weights = np.zeros(k.shape)
    weights[kept] = drawn / size
    return sum_of_waves(axes, weights)


def _window(scenario: Scenario, coordinates: tuple[Array, ...]) -> Any:
    """A window that falls from 1 to 0 at each absorbing layer, so that the field suits an infinite line too."""
    if not (width := _FADE * absorber_width(scenario.grid)):
        return 1.0
    from scipy.special import erfc

    spans = (free_span(scenario.grid, axis) for axis in range(len(coordinates)))
    sides = zip(coordinates, spans, strict=True)
    return math.prod(erfc((low - x) / width) * erfc((x - high) / width) / 4 for x, (low, high) in sides)


@lru_cache(maxsize=2)
def _build(text: str) -> InitialData:
    scenario, parts = Scenario.model_validate_json(text), []
    for of_rate, key in ((False, "amplitude"), (True, "rate_amplitude")):
        for field in scenario.fields:
            level = 0.0 if of_rate else _values(scenario, "background", field) or 0.0
            size = _values(scenario, key, field)
            parts.append((level, size, _waves(scenario, field, of_rate) if size else None))

    def initial_data(*coordinates: Array) -> State:
        values = np.zeros((len(parts), *np.broadcast_shapes(*map(np.shape, coordinates))))
        window = _window(scenario, coordinates)
        for index, (level, size, waves) in enumerate(parts):
            values[index] = level + size * window * waves(*coordinates) if waves else level
        phi, pi = values if len(values) == 2 else values.reshape(2, -1, *values.shape[1:])
        return phi, pi

    return initial_data


def build(item: RandomInitial, setting: Setting) -> InitialData:
    """A scenario is built on several grids, which share one draw."""
    return _build(setting.scenario.with_grid(points="auto").model_dump_json(exclude_none=True))
