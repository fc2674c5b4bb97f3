"""How far the verification run agrees with the first and, where it does not, why."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from kgflow.analysis.health.findings import Finding
from kgflow.grid.periodic import fast_size
from kgflow.physics.setup.points import advised_points, points_text, unseen_error
from kgflow.physics.setup.resolution import aimed_scale
from kgflow.studies.accuracy.refinement import Trial
from kgflow.studies.accuracy.verification import SHORTER, VERIFICATION_SHARE, Verification
from kgflow.support.arrays import Array

# Limits on the error, over the size of the field.
LIMIT = 1e-4
BOX_LIMIT = 1e-2  # an absorbing layer of any usual width returns a few parts in a thousand of the slowest waves
_ROUNDING = 1e-12
_NUDGE = 1e-12
_CHAOTIC = 1e9  # an amplification that takes a run's own rounding to LIMIT
_SENSITIVE = 1e3
_MINOR = 10  # a cause that is so many times smaller than the largest is not worth advice
_NOT_YET_CHAOTIC = 10  # if the runs part at a smaller amplification, the step or the grid is at fault too
_ESTIMATE_SLACK = 3  # on the exact solutions, the error estimate is within this factor of the true error
_MOTION_LIMIT = 1e-2  # of a small disturbance on a static background, whose own error limits that of the sum
_CONFIRMED = 0.5  # a size that the finer run keeps more of than this is not the solver's own error


class ErrorPart(NamedTuple):
    """The share of the error that has one cause, as its largest value up to each time."""

    cause: str
    growth: Array
    limit: float

    @property
    def error(self) -> float:
        return float(self.growth[-1])


def _size_of(fields: Array) -> float:
    """The largest range of a field. A uniform background is no part of it."""
    return min(float(np.ptp(fields, axis=(0, 2)).max()), float(np.abs(fields).max()))


def _growth(a: Array, b: Array, largest: float) -> Array:
    """The largest difference up to each time. Where one run blew up, they differ by the whole field."""
    rows = min(len(a), len(b))
    difference = np.abs(a[:rows] - b[:rows]).max(axis=(1, 2))
    return np.maximum.accumulate(np.nan_to_num(difference, nan=2 * largest + 1e-290))


class ComparedRuns:
    """The fields of each run at the times of comparison, with the shape (times, fields, points)."""

    def __init__(self, checks: Verification) -> None:
        self.checks = checks
        self.times, self.first = checks.reference()
        self.verification = checks.verification.field(self.times, checks.where)
        self.largest = float(np.abs(self.first).max())
        self.size = _size_of(self.first)
        self.is_wider = checks.verification is not checks.finer

    @cached_property
    def affordable(self) -> Array:
        """The times that the runs which find the cause can reach, within their share of the allowance."""
        checks = self.checks
        cost = checks.shorter.cost(self.times) + checks.finer.cost(self.times) * (1 + self.is_wider)
        if checks.verification.cost(self.times)[-1] + cost[-1] <= checks.allowance:
            return self.times
        return self.times[: max(np.searchsorted(cost, (1 - VERIFICATION_SHARE) * checks.allowance), 2)]

    def _field(self, trial: Trial) -> Array:
        return trial.field(self.affordable, self.checks.where)

    @cached_property
    def shorter(self) -> Array:
        return self._field(self.checks.shorter)

    @cached_property
    def finer(self) -> Array:
        return self._field(self.checks.finer) if self.is_wider else self.verification

    @cached_property
    def amplification(self) -> Array:
        """How much the motion has magnified a small change of the initial condition, by each affordable time."""
        nudge = _NUDGE * max(self.size, self.largest, 1e-280)
        return _growth(self.finer, self._field(self.checks.finer.nudged(nudge)), self.largest) / nudge


class RunComparison:
    """The error of one field, judged on the scale of all the fields, on its own, and on that of its motion."""

    def __init__(self, runs: ComparedRuns, field: int) -> None:
        self.runs, self.checks, self.times, self.field = runs, runs.checks, runs.times, slice(field, field + 1)
        self.automatic = {"dt", "points"} & set(self.checks.run.attrs.get("automatic", "").split())
        first, again = runs.first[:, self.field], np.nan_to_num(runs.verification[:, self.field])
        self.total = self._growth(runs.first, runs.verification)
        # A field that starts at 0 may be nothing but the others' errors, and so may the motion of a static one.
        is_real = first[0].any() or _size_of(again) > _CONFIRMED * _size_of(first)
        self.size = _size_of(first) if is_real else runs.size
        motion, motion_again = (float(np.ptp(own, axis=0).max()) for own in (first, again))
        self.motion = motion if motion_again > _CONFIRMED * motion else np.inf
        self.noise = _ROUNDING * (float(np.abs(first).max()) if first[0].any() else runs.largest) + 1e-300
        self.aim = max(10 * self.checks.tolerance * aimed_scale(self.size, runs.size), self.noise)
        floor = self.aim if self.automatic else 10 * self.noise
        self.limit = max(min(LIMIT * self.size, _MOTION_LIMIT * self.motion), floor)
        self.domain_limit = max(BOX_LIMIT * min(self.size, self.motion), LIMIT * self.size)

    def _limit_of(self, setting: str) -> float:
        return self.aim if setting in self.automatic else self.limit

    def _growth(self, a: Array, b: Array) -> Array:
        return _growth(a[:, self.field], b[:, self.field], self.runs.largest)

    def _continued(self, growth: Array) -> Array:
        """Beyond the affordable times, a part keeps its share of the total."""
        known = min(len(growth), len(self.runs.affordable))
        share = growth[known - 1] / max(self.total[known - 1], 1e-300)
        return np.concatenate([growth[:known], min(share, 1) * self.total[known:]])

    @cached_property
    def parts(self) -> list[ErrorPart]:
        """The error split by its causes. None if the whole error is below every limit."""
        runs, step_limit, grid_limit = self.runs, self._limit_of("dt"), self._limit_of("points")
        if self.total[-1] <= min(step_limit, grid_limit) / 2:
            return []
        removed = 1 - SHORTER**self.checks.method.order  # the shorter step keeps the rest of the error
        found = [
            ErrorPart("step", self._continued(self._growth(runs.first, runs.shorter)) / removed, step_limit),
            ErrorPart("grid", self._continued(self._growth(runs.shorter, runs.finer)), grid_limit),
        ]
        if runs.is_wider:
            growth = self._growth(runs.finer, runs.verification)
            # An echo comes late, so it is whatever the step and the grid do not explain.
            rest = self.total[len(growth) :] - found[0].growth[len(growth) :] - found[1].growth[len(growth) :]
            growth = np.maximum.accumulate(np.concatenate([growth, rest]))
            found.append(ErrorPart("box", growth, max(self.domain_limit, self.limit)))
        return found

    def agreed_rows(self) -> int:
        """The number of times, from the first, at which the runs agree."""
        apart = np.zeros(len(self.times), bool) if self.runs.is_wider else self.total > self.limit
        for part in self.parts:
            apart |= part.growth > max(part.limit, self.limit)
        return int(apart.argmax()) if apart.any() else len(self.times)


def _step_advice(comparison: RunComparison, part: ErrorPart) -> str:
    checks = comparison.checks
    dt = checks.dt * min((part.limit / 10 / part.error) ** (1 / checks.method.order), 0.5)
    if "dt" in comparison.automatic:
        return (
            f"The time step leaves an error of {part.error:.1e}, over ten times the tolerance: "
            f"set solver.dt to {dt:.2g}."
        )
    return (
        f"The time step is too long, and leaves an error of {part.error:.1e}: set solver.dt to `auto`, or to {dt:.2g}."
    )


def _grid_advice(comparison: RunComparison, part: ErrorPart) -> str:
    shape = comparison.checks.scenario.grid.shape
    more = points_text([fast_size(round((2 if len(shape) == 1 else 1.5) * points)) for points in shape])
    if "points" in comparison.automatic:
        return f"The grid leaves an error of {part.error:.1e}, over ten times the tolerance: set grid.points to {more}."
    return f"The grid is too coarse, and leaves an error of {part.error:.1e}: set grid.points to `auto`, or to {more}."


def _box_advice(comparison: RunComparison, part: ErrorPart) -> str:
    if comparison.checks.echo_margins:
        return (
            "Waves or solitons come back from the boundary that `auto` chose, and change the field by "
            f"{part.error:.1e}: for open space use `boundary: absorbing`, a wider domain or less time, and for a "
            "closed domain name its boundary, such as `periodic` or `neumann`."
        )
    return (
        f"The domain is too small, and its absorbing layers change the field by {part.error:.1e}: "
        "widen the domain and grid.absorber_width, or shorten time.end."
    )


_ADVICE = {"step": _step_advice, "grid": _grid_advice, "box": _box_advice}


def _causes(comparison: RunComparison, failing: list[ErrorPart]) -> str:
    """Each part that matters, the largest first; or the chaos that makes them all matter."""
    apart = min(comparison.agreed_rows(), len(comparison.times) - 1)
    failing = sorted(failing, key=lambda part: -part.growth[apart])
    chief = [part for part in failing if part.growth[apart] >= failing[0].growth[apart] / _MINOR]
    advice = " ".join(_ADVICE[part.cause](comparison, part) for part in chief)
    if comparison.checks.first.problem.misfits and any(part.cause != "box" for part in chief):
        advice = f"The initial condition misses a boundary condition, so the error falls only as dx. {advice}"
    amplification = comparison.runs.amplification
    if amplification[-1] < _CHAOTIC:
        sensitive = f" The motion magnifies any error {amplification[-1]:.0e} times."
        return advice + (sensitive if amplification[-1] > _SENSITIVE else "")
    lost = comparison.times[np.argmax(amplification >= _CHAOTIC)]
    chaos = (
        f"The motion is chaotic: it magnifies rounding itself until, by t = {lost:.4g}, the field's details are lost. "
        "Refining the time step or the grid does not cure that; rely on averages, or on the earlier times."
    )
    early = amplification[min(apart, len(amplification) - 1)] < _NOT_YET_CHAOTIC
    return f"{advice} {chaos}" if early else chaos


def _unseen_by_both(comparisons: list[RunComparison]) -> ErrorPart | None:
    """A feature of the inputs so narrow that the second grid misses it too."""
    error = unseen_error(comparisons[0].checks.finer.problem)
    limit, seen = max(own.limit for own in comparisons), max(own.total[-1] for own in comparisons)
    if error <= max(limit, _ESTIMATE_SLACK * seen):
        return None
    return ErrorPart("grid", np.full(len(comparisons[0].times), error), limit)


def _severity(comparison: RunComparison) -> tuple[float, bool, float]:
    """The field that goes wrong first is the worst. If none does, it is the one with the largest error."""
    return -comparison.agreed_rows(), any(part.error > part.limit for part in comparison.parts), comparison.total[-1]


def judge(checks: Verification) -> list[Finding]:
    """The checks `error_estimate` and `trusted_until`, of the worst field."""
    runs, names = ComparedRuns(checks), checks.scenario.fields
    comparisons = [RunComparison(runs, field) for field in range(len(names))]
    comparison, end, start = max(comparisons, key=_severity), float(checks.run.t[-1]), checks.scenario.time.first
    times, error, limit = comparison.times, float(comparison.total[-1]), comparison.limit
    rows = comparison.agreed_rows()
    failing = [part for part in comparison.parts if part.error > part.limit]
    if rows < len(times) and not failing:
        failing = [max(comparison.parts, key=lambda part: part.error)]
    if unseen := _unseen_by_both(comparisons):
        error, rows, failing = unseen.error, 0, [unseen]
        needed = advised_points(checks.first.problem)
        advice = f"The grid is too coarse for a narrow feature of the initial condition, V or the drive: use {needed}."
    else:
        advice = _causes(comparison, failing) if failing else ""
        advice += f" It is worst in {names[comparison.field][0]}." if failing and len(names) > 1 else ""
    if failing:
        limit = min(part.limit for part in failing)
    elif comparison.parts:
        limit = max(limit, sum(part.limit for part in comparison.parts if part.cause == "box"))

    extent = ""
    if times[-1] < end:
        checked = f"Checked to t = {times[-1]:.4g}, {(times[-1] - start) / (end - start):.0%} of this long run"
        extent = f"{checked}: `verify: full` checks it all."
    trusted = float(times[rows - 1]) if rows else start
    estimate = Finding("error_estimate", error, limit, "warning" if failing else "ok", f"{advice} {extent}".strip())
    if rows == len(times):
        return [estimate, Finding("trusted_until", trusted, end, "ok", extent)]
    parting = (
        f"The verification run diverges from this one after t = {trusted:.4g}: do not rely on the field beyond that."
    )
    return [estimate, Finding("trusted_until", trusted, end, "warning", parting)]
