"""Finished runs, kept so that no run is ever computed twice."""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from kgflow.config.initial.files import initial_paths, joint_digest, without_initial_paths
from kgflow.config.sweep import Sweep, with_values
from kgflow.storage.record_store import RecordStore
from kgflow.studies.measures.sweep_records import MeasureRecord, stored_measures
from kgflow.studies.sweeps.request import Request
from kgflow.support.code_digest import logic_digest
from kgflow.support.fingerprint import digest, file_digest
from kgflow.support.input_files import expect_contents

RunValues = Mapping[str, float]

# Raise it when a record gains, loses or redefines a key, so that `kgflow keep` passes over the older ones.
RECORD_FORMAT = 3
# The code that reads an initial condition from a file.
INITIAL_READERS = ("storage.readers.initial_profile", "storage.readers.snapshot", "storage.netcdf")
# Keys that are newer than RECORD_FORMAT. Left empty, they do not count, so that `kgflow keep` finds older runs.
_LATER_KEYS = (
    *("start", "noise_step", "coefficient", "stop", "axes", "variables", "sampled_at", "position", "complex"),
    *("expansion", "laplacian", "angular_momentum", "omega", "winding", "phase", "hbar", "rate_background"),
)


def _without_later_keys(data: Any) -> Any:
    if isinstance(data, list):
        return list(map(_without_later_keys, data))
    if not isinstance(data, dict):
        return data
    return {key: _without_later_keys(own) for key, own in data.items() if own is not None or key not in _LATER_KEYS}


def store_name(base: Mapping[str, Any], varied: list[str], start: str | None) -> str:
    """`SETTINGS-CODE`: other settings, initial-condition files or code have another folder."""
    shared = without_initial_paths(with_values(_without_later_keys(dict(base)), dict.fromkeys(varied)))
    measures = shared.pop("measures", {})  # each has its own record, so that changing one runs only what it needs
    shared |= {"stop": measures[stop]} if (stop := base["time"].get("stop")) else {}
    unused = ("studies.paper", *(() if start else INITIAL_READERS))
    code = logic_digest("kgflow.studies.sweeps.store", "SweepStore", unused)
    return f"{digest([shared, start, RECORD_FORMAT])}-{code}"


class SweepStore(RecordStore):
    def __init__(
        self, root: Path, base: Mapping[str, Any], sweep: Sweep, start: str | None, probe: float | list[float]
    ) -> None:
        """The initial-condition file is known by a digest, which is by default that of its content."""
        self.base, self.sweep, self.usual = base, sweep, Request(probe, sweep.lengthen)
        start = start or joint_digest([file_digest(path) for path in initial_paths(base)])
        super().__init__(root / store_name(base, list(sweep.vary), start))

    def _request(self, values: RunValues) -> Request:
        """The request for one of the sweep's own runs. Only a `kink_antikink` run would stop short of the map's end."""
        stops_early = self.base["initial"]["type"] == "kink_antikink"
        return self.usual._replace(drawn=stops_early and self.sweep.is_drawn(values))

    def __contains__(self, values: RunValues) -> bool:
        return digest([values, self._request(values)]) in self.index

    def compute(self, values: RunValues, request: Request | None = None, with_measures: bool = False) -> dict[str, Any]:
        from kgflow.studies.sweeps.run import finish_run

        request, names = request or self._request(values), list(self.base.get("measures", ()))
        record, measured = finish_run(self.base, values, request, with_measures and bool(names))
        if with_measures and names:  # first, since a simulation for the measures alone may round them differently
            stored_measures(self, self.base, values, names, run=measured)
        self.write(digest([values, request]), record)
        return record

    def get(self, values: RunValues, request: Request | None = None) -> dict[str, Any]:
        """The run's record, computed now if it is missing."""
        request = request or self._request(values)
        if (key := digest([values, request])) not in self.index:
            return self.compute(values, request)
        return self.read(key)

    def measures(self, values: RunValues) -> dict[str, MeasureRecord]:
        """A run's measures, by name. Those that are missing are computed now."""
        names = list(self.base.get("measures", ()))
        return stored_measures(self, self.base, values, names) if names else {}

    def complete(self, numbers: Iterable[int]) -> Iterator[bool]:
        """Stores the sweep's runs of these numbers, with their measures. After each, yields whether it was missing."""
        for values in map(self.sweep.values_of_run, numbers):
            if is_missing := values not in self:
                self.compute(values, with_measures=True)
            else:
                self.measures(values)
            yield is_missing


def open_sweep(definition: Path) -> tuple[Sweep, SweepStore]:
    """The sweep that a sweep.json defines, and the store beside it."""
    data = json.loads(definition.read_text(encoding="utf-8"))
    sweep, root = Sweep.model_validate(data["sweep"]), definition.with_name("members")
    expect_contents(data.get("contents", {}))
    return sweep, SweepStore(root, data["base"], sweep, data.get("start"), data.get("probe", 0.0))
