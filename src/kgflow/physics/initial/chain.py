"""The vacua between the items of `solitons`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kgflow.errors import ConfigError
from kgflow.physics.model.kinks import ladders, vacuum_pair
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.support.arrays import Array


class Link(NamedTuple):
    """What an item asks of the chain. It goes `step` vacua up, which is 1, 0 or −1."""

    keys: str
    step: int = 0
    vacua: tuple[float, float] | None = None
    background: float | None = None  # for a row in which nothing steps
    may_shift: bool = False  # whether its `vacua` may be moved by a period of V
    vacua_key: str = "vacua"  # the key that gave them


def _ladder_through(potential: OneFieldPotential, low: float, high: float, steps: int) -> Array:
    """The vacua, `steps` each way if there are so many, among which `low` and `high` are neighbours."""
    choices = ladders(potential, abs(low) + steps * (high - low))
    for vacua in choices:
        i, j = (np.abs(vacua - value).argmin() for value in (low, high))
        if j == i + 1 and np.abs(vacua[[i, j]] - (low, high)).max() < 1e-3 * (high - low):
            return vacua
    return choices[-1]


def vacuum_chain(items: Sequence[Link], potential: OneFieldPotential) -> list[float]:
    """The vacuum to the left of each item, and to the right of the last."""
    steps, keys = [item.step for item in items], [item.keys for item in items]
    kinks = [i for i, step in enumerate(steps) if step]
    if not kinks:
        background = next((item.background for item in items if item.background is not None), 0.0)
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
    for i in (i for i in kinks if items[i].vacua and not items[i].may_shift):
        asked = vacuum_pair(potential, items[i].vacua, keys[i])
        if not np.allclose(sorted(asked), sorted(chain[i : i + 2])):
            raise ConfigError.at(
                f"{keys[i]}.{items[i].vacua_key}",
                f"its neighbours take this one from {chain[i]:.6g} to {chain[i + 1]:.6g}; use those.",
            )
    return chain
