"""The modes in which a sweep's kinks could store energy between their bounces."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from kgflow.analysis.solitons.scattering.setup import Arena, NoOutcome, arena_of
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.studies.preparation import pose_resolved


def _of_kinks(arena: Arena) -> list[float]:
    from kgflow.physics.static.modes import kink_modes

    pairs = {tuple(sorted(arena.vacua[[kink.left, kink.right]].tolist())) for kink in arena.kinks}
    return [square for pair in pairs for square in kink_modes(arena.problem.potential, *pair).omega_squared]


def _of_obstacle(arena: Arena, scenario: Mapping[str, Any]) -> list[float]:
    """Of the impurity or the wall, in the vacuum ahead of the first kink."""
    from kgflow.physics.setup.modes import modes_of

    if arena.meets == "kinks":
        return []
    kink = arena.kinks[0]
    vacuum = arena.vacua[kink.right if kink.velocity > 0 else kink.left]
    without_kinks = {**scenario, "initial": {"type": "static", "phi": f"{vacuum:.17g}"}}
    return modes_of(validate(Scenario, without_kinks)).spectrum.omega_squared.tolist()


def mode_frequency(scenario: Mapping[str, Any], frequency: float) -> float:
    """That of the bound mode nearest to `frequency`. NaN if there is none."""
    try:
        arena = arena_of(pose_resolved(validate(Scenario, scenario)))
    except (ConfigError, NoOutcome):
        return math.nan
    squares: list[float] = []
    with suppress(ConfigError):
        squares += _of_kinks(arena)
    with suppress(ConfigError):
        squares += _of_obstacle(arena, scenario)
    frequencies = np.sqrt([square for square in squares if square > (0.05 / arena.width) ** 2])
    return float(min(frequencies, key=lambda omega: abs(omega - frequency), default=math.nan))
