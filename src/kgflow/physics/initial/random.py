"""Random waves with a given spectrum. They are a function of the place, and so the same on any grid."""

import hashlib
import math
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.initial.random import RandomInitial, is_vacuum
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.tree import compute
from kgflow.grid.lattice import lattice_frequency
from kgflow.grid.waves import Harmonics, RadialWaves, sum_of_waves, waves_along
from kgflow.physics.boundaries.absorbing import absorber_width, free_span
from kgflow.physics.initial.base import InitialData, Setting
from kgflow.physics.model.expansion import first_scale_factor
from kgflow.physics.model.potential import potential_of
from kgflow.physics.model.solitons import State
from kgflow.physics.model.terms import formula_tree, term_of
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
    value = scenario.value_for(field, getattr(scenario.initial, key), None)
    if isinstance(value, str):
        tree = formula_tree(value, scenario, () if k is None else ("k",), f"initial.{key}")
        value = compute(tree, {**scenario.numbers(), "k": k})
    if value is not None and not np.all(np.isfinite(value) & (value >= 0)):
        raise ConfigError.at(f"initial.{key}", "it is negative or not finite; correct it.")
    return value


def _spectrum(scenario: Scenario, field: str, of_rate: bool) -> tuple[str, PowerOfK]:
    """With the key that gives it."""
    for key in ("rate_spectrum", "spectrum")[0 if of_rate else 1 :]:
        if scenario.value_for(field, getattr(scenario.initial, key), None) is not None:
            return key, lambda k, key=key: _values(scenario, key, field, k) + 0 * k
    length = _values(scenario, "correlation_length", field)
    return "correlation_length", lambda k: np.exp(-0.5 * (k * (1.0 if length is None else length)) ** 2)


def _shortest_wave(scenario: Scenario, spectrum: PowerOfK, k_max: float | None) -> float:
    """The k beyond which the spectrum is left out."""
    lengths = [axis.length for axis in scenario.grid.axes]
    if scenario.grid.is_lattice:
        return k_max or math.inf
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


class _DrawnWaves(NamedTuple):
    """The waves of each axis, and for each product of them that is drawn its index, |k|, frequency and weight."""

    axes: list[Harmonics | RadialWaves]
    kept: tuple[Any, ...]
    k: Array
    frequency: Array  # without a mass
    weight: Array  # that gives it a mean square of 1 on the grid

    def summed(self, amplitudes: Array) -> Callable[..., Array]:
        weights = np.zeros([len(axis.k) for axis in self.axes])
        weights[self.kept] = amplitudes
        return sum_of_waves(self.axes, weights)


def _basis(scenario: Scenario, field: str, k_max: float) -> _DrawnWaves:
    """A lattice has no wave shorter than two spacings. Of that length it has a cosine or a sine, but not both."""
    axes, frequencies, weights = [], [], []
    for axis in scenario.grid.axes:
        sign = -1 if scenario.value_for(field, axis.boundary, "") == "antiperiodic" else 1
        dx = axis.length / axis.count
        axes.append(waves := waves_along(axis, sign, min(k_max, np.pi / dx) if axis.is_lattice else k_max))
        share = np.round(waves.k * dx / np.pi, 9) * axis.is_lattice
        frequencies.append(lattice_frequency(waves.k, dx) if axis.is_lattice else waves.k)
        weights.append(np.select([share < 1, share == 1], [1.0, 0.5**0.5]))
    k, frequency = (
        np.sqrt(reduce(np.add.outer, [each**2 for each in own])) for own in ([waves.k for waves in axes], frequencies)
    )
    weight = reduce(np.multiply.outer, weights)
    kept = np.nonzero((k > 0) & (k <= k_max * (1 + 1e-12)) & (weight > 0))
    return _DrawnWaves(axes, kept, k[kept], frequency[kept], weight[kept])


def _drawn(scenario: Scenario, field: str, of_rate: bool, basis: _DrawnWaves) -> Array:
    return basis.weight * _normals(f"{scenario.seed or 0} {field} {of_rate}", basis.kept)


@lru_cache(maxsize=16)
def _without_seed(text: str) -> Scenario:
    return Scenario.model_validate_json(text)


@lru_cache(maxsize=16)
def _last_wavenumber(text: str, field: str, of_rate: bool) -> float:
    """Of the scenario that has this JSON `text`, for any seed."""
    scenario = _without_seed(text)
    assert isinstance(scenario.initial, RandomInitial)
    return _shortest_wave(scenario, _spectrum(scenario, field, of_rate)[1], scenario.initial.k_max)


