"""Each type of start as a function from x to φ and π."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kgflow.config import scenario as spec
from kgflow.errors import ConfigError
from kgflow.formulas.formula import FormulaError, Tree, evaluate
from kgflow.formulas.parsing import parse
from kgflow.physics import solitons
from kgflow.physics.kinks import kink_profile, vacuum_pair
from kgflow.physics.potentials import Potential
from kgflow.physics.solitons import State
from kgflow.support.arrays import Array

Start = Callable[[Array], State]


def formula_tree(text: str, scenario: spec.Scenario, names: tuple[str, ...], keys: str) -> Tree:
    try:
        return parse(text, (*names, *scenario.numbers()))
    except FormulaError as error:
        raise ConfigError.at(keys, str(error)) from None


def _one_way(item: spec.Gaussian, mass: float, offset: Array) -> Array:
    """π of a packet whose every mode goes as cos(κx − ωt), summed over its Gaussian spectrum."""
    inside = np.abs(offset) < 9 * item.width
    spread = np.linspace(-12, 12, 241) / item.width
    weights = np.exp(-((spread * item.width / 2) ** 2))
    pi = np.zeros_like(offset)
    for k, weight in zip(item.wavenumber + spread, weights / weights.sum(), strict=True):
        pi[inside] += weight * np.hypot(k, mass) * np.sin(k * offset[inside])
    return item.amplitude * pi


def _gaussian(item: spec.Gaussian, potential: Potential, background: float, x: Array) -> State:
    offset, k = x - item.position, item.wavenumber
    envelope = item.amplitude * np.exp(-((offset / item.width) ** 2))
    phi = envelope * np.cos(k * offset)
    if isinstance(item.velocity, str):
        return background + phi, _one_way(item, potential.mass(background), offset)
    slope = -2 * offset / item.width**2 * phi - k * envelope * np.sin(k * offset)
    return background + phi, -item.velocity * slope


def _breather(item: spec.Breather, potential: Potential, keys: str) -> Start:
    if potential.kind != "sine_gordon":
        raise ConfigError.at(
            f"{keys}.type", "the breather solves only `sine_gordon`; use that potential, or a `gaussian` start."
        )
    return lambda x: solitons.breather(item.frequency, item.velocity, x - item.position, 0.0)


def _pair(item: spec.KinkAntikink, potential: Potential) -> Start:
    outside, inside = vacuum_pair(potential, item.vacua, "initial")
    profile, rising = kink_profile(potential, outside, inside), inside > outside

    def exact(x: Array) -> State:
        phi, pi = solitons.sine_gordon_pair(item.separation, item.velocity, x, 0.0)
        return (outside + phi, pi) if rising else (outside - phi, -pi)

    def superposed(x: Array) -> State:
        left = solitons.kink(profile, rising, item.velocity, x + item.separation / 2)
        right = solitons.kink(profile, not rising, -item.velocity, x - item.separation / 2)
        return left[0] + right[0] - inside, left[1] + right[1]

    return exact if potential.kind == "sine_gordon" and item.velocity > 0 else superposed


def _vacuum_chain(items: list[Any], potential: Potential, keys: list[str]) -> list[float]:
    """The vacuum to the left of each item, and to the right of the last."""
    steps = [{"kink": 1, "antikink": -1}.get(item.type, 0) for item in items]
    kinks = [i for i, step in enumerate(steps) if step]
    if not kinks:
        return [next((g.background for g in items if g.type == "gaussian"), 0.0)] * (len(items) + 1)
    anchor = next((i for i in kinks if items[i].vacua), kinks[0])
    low, high = sorted(vacuum_pair(potential, items[anchor].vacua, keys[anchor]))
    vacua = potential.vacua(abs(low) + len(kinks) * (high - low))
    levels = np.concatenate([[0], np.cumsum(steps)])
    levels += np.abs(vacua - (low if steps[anchor] > 0 else high)).argmin() - levels[anchor]
    if not items[anchor].vacua:  # slide the chain into the potential's range, if it fits
        levels -= max(levels.max() - (len(vacua) - 1), 0) + min(levels.min(), 0)
    if levels.min() < 0 or levels.max() >= len(vacua):
        raise ConfigError.at(
            "initial.items",
            f"these kinks need more than the potential's {len(vacua)} vacua; alternate kink and antikink.",
        )
    chain = vacua[levels].tolist()
    for i in kinks:
        if items[i].vacua and not np.allclose(
            sorted(vacuum_pair(potential, items[i].vacua, keys[i])), sorted(chain[i : i + 2])
        ):
            raise ConfigError.at(
                f"{keys[i]}.vacua",
                f"its neighbours take this one from {chain[i]:.6g} to {chain[i + 1]:.6g}; use those.",
            )
    return chain


def _joined(items: list[Any], potential: Potential, keys: list[str]) -> Start:
    """The sum of each item's departure from the vacuum on its left."""
    order = sorted(range(len(items)), key=lambda i: items[i].position)
    items, keys = [items[i] for i in order], [keys[i] for i in order]
    chain = _vacuum_chain(items, potential, keys)

    def start(x: Array) -> State:
        phi, pi = np.full_like(x, chain[0]), np.zeros_like(x)
        for item, key, left, right in zip(items, keys, chain, chain[1:], strict=False):
            if isinstance(item, spec.Breather):
                part, left = _breather(item, potential, key)(x), 0.0
            elif isinstance(item, spec.Gaussian):
                part = _gaussian(item, potential, left, x)
            else:
                profile = kink_profile(potential, left, right)
                part = solitons.kink(profile, right > left, item.velocity, x - item.position)
            phi += part[0] - left
            pi += part[1]
        return phi, pi

    return start


def make_start(scenario: spec.Scenario, potential: Potential) -> Start:
    item = scenario.initial
    if isinstance(item, spec.Gaussian):
        return lambda x: _gaussian(item, potential, item.background, x)
    if isinstance(item, spec.Breather):
        return _breather(item, potential, "initial")
    if isinstance(item, spec.Kink):
        profile = kink_profile(potential, *vacuum_pair(potential, item.vacua, "initial"))
        return lambda x: solitons.kink(profile, item.type == "kink", item.velocity, x - item.position)
    if isinstance(item, spec.KinkAntikink):
        return _pair(item, potential)
    if isinstance(item, spec.Solitons):
        return _joined(item.items, potential, [f"initial.items.{i}" for i in range(len(item.items))])
    if isinstance(item, spec.FormulaStart):
        phi, pi = (formula_tree(getattr(item, k), scenario, ("x",), f"initial.{k}") for k in ("phi", "pi"))

        def start(x: Array) -> State:
            values = {**scenario.numbers(), "x": x}
            return evaluate(phi, values) + np.zeros_like(x), evaluate(pi, values) + np.zeros_like(x)

        return start
    from kgflow.storage.start_file import file_start

    return file_start(item.path, scenario.grid)
