"""A run's health, final statistics and outcome, as the entries of its record."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.health.case import Case
from kgflow.analysis.health.checks import examine
from kgflow.analysis.health.findings import Finding
from kgflow.analysis.observers.recorder import axis_series
from kgflow.analysis.signals import denoise
from kgflow.analysis.solitons.scattering.outcome import Outcome, OutcomeJudge
from kgflow.analysis.statistics.spread import information, spread_of
from kgflow.grid.base import Grid
from kgflow.physics.model.conserved import charge_names, momentum_names
from kgflow.solver.stepper import Block
from kgflow.solver.timestep import auto_step
from kgflow.storage.run import Run
from kgflow.studies.accuracy.health import verification_findings
from kgflow.studies.adaptive_restart import AdaptiveStepper
from kgflow.studies.simulation import describe, measure
from kgflow.support.arrays import Array

_MOST_KEPT = 128
_MOST_VALUES = 2**22  # of the fields, in all the snapshots that are kept
_WORST_PHASE = 1e-3  # the error that a fixed step may be expected to leave in the final field


class Kept:
    """Snapshots spread over a run, and always its first and its last. Memory does not grow with its length."""

    def __init__(self, each: int) -> None:
        """`each` is the number of snapshots of a block from one that is kept to the next."""
        self.each, self.spacing, self.blocks = each, 1, 0
        self.parts: list[Block] = []

    def add(self, block: Block) -> None:
        rows = slice((len(block.t) - 1) % self.each, None, self.each)
        self.last = Block(*(column[rows].copy() for column in block))
        if self.blocks % self.spacing == 0:
            self.parts.append(self.last)
        most = min(max(_MOST_VALUES // block.fields[0].size, 2), _MOST_KEPT)
        if sum(len(part.t) for part in self.parts) > most:
            self.parts, self.spacing = self.parts[::2], 2 * self.spacing
        self.blocks += 1

    def snapshots(self, also: Block | None = None) -> Block:
        parts = {part.t[-1]: part for part in (*self.parts, self.last, also) if part}
        return Block(*map(np.concatenate, zip(*(parts[t] for t in sorted(parts)), strict=True)))


class Examined(NamedTuple):
    """A run's health, and its conserved quantities at each snapshot."""

    findings: list[Finding]
    energy: Array
    momentum: Array
    charge: Array
    fields: Sequence[str] = ("phi",)
    others: Mapping[str, Array] = {}  # the momentum along y and z, and the charges of rotating fields


def examined(stepper: AdaptiveStepper, snapshots: Block) -> Examined:
    problem = stepper.problem
    values = measure(problem, snapshots)
    attrs = describe(stepper) | {"sweep_member": 1}  # so that it is never replayed for its tracks
    run = Run.of([line.x for line in problem.grid.axes], values, attrs, {})
    findings = examine(Case(run))
    if problem.scenario.verify == "full":
        findings += verification_findings(run, "full")
    unknown = np.nan * values["t"]
    momentum = values.get("momentum", values.get("momentum_x", unknown))
    others = {name: values[name] for name in (*momentum_names(problem)[1:], *charge_names(problem)) if name != "charge"}
    return Examined(
        findings, values["energy"], momentum, values.get("charge", unknown), problem.scenario.fields, others
    )


def has_long_step(stepper: AdaptiveStepper) -> bool:
    """Whether a given step spoils the final field. Energy is conserved long after the phases have drifted."""
    problem, schedule = stepper.problem, stepper.schedule
    if "dt" in stepper.automatic or problem.scenario.verify == "full" or problem.scenario.temperature:
        return False
    unbounded = replace(schedule.method, safe=math.inf)  # it has proved stable
    return bool(schedule.dt > auto_step(problem, unbounded, _WORST_PHASE))


def _spread(grid: Grid, weight: Array) -> dict[str, float]:
    """The Shannon entropy of a weight, and each component of its centroid."""
    spread = spread_of(grid, weight[None], with_entropies=False)
    total = float(spread.total[0])
    found = {"shannon": float(grid.integral(information(weight / total))) if total > 0 else math.nan}
    for axis, line in enumerate(grid.axes):
        found[axis_series("centroid", axis)] = denoise(spread.centroid(grid, axis)[0], line.length)
    return found


def _statistics(grid: Grid, phi: Array) -> dict[str, float]:
    size, square = np.abs(phi), phi * phi
    return {
        "peak": size.max(),
        "rms": np.sqrt(grid.integral(square) / grid.volume),
        "mean_intensity": float(grid.integral(size)) / grid.volume,
        **_spread(grid, square),
    }


def summary(grid: Grid, found: Examined, snapshots: Block, row: int) -> dict[str, Any]:
    """The health checks, and statistics of one of the snapshots. Those of each further field end in its name."""
    energy = found.energy[row]
    entries = {
        "warnings": " ".join(finding.check for finding in found.findings if finding.status == "warning"),
        **{finding.check: finding.value for finding in found.findings},
        "end_time": snapshots.t[row],
        "energy": energy,
        "momentum": denoise(found.momentum[row], abs(energy)),
        "charge": found.charge[row],
        **{name: denoise(values[row], abs(energy)) for name, values in found.others.items()},
    }
    for index, field in enumerate(found.fields):
        statistics = _statistics(grid, snapshots.fields[row, index])
        entries |= {f"{name}_{field}" if index else name: value for name, value in statistics.items()}
    return entries


def outcome_entries(outcome: Outcome, judge: OutcomeJudge, decided_at: float) -> dict[str, Any]:
    kinks, bounces = outcome.kinks, judge.bounces
    pairs = outcome.pair_speeds if outcome.outcome == "escape" else []
    return {
        "outcome": outcome.outcome,
        "bounces": bounces.count,
        "escape_velocity": outcome.speed,
        "reason": outcome.reason,
        "fate": outcome.fate,
        "leaving": "; ".join(f"{outgoing.kind} {outgoing.velocity:+z.6g}" for outgoing in outcome.leaving),
        "leftmost_velocity": kinks[0].velocity if kinks else math.nan,
        "rightmost_velocity": kinks[-1].velocity if kinks else math.nan,
        "pairs": len(pairs),
        "pair_velocities": " ".join(f"{speed:.6g}" for speed in pairs),
        "escape_vacuum": kinks[0].right if pairs else math.nan,
        "decided_at": math.nan if outcome.outcome == "undecided" else decided_at,
        "detail": {
            "meets": judge.meets,
            "impact_velocities": judge.impact_velocities,
            "intervals": bounces.intervals,
            "oscillations": bounces.oscillations,
            "period": bounces.period,
        },
    }