def _waves(scenario: Scenario, field: str, of_rate: bool, k_max: float) -> Callable[..., Array]:
    """With an rms of 1."""
    key, spectrum = _spectrum(scenario, field, of_rate)
    basis = _basis(scenario, field, k_max)
    drawn = np.sqrt(spectrum(basis.k)) * _drawn(scenario, field, of_rate, basis)
    if not (size := np.linalg.norm(drawn)):
        raise ConfigError.at(
            f"initial.{key}", "no wave that fits the domain has any power; widen the domain, or allow shorter waves."
        )
    return basis.summed(drawn / size)


def _vacuum_waves(scenario: Scenario, field: str, of_rate: bool, mass_squared: float) -> Callable[..., Array]:
    """Each mode has the variance ħ/2ω and its rate ħω/2, over the physical volume, with ω² = k²/a² + V″."""
    item, grid_spec = scenario.initial, scenario.grid
    assert isinstance(item, RandomInitial)
    if not (item.k_max or grid_spec.is_lattice):
        raise ConfigError.at(
            "initial.k_max", "vacuum fluctuations fill every mode; give the largest wavenumber, well below π/dx."
        )
    if grid_spec.geometry == "radial":
        raise ConfigError.at(
            "initial.spectrum", "the vacuum has no spherical symmetry; use a line, or a 2D or 3D grid."
        )
    basis, a = _basis(scenario, field, item.k_max or math.inf), first_scale_factor(scenario)
    if not len(basis.k):
        raise ConfigError.at("initial.k_max", "no wave that fits the domain is so long; raise it, or widen the domain.")
    if (squares := (basis.frequency / a) ** 2 + mass_squared).min() <= 0:
        raise ConfigError.at(
            "initial.spectrum",
            f"V″ = {mass_squared:.3g} at the background makes the long waves of {field} unstable, so they have no "
            "vacuum; move the `background`, or give the spectrum as a formula.",
        )
    volume, lapse = (
        a**3 * math.prod(axis.length for axis in grid_spec.axes),
        scenario.expansion.lapse if scenario.expansion else 0,
    )
    sizes = np.sqrt((item.hbar or 1.0) / (2 * volume * np.sqrt(squares))) * (
        np.sqrt(squares) * a**lapse if of_rate else 1
    )
    return basis.summed(sizes * _drawn(scenario, field, of_rate, basis))


def _levels(scenario: Scenario, key: str) -> Array:
    """The background of each real field, or that of its rate."""
    levels = term_of(scenario, getattr(scenario.initial, key), (), f"initial.{key}")((), {})
    if not np.isfinite(levels).all():
        raise ConfigError.at(f"initial.{key}", "it is not finite; correct it.")
    return levels


def _window(scenario: Scenario, coordinates: tuple[Array, ...]) -> Any:
    """A window that falls from 1 to 0 at each absorbing layer, so that the field suits an infinite line too."""
    if not (width := _FADE * absorber_width(scenario.grid)):
        return 1.0
    from scipy.special import erfc

    spans = (free_span(scenario.grid, axis) for axis in range(len(coordinates)))
    sides = zip(coordinates, spans, strict=True)
    return math.prod(erfc((low - x) / width) * erfc((x - high) / width) / 4 for x, (low, high) in sides)


@lru_cache(maxsize=2)
def _build(text: str, seed: int | None) -> InitialData:
    scenario, parts = _without_seed(text).model_copy(update={"seed": seed}), list[tuple[float, Any, Any]]()
    assert isinstance(scenario.initial, RandomInitial)
    background = _levels(scenario, "background")
    for of_rate, levels in ((False, background), (True, _levels(scenario, "rate_background"))):
        for index, (field, level) in enumerate(zip(scenario.fields, levels.tolist(), strict=True)):
            if is_vacuum(scenario.value_for(field, scenario.initial.spectrum), scenario.numbers()):
                mass_squared = float(potential_of(scenario).hessian(background)[index, index])
                parts.append((level, 1.0, _vacuum_waves(scenario, field, of_rate, mass_squared)))
            else:
                size = _values(scenario, "rate_amplitude" if of_rate else "amplitude", field)
                waves = _waves(scenario, field, of_rate, _last_wavenumber(text, field, of_rate)) if size else None
                parts.append((level, size, waves))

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
    scenario = setting.scenario if setting.scenario.grid.is_lattice else setting.scenario.with_grid(points="auto")
    return _build(scenario.model_dump_json(exclude={"seed"}, exclude_none=True), scenario.seed)
