"""A bounce, at rest about its centre."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from kgflow.config.initial.bounce import Bounce
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.initial.base import InitialData, Setting, as_initial_data
from kgflow.physics.model.solitons import State
from kgflow.physics.model.terms import term_of
from kgflow.support.arrays import Array

if TYPE_CHECKING:
    from kgflow.physics.static.solve import Static

_FAINT = 1e-13  # of its height: a periodic image whose tail is lower in the domain is left out


@dataclass(frozen=True)
class Bubble:
    """The `profile` about each of the `centres`, which are periodic images, in the false vacuum `background`."""

    profile: Callable[[Array], Array]
    centres: list[tuple[float, ...]]
    background: Array

    def __call__(self, *coordinates: Array) -> State:
        shape = np.broadcast_shapes(*map(np.shape, coordinates))
        phi = level = self.background.reshape(-1, *[1] * len(shape))
        for centre in self.centres:
            radius = np.sqrt(sum((x - origin) ** 2 for x, origin in zip(coordinates, centre, strict=True)))
            phi = phi + (self.profile(radius) - level)
        return as_initial_data(np.array([phi, np.zeros_like(phi)]))


def symmetry_of(item: Bounce, scenario: Scenario) -> int:
    return item.symmetry or int(getattr(scenario.grid, "dimensions", len(scenario.grid.axes)))


def _point(value: Any, scenario: Scenario, keys: str) -> tuple[float, ...]:
    value = dict(zip(scenario.declared_fields, value, strict=True)) if isinstance(value, tuple) else value
    return tuple(term_of(scenario, value, (), keys)((), {}).tolist())


def bounce_of(item: Bounce, setting: Setting, keys: str = "initial") -> "Static":
    """The solution in the continuum, with V as it is at the first time."""
    from kgflow.physics.static.bounce import find_bounce  # which imports SciPy

    scenario = setting.scenario
    if not setting.potential.uniform or any(scenario.angular_momenta):
        raise ConfigError.at(keys, "V depends on the place, so no bounce is spherical; use `static` or a `formula`.")
    if scenario.drive:
        raise ConfigError.at("drive", "a bounce is that of V alone; write a constant force f as the term −f·φ of V.")
    false = _point(item.false_vacuum, scenario, f"{keys}.false_vacuum")
    true = None if item.true_vacuum is None else _point(item.true_vacuum, scenario, f"{keys}.true_vacuum")
    return find_bounce(setting.potential, false, true, symmetry_of(item, scenario), keys)


def build(item: Bounce, setting: Setting) -> InitialData:
    """On a periodic axis, a bubble near one end reaches in from the other too."""
    found, axes = bounce_of(item, setting), setting.scenario.grid.axes
    profile, false = found.background.shape, found.background.domain.ends[1].values
    centre, (low, high) = np.array(item.centre or [0.0] * len(axes)), np.transpose([axis.span for axis in axes])
    periods = [[0.0] if axis.ends or any(axis.absorbs) else [0.0, -axis.length, axis.length] for axis in axes]
    images = centre + np.array(list(product(*periods)))
    distances = np.linalg.norm(images - np.clip(images, low, high), axis=1)
    reaches = np.abs(profile(distances) - false[:, None]).max(axis=0) > _FAINT * found.outline.height
    reaches[0] = True
    return Bubble(profile, list(map(tuple, images[reaches].tolist())), false)
