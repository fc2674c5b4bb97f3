"""Timing, and the record of one measurement."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import yaml

ROOT = Path(__file__).resolve().parent.parent
OUTPUT = ROOT / "benchmarks" / "output"
KGFLOW = [sys.executable, "-m", "kgflow"]
CORES = sorted(os.sched_getaffinity(0))


class Row(NamedTuple):
    """`target` is such as "≥ 12", or empty."""

    what: str
    measured: str
    ratio: float
    target: str = ""

    @property
    def met(self) -> bool:
        sign, bound = self.target.split() if self.target else ("≥", "-inf")
        return self.ratio >= float(bound) if sign == "≥" else self.ratio <= float(bound)


def medians(jobs: Mapping[Any, Callable[[], object]], repeats: int, warm_up: bool = True) -> dict[Any, float]:
    """Seconds for each job. They take turns, so that a slow spell of the machine falls on all alike."""
    times: dict[Any, list[float]] = {name: [] for name in jobs}
    for _ in range(repeats + warm_up):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(found[warm_up:]) for name, found in times.items()}


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def against(what: str, ours: float, theirs: float, target: str = "") -> Row:
    """How many times faster kgflow is."""
    return Row(what, f"{duration(ours)} against {duration(theirs)}", theirs / ours, target)


def over(what: str, cost: float, base: float, target: str = "") -> Row:
    return Row(what, f"{duration(cost)} against {duration(base)}", cost / base, target)


def require(agrees: object, what: str) -> None:
    if not agrees:
        raise SystemExit(f"The answers disagree, so the times mean nothing: {what}")


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, CORES[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def call(command: list[Any], folder: Path, **environment: str) -> None:
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stderr[-3000:]}")


def default_config() -> dict[str, Any]:
    return yaml.safe_load((ROOT / "config.yaml").read_text(encoding="utf-8"))


def write_config(folder: Path, config: Mapping[str, Any]) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    return folder


def released_source(folder: Path, commit: str) -> Path:
    """It runs on this environment's libraries, so only kgflow differs."""
    folder.mkdir()
    call(["git", "archive", "--output", folder / "source.tar", commit], ROOT)
    call(["tar", "--extract", "--file", "source.tar"], folder)
    is_that_one = f"import kgflow; assert kgflow.__file__.startswith({str(folder)!r})"
    call([sys.executable, "-c", is_that_one], folder, PYTHONPATH=str(folder / "src"))
    return folder
