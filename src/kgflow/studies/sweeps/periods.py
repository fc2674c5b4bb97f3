"""The modes in which a sweep's kinks could store energy between their bounces."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from kgflow.analysis.solitons.scattering.setup import NoOutcome, ScatteringSetup, scattering_setup_of
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.studies.preparation import build_resolved

_ZERO_MODE = 0.05  # over the width: a lower frequency is that of a translation, which stores no energy


def _of_kinks(scattering: ScatteringSetup) -> list[float]:
    from kgflow.physics.static.modes import kink_modes

    pairs = {tuple(sorted(scattering.vacua[[kink.left, kink.right]].tolist())) for kink in scattering.kinks}
    return [
        square for pair in pairs for square in kink_modes(scattering.problem.one_field_potential, *pair).omega_squared
    ]


def _of_obstacle(scattering: ScatteringSetup, scenario: Mapping[str, Any]) -> list[float]:
    """The modes of the impurity or the boundary, in the vacuum ahead of the first kink."""
    from kgflow.physics.setup.modes import modes_of

    if scattering.meets == "kinks":
        return []
    kink = scattering.kinks[0]
    vacuum = scattering.vacua[kink.right if kink.velocity > 0 else kink.left]
    without_kinks = {**scenario, "initial": {"type": "static", "phi": f"{vacuum:.17g}"}}
    return modes_of(validate(Scenario, without_kinks)).spectrum.omega_squared.tolist()


def mode_frequency(scenario: Mapping[str, Any], frequency: float) -> float:
    """The frequency of the bound mode nearest to `frequency`. NaN if there is none."""
    try:
        scattering = scattering_setup_of(build_resolved(validate(Scenario, scenario)))
    except (ConfigError, NoOutcome):
        return math.nan
    squares: list[float] = []
    with suppress(ConfigError):
        squares += _of_kinks(scattering)
    with suppress(ConfigError):
        squares += _of_obstacle(scattering, scenario)
    frequencies = np.sqrt([square for square in squares if square > (_ZERO_MODE / scattering.width) ** 2])
    return float(min(frequencies, key=lambda omega: abs(omega - frequency), default=math.nan))
