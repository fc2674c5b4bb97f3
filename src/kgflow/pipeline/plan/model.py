"""What a config asks for, once it has been worked out and checked."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from kgflow.config.initial.files import initial_paths
from kgflow.config.root import Config
from kgflow.config.scenario import Scenario
from kgflow.config.sweep import Sweep, measure_names
from kgflow.pipeline.plan.inputs import Origins, files_read_by
from kgflow.pipeline.plan.runs import RunPlan
from kgflow.support.fingerprint import digest


@dataclass(frozen=True)
class SweepPlan:
    base: dict[str, Any]  # the scenario's data after `set`
    sweep: Sweep
    sweep_run: RunPlan  # the costliest of those tried
    probe: float | list[float] = 0.0

    @property
    def initial_files(self) -> list[str]:
        return initial_paths(self.base)

    @property
    def has_means(self) -> bool:
        return "seed" in self.sweep.vary and bool(self.base["measures"])

    @property
    def measure_names(self) -> list[str]:
        return measure_names(self.sweep, self.base)

    @property
    def measure_tables(self) -> list[str]:
        """The names of the tables that its measures add."""
        return ["means", "survival"] * self.has_means + ["curves", "fits"] * bool(self.base["measures"])

    @property
    def chunks(self) -> int:
        """The number of jobs, of about a minute's work each. It is bounded, and with it the cost of a dry run."""
        wanted = self.sweep.chunks or min(max(math.ceil(self.sweep.size * self.sweep_run.seconds / 60), 2), 64)
        return min(wanted, self.sweep.size)

    def definition(self) -> dict[str, Any]:
        return {"base": self.base, "sweep": self.sweep.model_dump(mode="json", exclude={"set"}), "probe": self.probe}


@dataclass
class Plan:
    config: Config
    origins: Origins
    runs: dict[tuple[str, str], RunPlan] = field(default_factory=dict)  # by study and scenario
    sweeps: dict[str, SweepPlan] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # of keys without effect, and of what input files leave open

    @cached_property
    def simulated(self) -> list[str]:
        return [name for name, scenario in self.config.scenarios.items() if isinstance(scenario, Scenario)]

    @property
    def extra_folders(self) -> list[str]:
        """The folders of the results that are made only on request."""
        return [f"sweeps/{name}" for name in self.sweeps] + (["convergence"] if self.simulated else [])

    @cached_property
    def digest(self) -> str:
        return digest(self.config.model_dump(mode="json"))

    def scenario(self, name: str) -> Scenario:
        """One of those that are simulated."""
        scenario = self.config.scenarios[name]
        assert isinstance(scenario, Scenario)
        return scenario

    def files_read(self) -> list[str]:
        each = [
            *map(files_read_by, self.config.scenarios.values()),
            *(own.initial_files for own in self.sweeps.values()),
        ]
        return [path for paths in each for path in paths]
