"""The initial condition of a scenario or of a result, where a file holds it."""

from kgflow.config.box import BoxSpec
from kgflow.config.initial.types import FileInitial
from kgflow.config.scenario import Scenario
from kgflow.physics.initial.base import InitialData


def initial_data_from_file(scenario: Scenario) -> InitialData | None:
    if not isinstance(item := scenario.initial, FileInitial):
        return None
    from kgflow.storage.readers.initial_profile import profile_of
    from kgflow.storage.readers.snapshot import read_snapshot

    snapshots = [read_snapshot(item, scenario.grid, field, scenario.fields) for field in scenario.fields]
    if isinstance(scenario.grid, BoxSpec):
        from kgflow.storage.readers.initial_box import initial_data_in_box

        return initial_data_in_box(snapshots, item, scenario)
    return profile_of(snapshots, item.path, scenario.grid)
