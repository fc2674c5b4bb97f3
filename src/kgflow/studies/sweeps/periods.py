"""The modes in which a sweep's kinks could store energy between their bounces."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kgflow.analysis.outcomes.arena import Arena, NoOutcome, arena_of
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.studies.accurate import pose_resolved


def _of_kinks(arena: Arena) -> list[float]:
    from kgflow.physics.modes import kink_modes

    pairs = {tuple(sorted(arena.vacua[[kink.left, kink.right]].tolist())) for kink in arena.kinks}
    return [square for pair in pairs for square in kink_modes(arena.problem.potential, *pair).omega_squared]


def mode_frequency(scenario: Mapping[str, Any], frequency: float) -> float:
    """That of the bound mode nearest to `frequency`. NaN if there is none."""
    try:
        arena = arena_of(pose_resolved(validate(Scenario, scenario)))
        squares = _of_kinks(arena)
    except (ConfigError, NoOutcome):
        return math.nan
    frequencies = np.sqrt([square for square in squares if square > (0.05 / arena.width) ** 2])
    return float(min(frequencies, key=lambda omega: abs(omega - frequency), default=math.nan))
