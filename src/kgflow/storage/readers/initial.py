"""The initial condition of a scenario or of a result, where a file holds it."""

from kgflow.config.box import BoxSpec
from kgflow.config.initial.types import FileInitial
from kgflow.config.scenario import Scenario
from kgflow.physics.initial.base import InitialData


def initial_data_from_file(scenario: Scenario) -> InitialData | None:
    if not isinstance(scenario.initial, FileInitial):
        return None
    if isinstance(scenario.grid, BoxSpec):
        from kgflow.storage.readers.initial_box import read_initial_box

        return read_initial_box(scenario)
    from kgflow.storage.readers.initial_profile import read_initial_profile

    return read_initial_profile(scenario.initial.path, scenario.grid, scenario.fields)
