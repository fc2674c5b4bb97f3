"""Each job's memory and run time. They follow its size, and double with each attempt."""

import math
from collections.abc import Callable
from typing import Any

from kgflow.pipeline.plan.memory import box_copies
from kgflow.pipeline.plan.model import Plan
from kgflow.pipeline.plan.runs import RunPlan

Wildcards = Any
ResourceRequest = Callable[[Wildcards, int], int]

_BASE_MB = 500  # Python and its libraries, and the Snakemake that a cluster job starts
_SECONDS_PER_BYTE = 3e-8  # to compress or analyse stored fields, on a slow core
_WORTH_THREADS = 3  # seconds on a slow core. A shorter run leaves the other cores to other jobs
_BYTES_PER_SNAPSHOT = 1500  # of a table with a few rows for each, and its copies
_COMPARED_BYTES = 400e6  # of the fields at which runs of a 2D or 3D grid are compared
_BYTES_PER_PIXEL = 45  # of a figure: its canvas, and the copies that resampling an image makes
_SQUARE_INCHES = 45  # of a figure with up to nine panels


def _snapshot_bytes(run: RunPlan, rows: float, copies: float) -> float:
    each = 8 * run.points * run.fields
    if not run.shape:
        return rows * each
    return min(rows * each, copies * each + _COMPARED_BYTES if copies else 8 * run.points * box_copies(run.fields))


class Resources:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def _runs(self, wildcards: Wildcards) -> list[RunPlan]:
        if name := wildcards.get("sweep"):
            return [self.plan.sweeps[name].sweep_run]
        study, name = wildcards.get("study") or "accurate", wildcards.get("scenario")
        return [run for (s, n), run in self.plan.runs.items() if s == study and name in (n, None)]

    def _sweep_runs(self, wildcards: Wildcards) -> int:
        """How many runs of its scenario a job makes."""
        if not (name := wildcards.get("sweep")):
            return 1
        plan = self.plan.sweeps[name]
        if wildcards.get("chunk") is not None:
            return math.ceil(plan.sweep.size / plan.chunks)
        return plan.sweep.refine_budget if plan.sweep.refine else 0

    def _pixels(self, wildcards: Wildcards) -> float:
        """The pixels of the job's largest figure, which has a panel for each run."""
        return _SQUARE_INCHES * max(len(self._runs(wildcards)) / 9, 1) * self.plan.config.figures.dpi**2

    def memory(
        self, rows: float = 0, kept_mb: float = 0, tables: float = 0, figures: float = 0, copies: float = 0
    ) -> ResourceRequest:
        """The job's memory in MB. No job holds a whole field.

        For each of its runs it holds `rows` single snapshots, `kept_mb` of thinned values, and `tables` sets of tables
        with rows for each snapshot. It also holds `figures` figures. Of a 2D or 3D grid it holds as much as its
        simulation does, or `copies` single snapshots of each field if it makes finer runs, unless `rows` are fewer.
        """

        def megabytes(wildcards: Wildcards, attempt: int) -> int:
            size = sum(
                _snapshot_bytes(run, rows, copies) + kept_mb * 1e6 + tables * _BYTES_PER_SNAPSHOT * run.snapshots
                for run in self._runs(wildcards)
            )
            size += figures * _BYTES_PER_PIXEL * self._pixels(wildcards)
            if name := wildcards.get("sweep"):
                bytes_per_run = 400 if wildcards.get("chunk") is not None else 4000
                size += bytes_per_run * self.plan.sweeps[name].sweep.size
            return math.ceil(_BASE_MB + size / 1e6) * 2 ** (attempt - 1)

        return megabytes

    def threads(self, wildcards: Wildcards) -> int:
        """The threads for a job that simulates one scenario. Snakemake gives it no more than its `cores`."""
        (run,) = self._runs(wildcards)
        return run.threads if run.seconds > _WORTH_THREADS else 1

    def _verification_runs(self, wildcards: Wildcards) -> float:
        """The cost of verification, in first runs. On `auto` a short run takes more, which the base time covers."""
        scenario = self.plan.config.scenarios[wildcards.scenario]
        return {"auto": 0.5, "full": 15, "off": 0}[getattr(scenario, "verify", "off")]

    def minutes(self, runs: float = 0, passes: float = 1, verified: bool = False) -> ResourceRequest:
        """The run time of a job that costs `runs` simulations and `passes` passes over the stored fields."""

        def runtime(wildcards: Wildcards, attempt: int) -> int:
            count = runs + (self._verification_runs(wildcards) if verified else 0)
            each = sum(count * r.seconds + passes * r.field_bytes * _SECONDS_PER_BYTE for r in self._runs(wildcards))
            return math.ceil(3 + 2 * each * self._sweep_runs(wildcards) / 60) * 2 ** (attempt - 1)

        return runtime
