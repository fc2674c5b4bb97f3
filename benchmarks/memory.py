"""Peak memory of every stage of the workflow, at 8,192 points, with 401 snapshots and with 4,001."""

import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from common import KGFLOW, Row, write_config

# A child starts with its parent's high-water mark, so a small parent has to stand between.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1], shell=True, check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)"
)
_JOB = re.compile(r"resources: (?P<resources>.*)\nShell command: (?P<command>.* stage (?P<stage>\w+) .*)")


class Use(NamedTuple):
    """In MB."""

    peak: float
    share_of_request: float


def _config(points: int, snapshots: int) -> dict[str, object]:
    """The paper's recipe stores whole steps, so its step is short enough for 4,001 snapshots."""
    grid = {"x_min": -points / 20, "x_max": points / 20, "points": points}
    collision = {
        "potential": "phi4",
        "initial": "kink_antikink",
        "grid": grid,
        "time": {"end": 40, "snapshots": snapshots},
    }
    other = collision | {"initial": "kink", "grid": {"x_min": -25, "x_max": 25, "points": 256}}
    return {"scenarios": {"collision": collision, "other": other}, "paper": {"collision": {"dt": 0.005}}}


def uses(folder: Path, points: int, snapshots: int) -> dict[str, Use]:
    return stage_uses(folder, _config(points, snapshots), "all", "convergence")


def stage_uses(folder: Path, config: dict[str, object], *targets: str) -> dict[str, Use]:
    """Each job runs in a process of its own, by the command that the workflow lists for it."""
    write_config(folder, config)
    listing = [*KGFLOW, "run", *targets, "-n", "-p"]
    jobs = subprocess.run(listing, cwd=folder, check=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    found: dict[str, Use] = {}
    for job in _JOB.finditer(jobs.stdout):
        for word in shlex.split(job["command"]):
            if word.startswith("results/"):
                (folder / word).parent.mkdir(parents=True, exist_ok=True)
        peak = float(subprocess.check_output([sys.executable, "-c", _PEAK, job["command"]], cwd=folder).split()[-1])
        request = re.search(r"mem_mb=(\d+)", job["resources"])
        use = Use(peak, peak / int(request[1]) if request else 0.0)
        found[job["stage"]] = Use(*map(max, use, found.get(job["stage"], use)))
    return found


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        uses(Path(scratch, "warm"), 512, 41)  # fills the cache, since compiling takes more memory than running
        small, large = (uses(Path(scratch, str(snapshots)), 8192, snapshots) for snapshots in (401, 4001))
    for stage, (peak, _) in small.items():
        measured = f"{large[stage].peak:.0f} MB against {peak:.0f} MB"
        yield Row(f"peak memory of {stage}, at ten times the snapshots", measured, large[stage].peak / peak, "≤ 1.3")
    yield Row("peak memory of that GIF job, over 400 MB", f"{large['gif'].peak:.0f} MB", large["gif"].peak / 400, "≤ 1")
    tightest = max(large, key=lambda stage: large[stage].share_of_request)
    yield Row("peak memory over the rule's request, at most", tightest, large[tightest].share_of_request, "≤ 1")
