"""Running one member of a sweep down to its summary."""

import base64
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kgflow.analysis.collision import CollisionWatch
from kgflow.analysis.entropy import spread
from kgflow.analysis.health import examine
from kgflow.analysis.signals import denoise
from kgflow.config.messages import validate
from kgflow.config.scenario import KinkAntikink, Scenario
from kgflow.config.sweep import with_values
from kgflow.errors import ConfigError, SimulationError
from kgflow.solver.schedule import Schedule
from kgflow.solver.stepper import Block, SplittingStepper
from kgflow.storage.run import SERIES, Run
from kgflow.studies.accurate import Choice, prepare
from kgflow.studies.guard import GuardedStepper, until_settled
from kgflow.studies.simulation import describe, measure, take
from kgflow.studies.verification.health import second_opinion

_LOOKS = 16  # snapshots between looks at a collision
_CENTRE_SAMPLES = 2000


def _sampled_often(schedule: Schedule, interval: float) -> Schedule:
    """The same steps, with snapshots at most `interval` apart where the step allows it."""
    longest = min(schedule.stride, max(math.floor(interval / schedule.dt), 1))
    stride = next(n for n in range(longest, 0, -1) if schedule.stride % n == 0)
    return replace(schedule, snapshots=schedule.steps // stride + 1, stride=stride)


def _summary(stepper: SplittingStepper, kept: list[Block]) -> dict[str, Any]:
    """Health over the kept snapshots, and statistics of the last one."""
    grid = stepper.problem.grid
    values = measure(stepper.problem, Block(*map(np.concatenate, zip(*kept, strict=True))))
    series = {name: values[name] for name in SERIES}
    attrs = describe(stepper) | {"sweep_member": 1}  # so that it is never replayed for its tracks
    run = Run(x=grid.x, t=values["t"], phi=values["phi"], pi=values["pi"], series=series, attrs=attrs)
    findings = examine(run)
    if stepper.problem.scenario.verify == "full":
        findings += second_opinion(run, "full")
    phi, energy = values["phi"][-1:], series["energy"][-1]
    final = spread(phi**2, grid)
    return {
        "warnings": " ".join(finding.check for finding in findings if finding.status == "warning"),
        **{finding.check: finding.value for finding in findings},
        "end_time": values["t"][-1],
        "energy": energy,
        "momentum": denoise(series["momentum"][-1], abs(energy)),
        "charge": series["charge"][-1],
        "peak": np.abs(phi).max(),
        "rms": np.sqrt(np.mean(phi**2)),
        "mean_intensity": np.abs(phi).mean(),
        "shannon": final["shannon"][0],
        "centroid": denoise(final["centroid"][0], grid.length),
    }


def _run(scenario: Scenario, choice: Choice) -> dict[str, Any]:
    setup = prepare(scenario, choice)
    problem, schedule = setup.problem, setup.schedule
    watch = CollisionWatch(problem) if isinstance(scenario.initial, KinkAntikink) else None
    if watch:
        schedule = _sampled_often(schedule, watch.interval)
    stepper = GuardedStepper(setup._replace(schedule=schedule))
    stepper.rows = min(stepper.rows, _LOOKS if watch else max(schedule.snapshots // 64, 1))
    at_centre = problem.grid.probe(0.0)
    kept: list[Block] = []
    centre, outcome, blocks, spacing = [], None, 0, 1
    for block in stepper.blocks():
        last = Block(*(column[-1:].copy() for column in block))
        if stepper.automatic:
            take(stepper, last)
        if not len(block.t):
            continue
        if at_centre:
            centre.append(block.phi[:, at_centre[0]] @ at_centre[1])
        if blocks % spacing == 0:
            kept.append(last)
        if len(kept) > 128:  # so that memory does not grow with the length of the run
            kept, spacing = kept[::2], 2 * spacing
        blocks += 1
        if watch and (outcome := watch.observe(block.t, block.phi, block.pi)):
            break
    if kept[-1] is not last:
        kept.append(last)
    samples = np.concatenate(centre or [np.zeros(0)])
    thinning = len(samples) // _CENTRE_SAMPLES + 1
    verdict = (outcome or watch.at_end())._asdict() if watch else {}
    summary = _summary(stepper, kept)
    if watch and watch.rough and verdict["outcome"] == "escape":
        summary["warnings"] = f"{summary['warnings']} rough_speed".strip()
    return {
        **verdict,
        "status": "ok",
        "reason": "",
        **summary,
        "centre_interval": thinning * schedule.stride * schedule.dt,
        "centre": base64.b64encode(samples[::thinning].astype("<f4").tobytes()).decode(),
    }


def run_member(base: Mapping[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """The member's record. One that cannot be run gets `status: failed` and the reason."""
    try:
        return until_settled(partial(_run, validate(Scenario, with_values(base, values))))
    except (ConfigError, SimulationError) as error:
        return {"status": "failed", "reason": " ".join(str(error).split("\n"))}
