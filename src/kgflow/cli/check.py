"""`kgflow check`."""

from argparse import Namespace

from kgflow.pipeline.disk import size_text
from kgflow.pipeline.plan import load_plan
from kgflow.pipeline.run_plan import RunPlan
from kgflow.space.ring import fast_size


def _is_slow(points: int) -> bool:
    rest = points
    for prime in (2, 3, 5):
        while rest % prime == 0:
            rest //= prime
    return rest > 1 or points % 2 == 1


def _row(study: str, name: str, run: RunPlan) -> list[str]:
    stepping = [run.integrator, f"{run.dt:.4g}", f"{run.steps:,}", f"{run.dx:.4g}"] if run.steps else ["-"] * 4
    return [name, study, run.boundary, *stepping, f"{run.points:,}", f"{run.snapshots:,}", size_text(run.disk_bytes)]


def main(arguments: Namespace) -> None:
    plan = load_plan([arguments.config])
    header = ["scenario", "study", "boundary", "integrator", "step", "steps", "dx", "points", "snapshots", "on disk"]
    rows = [header, *(_row(study, name, run) for (study, name), run in plan.runs.items())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    print()
    for (study, name), run in plan.runs.items():
        if study == "accurate" and run.steps and _is_slow(run.points):
            print(
                f"{name}: {run.points} points is a slow size for the FFT; {fast_size(run.points)} is a fast one nearby."
            )
        if study == "accurate" and run.after:
            print(f"{name}: runs after {run.after}, whose result it reads; its row is an estimate.")
    for name, sweep in plan.sweeps.items():
        print(f"sweep {name}: {sweep.sweep.size:,} members of {sweep.sweep.scenario}, in {sweep.chunks} jobs.")
    for warning in plan.warnings:
        print(f"Warning: {warning}")
    print(f"{arguments.config} is valid.")
