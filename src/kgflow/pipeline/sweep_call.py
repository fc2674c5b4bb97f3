"""A sweep for `kgflow.sweep`: the workflow's own stages, in a temporary folder."""

import json
import tempfile
from pathlib import Path

import pandas as pd

from kgflow.pipeline.console.sweep_summary import describe_sweep
from kgflow.pipeline.job import Job
from kgflow.pipeline.plan.model import SweepPlan
from kgflow.pipeline.stages.sweeps import sweep_curves, sweep_means
from kgflow.pipeline.stages.sweeps.sweep_tables import write_outcomes
from kgflow.pipeline.sweep_pool import compute_runs
from kgflow.storage.tables import read_records, read_table
from kgflow.studies.sweeps.result import SweepResult
from kgflow.support.files import write_text

_TABLES = ("outcomes", "refined", "windows", "means", "survival", "curves", "fits")


def _health_cautions(outcomes: pd.DataFrame) -> list[str]:
    warned = [checks.split() for checks in outcomes.get("warnings", ()) if checks]
    if not warned:
        return []
    checks = ", ".join(sorted(set().union(*warned)))
    return [f"{len(warned)} of {len(outcomes)} runs fail a health check ({checks}); see the column `warnings`."]


def run_sweep(plan: SweepPlan, cores: int) -> tuple[SweepResult, list[str]]:
    """The result, and what the user should be warned of."""
    with tempfile.TemporaryDirectory(prefix="kgflow-sweep-") as folder:
        definition, paths = Path(folder, "sweep.json"), {name: Path(folder, f"{name}.csv") for name in _TABLES}
        write_text(definition, json.dumps(plan.definition()))
        compute_runs(definition, cores)
        cautions = write_outcomes(definition, [paths["outcomes"], paths["refined"], paths["windows"]])
        values = paths["outcomes"]
        if plan.has_means:
            sweep_means.main(Job([definition, values], [paths["means"], paths["survival"]], {}))
            values = paths["means"]
        if plan.base["measures"]:
            sweep_curves.main(Job([definition, values], [paths["curves"], paths["fits"]], {}))
        tables = {name: read_table(path) if path.exists() else pd.DataFrame() for name, path in paths.items()}
        summary = describe_sweep(read_records(paths["outcomes"]), read_records(paths["windows"]))
    result = SweepResult(**tables, summary=summary, scenario=plan.base, sweep=plan.sweep)
    return result, cautions + _health_cautions(result.outcomes)
