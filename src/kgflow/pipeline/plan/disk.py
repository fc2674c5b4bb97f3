"""Whether the results will fit on the disk."""

import math
import shutil
from contextlib import suppress
from pathlib import Path

from kgflow.config.root import Config
from kgflow.config.scenario import Scenario, StoredScenario
from kgflow.errors import ConfigError, Fault
from kgflow.pipeline.plan.runs import RunPlan, plan_run


def _bytes_to_write(run: RunPlan, folder: Path, name: str) -> int:
    """Files already there are kept or replaced, so only what is missing needs room."""
    archive = folder / "data" / f"{name}.nc"
    files = (archive, folder / "raw" / f"{name}.frames", folder / "checkpoints" / name / "frames")
    written = sum(path.stat().st_size for path in files if path.exists())
    if archive.exists():
        with suppress(ConfigError):
            stored = plan_run(StoredScenario(file=str(archive)))
            written = stored.disk_bytes if stored.points == run.points else written
    return max(run.disk_bytes - written, 0)


def disk_faults(config: Config, results: Path) -> list[Fault]:
    runs = {
        (study, name): RunPlan.sized(scenario)
        for name, scenario in config.scenarios.items()
        for study in config.studies_of(name)
        if isinstance(scenario, Scenario)
    }
    results = results.absolute()
    free = shutil.disk_usage(next(p for p in (results, *results.parents) if p.exists())).free
    if sum(run.disk_bytes for run in runs.values()) <= free:
        return []
    needs = {(study, name): _bytes_to_write(run, results / study, name) for (study, name), run in runs.items()}
    if (needed := sum(needs.values())) <= free:
        return []
    message = (
        f"the results need {size_text(needed)} and the disk has {size_text(free)} free; "
        "store fewer snapshots or points, free some space, or move `results_dir`."
    )
    return [Fault(("scenarios", max(needs, key=needs.__getitem__)[1], "time", "snapshots"), message)]


def size_text(size: float) -> str:
    power = min(int(math.log10(max(size, 1e3))) // 3, 4)
    return f"{size / 1000**power:,.1f} {' kMGT'[power]}B"
