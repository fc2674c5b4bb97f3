"""The initial condition of a scenario or of a result, where a file holds it."""

from kgflow.config.box import BoxSpec
from kgflow.config.initial.types import FileStart
from kgflow.config.scenario import Scenario
from kgflow.physics.initial.base import Start


def start_from_file(scenario: Scenario) -> Start | None:
    if not isinstance(scenario.initial, FileStart):
        return None
    if isinstance(scenario.grid, BoxSpec):
        from kgflow.storage.readers.initial_box import box_file_start

        return box_file_start(scenario)
    from kgflow.storage.readers.initial_profile import file_start

    return file_start(scenario.initial.path, scenario.grid, scenario.fields)
