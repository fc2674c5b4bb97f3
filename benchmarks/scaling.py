"""Memory and time of single jobs, at the collision's size and at ten times its snapshots."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from common import KGFLOW, Row, call, default_config, medians, over

# A child starts with its parent's high-water mark, so a small parent has to stand between.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
)
_STATISTICS = {"entropy": 4, "intensity": 2, "phase": 3, "diagnostics": 4, "compare": 2}  # and their tables


def _stage(name: str, inputs: list[str], outputs: list[str], **settings: Any) -> list[str]:
    return [*KGFLOW, "stage", name, "-i", *inputs, "-o", *outputs, "-s", json.dumps(settings)]


def _peaks(folder: Path, snapshots: int) -> dict[str, float]:
    scenario = default_config()["scenarios"]["collision"]
    scenario["time"]["snapshots"] = snapshots
    raw, archive = f"raw/{snapshots}.frames", f"{snapshots}.nc"
    jobs = {
        "simulate": _stage("simulate", [], [raw], scenario=scenario, paper=None),
        "netcdf": _stage("netcdf", [raw], [archive], stored=False),
        "gifs": _stage("gif", [archive], ["a.gif"], label="Collision", animation={}),
    }
    return {
        name: float(subprocess.check_output([sys.executable, "-c", _PEAK, *job], cwd=folder))
        for name, job in jobs.items()
    }


def _statistics(folder: Path, snapshots: int) -> None:
    for name, tables in _STATISTICS.items():
        inputs = [f"{snapshots}.nc", "other.nc"][: 2 if name == "compare" else 1]
        outputs = [f"{n}.csv" for n in range(tables)]
        call(_stage(name, inputs, outputs, study="accurate", probe=0, kde_points=512), folder)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _peaks(folder, 400)  # fills the cache, since compiling takes more memory than running
        (folder / "400.nc").rename(folder / "other.nc")
        small, large = _peaks(folder, 401), _peaks(folder, 4010)
        for name in small:
            measured = f"{large[name]:.0f} MB against {small[name]:.0f} MB"
            yield Row(
                f"peak memory of {name}, at ten times the snapshots", measured, large[name] / small[name], "≤ 1.3"
            )
        yield Row("peak memory of that GIF job, over 400 MB", f"{large['gifs']:.0f} MB", large["gifs"] / 400, "≤ 1")
        seconds = medians({n: partial(_statistics, folder, n) for n in (4010, 401)}, 3, warm_up=False)
        yield over("all statistics jobs, at ten times the size", *seconds.values(), "≤ 15")
