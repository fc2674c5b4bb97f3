"""Several objects in a row, each starting from the vacuum on which its left neighbour ends."""

from typing import Any

import numpy as np

from kgflow.config.scenario import Breather, Gaussian, Kink, Solitons
from kgflow.errors import ConfigError
from kgflow.physics.kinks import ladders, vacuum_pair
from kgflow.physics.potentials import Potential
from kgflow.physics.solitons import PlacedKink, State
from kgflow.physics.starts import breather, gaussian
from kgflow.physics.starts.base import Setting, Start
from kgflow.physics.starts.relaxed import relaxed
from kgflow.support.arrays import Array


def _ladder_through(potential: Potential, low: float, high: float, steps: int) -> Array:
    """The vacua, `steps` each way if there are so many, among which `low` and `high` are neighbours."""
    choices = ladders(potential, abs(low) + steps * (high - low))
    for vacua in choices:
        i, j = (np.abs(vacua - value).argmin() for value in (low, high))
        if j == i + 1 and np.abs(vacua[[i, j]] - (low, high)).max() < 1e-3 * (high - low):
            return vacua
    return choices[-1]


def _vacuum_chain(items: list[Any], potential: Potential, keys: list[str]) -> list[float]:
    """The vacuum to the left of each item, and to the right of the last."""
    steps = [{"kink": 1, "antikink": -1}.get(item.type, 0) for item in items]
    kinks = [i for i, step in enumerate(steps) if step]
    if not kinks:
        background = next((item.background for item in items if item.type == "gaussian"), 0.0)
        return [background] * (len(items) + 1)
    anchor = next((i for i in kinks if items[i].vacua), kinks[0])
    low, high = sorted(vacuum_pair(potential, items[anchor].vacua, keys[anchor]))
    vacua = _ladder_through(potential, low, high, len(kinks))
    left_of_anchor = np.abs(vacua - (low if steps[anchor] > 0 else high)).argmin()
    levels = np.concatenate([[0], np.cumsum(steps)])
    levels += left_of_anchor - levels[anchor]
    if not items[anchor].vacua:  # slide the chain into the potential's range, if it fits
        levels -= max(levels.max() - (len(vacua) - 1), 0) + min(levels.min(), 0)
    if levels.min() < 0 or levels.max() >= len(vacua):
        raise ConfigError.at(
            "initial.items",
            f"these kinks need more than the potential's {len(vacua)} vacua; alternate kink and antikink.",
        )
    chain = vacua[levels].tolist()
    for i in (i for i in kinks if items[i].vacua):
        asked = vacuum_pair(potential, items[i].vacua, keys[i])
        if not np.allclose(sorted(asked), sorted(chain[i : i + 2])):
            raise ConfigError.at(
                f"{keys[i]}.vacua",
                f"its neighbours take this one from {chain[i]:.6g} to {chain[i + 1]:.6g}; use those.",
            )
    return chain


def build(row: Solitons, setting: Setting) -> Start:
    """The sum of each item's departure from the vacuum on its left."""
    potential = setting.potential
    order = sorted(range(len(row.items)), key=lambda i: row.items[i].position)
    items, keys = [row.items[i] for i in order], [f"initial.items.{i}" for i in order]
    chain = _vacuum_chain(items, potential, keys)
    kinks = {
        i: PlacedKink(potential, chain[i], chain[i + 1], item.position, item.velocity)
        for i, item in enumerate(items)
        if isinstance(item, Kink)
    }
    all_kinks = relaxed(list(kinks.values()), setting)

    def start(x: Array) -> State:
        phi, pi = all_kinks(x) if all_kinks else (np.full_like(x, chain[0]), np.zeros_like(x))
        for i, item in enumerate(items):
            if isinstance(item, Breather):
                part, base = breather.build(item, setting, keys[i])(x), 0.0
            elif isinstance(item, Gaussian):
                part, base = gaussian.packet(item, potential, chain[i], x), chain[i]
            elif all_kinks:
                continue
            else:
                part, base = kinks[i].state(x), chain[i]
            phi += part[0] - base
            pi += part[1]
        return phi, pi

    return start
