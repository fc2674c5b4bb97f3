"""A sweep's measures, kept apart from its members, so that changing one runs only what that one needs."""

import json
import math
from collections.abc import Mapping
from pathlib import Path

from kgflow.analysis.measures.watcher import key_of
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.config.sweep import with_values
from kgflow.errors import ConfigError
from kgflow.storage.record_store import RecordStore
from kgflow.studies.sweeps.store import START_READERS, without_start_path
from kgflow.support.fingerprint import digest, file_digest
from kgflow.support.logic import logic_digest

Triple = tuple[float, float, str]  # a value, its error and a note


class MeasureStore:
    def __init__(self, definition: Path) -> None:
        """For the sweep that a sweep.json defines."""
        data = json.loads(definition.read_text(encoding="utf-8"))
        self.base, path = data["base"], data["base"]["initial"].get("path")
        self.names = list(self.base.get("measures", ()))
        self.start = data.get("start") or (path and file_digest(path))
        self.is_verified = self.base["verify"] == "full"
        if self.names:
            unused = ("studies.paper", *(() if self.start else START_READERS))
            code = logic_digest("kgflow.studies.measures.member", "measure_member", unused)
            self.records = RecordStore(definition.with_name("members") / f"measures-{code}")

    def get(self, values: Mapping[str, float]) -> dict[str, Triple]:
        """Each of the member's measures, by name. Those that are missing are computed now, in one run."""
        if not self.names:
            return {}
        try:
            scenario = validate(Scenario, with_values(self.base, values))
        except ConfigError:  # the member's own `reason` says why
            return dict.fromkeys(self.names, (math.nan, math.nan, ""))
        run = digest([without_start_path(scenario.physics()), self.start, self.is_verified])
        keys = {name: f"{run}-{key_of(measure)}" for name, measure in scenario.measures.items()}
        if missing := {name: scenario.measures[name] for name, key in keys.items() if key not in self.records.index}:
            from kgflow.studies.measures.member import measure_member

            for key, measured in measure_member(scenario.model_copy(update={"measures": missing})).items():
                self.records.write(f"{run}-{key}", measured._asdict())
        found = {name: self.records.read(key) for name, key in keys.items()}
        return {name: (record["value"], record["error"], record["note"]) for name, record in found.items()}
