"""The initial condition of a scenario or of a result, where a file holds it."""

from kgflow.config.box import BoxSpec
from kgflow.config.initial.types import FileInitial
from kgflow.config.scenario import Scenario
from kgflow.physics.initial.base import InitialData
from kgflow.physics.initial.builders import make_initial_data


def _read(item: FileInitial, scenario: Scenario) -> InitialData:
    from kgflow.storage.readers.initial_profile import profile_of
    from kgflow.storage.readers.snapshot import read_snapshot

    snapshots = [read_snapshot(item, scenario.grid, field, scenario.fields) for field in scenario.fields]
    if isinstance(scenario.grid, BoxSpec):
        from kgflow.storage.readers.initial_box import initial_data_in_box

        return initial_data_in_box(snapshots, item, scenario)
    return profile_of(snapshots, item, scenario.grid)


def initial_data_from_file(scenario: Scenario) -> InitialData | None:
    """None unless it is a file, or a file is among its `solitons`."""
    if isinstance(scenario.initial, FileInitial):
        return _read(scenario.initial, scenario)
    if not scenario.initial.paths:
        return None
    return make_initial_data(scenario, read_file=lambda item, setting: _read(item, setting.scenario))
