"""`kgflow check`."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from kgflow.grid.periodic import fast_size
from kgflow.pipeline.job import own_snakefile
from kgflow.pipeline.plan.disk import size_text
from kgflow.pipeline.plan.load import load_plan_awaiting
from kgflow.pipeline.plan.runs import RunPlan


def _is_slow(points: int) -> bool:
    rest = points
    for prime in (2, 3, 5):
        while rest % prime == 0:
            rest //= prime
    return rest > 1 or points % 2 == 1


def _time_text(seconds: float) -> str:
    units = (("days", 86400), ("h", 3600), ("min", 60), ("s", 1))
    name, unit = next((pair for pair in units if seconds >= 2 * pair[1]), units[-1])
    return f"{max(round(seconds / unit), 1):,} {name}"


def _row(study: str, name: str, run: RunPlan) -> list[str]:
    def cell(text_of: Callable[[RunPlan], str]) -> str:
        ends = dict.fromkeys(text_of(own) for own in (run, run.at_most or run))
        return " to ".join(ends)

    stepping = [run.integrator, f"{run.dt:.4g}", f"{run.steps:,}", f"{run.dx:.4g}"] if run.steps else ["-"] * 4
    points = cell(lambda own: "×".join(map(str, own.shape)) or f"{own.points:,}")
    cost = [cell(lambda own: _time_text(own.seconds)), cell(lambda own: size_text(own.memory_bytes))]
    sizes = [points, f"{run.snapshots:,}", cell(lambda own: size_text(own.disk_bytes))]
    return [name, study, run.boundary, *stepping, *sizes, *(cost if run.evaluations else ["-"] * 2)]


def main(arguments: Namespace) -> None:
    plan, put_off = load_plan_awaiting([arguments.config], {}, runs_here=True)
    if put_off and not own_snakefile(Path()):
        raise put_off
    header = ["scenario", "study", "boundary", "integrator", "step", "steps", "dx", "points", "snapshots", "on disk"]
    header += ["time", "memory"]
    rows = [header, *(_row(study, name, run) for (study, name), run in plan.runs.items())]
    if not any(run.shape for run in plan.runs.values()):  # the time and memory of a 1D run seldom matter
        rows = [row[:-2] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    print()
    for (study, name), run in plan.runs.items():
        for points in sorted(set(run.shape or [run.points])) if study == "accurate" and run.steps else ():
            if _is_slow(points) and not plan.scenario(name).grid.is_lattice:
                print(f"{name}: {points} points is a slow size for the FFT; {fast_size(points)} is a fast one nearby.")
        if run.at_most and run.shape:
            print(f"{name}: `points: auto` refines as the field sharpens, hence the ranges; a number fixes the cost.")
        if study == "accurate" and run.after:
            print(f"{name}: runs after {run.after}, whose result it reads; its row is an estimate.")
    for name, sweep in plan.sweeps.items():
        print(f"sweep {name}: {sweep.sweep.size:,} runs of {sweep.sweep.scenario}, in {sweep.chunks} jobs.")
    for warning in plan.warnings:
        print(f"Warning: {warning}")
    if put_off:
        print(
            f"{put_off}\nIf a rule of your Snakefile makes {', '.join(sorted(plan.origins.awaited))}, that is no fault."
        )
    print(f"{arguments.config} is {'otherwise ' * bool(put_off)}valid.")
