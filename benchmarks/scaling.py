"""Time of the statistics jobs, at the collision's size and at ten times its snapshots."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from common import KGFLOW, Row, call, default_config, medians, over

_STATISTICS = {"entropy": 4, "intensity": 2, "phase": 3, "diagnostics": 4, "compare": 2}  # and their tables


def _stage(name: str, inputs: list[str], outputs: list[str], **settings: Any) -> list[str]:
    return [*KGFLOW, "stage", name, "-i", *inputs, "-o", *outputs, "-s", json.dumps(settings)]


def _simulate(folder: Path, snapshots: int) -> None:
    scenario = default_config()["scenarios"]["collision"]
    scenario["time"]["snapshots"] = snapshots
    raw, archive = f"raw/{snapshots}.frames", f"{snapshots}.nc"
    call(_stage("simulate", [], [raw], scenario=scenario, paper=None), folder)
    call(_stage("netcdf", [raw], [archive], stored=False), folder)


def _statistics(folder: Path, snapshots: int) -> None:
    for name, tables in _STATISTICS.items():
        inputs = [f"{snapshots}.nc", "other.nc"][: 2 if name == "compare" else 1]
        outputs = [f"{n}.csv" for n in range(tables)]
        call(_stage(name, inputs, outputs, study="accurate", probe=0, kde_points=512), folder)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for snapshots in (400, 401, 4010):
            _simulate(folder, snapshots)
        (folder / "400.nc").rename(folder / "other.nc")
        seconds = medians({n: partial(_statistics, folder, n) for n in (4010, 401)}, 3, warm_up=False)
        yield over("all statistics jobs, at ten times the size", *seconds.values(), "≤ 15")
