"""The physics behind a result, rebuilt from its attributes."""

import json
from functools import lru_cache

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.physics.conserved import energy_density
from kgflow.physics.potentials import potential_of
from kgflow.space.stored import space_of
from kgflow.storage.run import Run
from kgflow.support.arrays import Array


@lru_cache(maxsize=8)
def _scenario(text: str) -> Scenario:
    return Scenario.model_validate(json.loads(text))


def scenario_of(run: Run) -> Scenario | None:
    """None for a file from another program."""
    return _scenario(run.attrs["scenario"]) if "scenario" in run.attrs and run.pi is not None else None


def energy_density_of(run: Run) -> Array:
    """NaN where the potential is unknown."""
    scenario = scenario_of(run)
    if scenario is None or run.pi is None:
        return np.full_like(run.phi, np.nan)
    return energy_density(space_of(run), potential_of(scenario), run.phi, run.pi)
