"""The step: stable, accurate enough, and landing on every snapshot."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kgflow.config.scenario import Scenario, SolverSpec
from kgflow.errors import ConfigError
from kgflow.physics.problem import Problem
from kgflow.solver.integrators import INTEGRATORS, Integrator
from kgflow.solver.substeps import varies_in_time
from kgflow.support import limits
from kgflow.support.arrays import Array, Indices

_PIECE = 2**16  # points at a time, to bound the memory
_SAFETY = 0.9  # of the stability limit, since V″ changes as the field moves


@dataclass(frozen=True)
class Schedule:
    """`stride` steps from each snapshot to the next."""

    method: Integrator
    end: float
    snapshots: int
    stride: int
    tolerance: float | None = None  # if given, steps are cut wherever the drive changes too quickly for them

    @property
    def steps(self) -> int:
        return self.stride * (self.snapshots - 1)

    @property
    def dt(self) -> float:
        return self.end / self.steps

    def time_of(self, steps: Indices) -> Array:
        """Snapshots fall exactly on equal times, and the last on `end`."""
        t = steps / self.stride * (self.end / (self.snapshots - 1))
        return np.where(steps == self.steps, self.end, t)


def tolerance_of(solver: SolverSpec) -> float:
    """The relative error at which `dt: auto` and `points: auto` aim."""
    return solver.tolerance or INTEGRATORS[solver.integrator].tolerance


def _stiffness(problem: Problem, moving: bool) -> float:
    """The largest V″ in the start or, if `moving`, where its own π and the nearest vacuum will take it."""
    potential, x, phi = problem.potential, problem.grid.x, problem.phi

    def largest(field: Array) -> float:
        pieces = (slice(first, first + _PIECE) for first in range(0, len(x), _PIECE))
        curvatures = (potential.curvature(field[piece], x[piece]) for piece in pieces)
        return max(float(values[np.isfinite(values)].max(initial=0)) for values in curvatures)

    stiffest = largest(phi)
    if not moving:
        return stiffest
    swing = problem.pi / math.sqrt(max(stiffest, 1))
    vacuum = np.broadcast_to(potential.nearest_minimum(float(phi[0])) or 0.0, phi.shape)
    return max(stiffest, largest(phi + swing), largest(phi - swing), largest(vacuum))


def _fastest(problem: Problem, method: Integrator, stiffness: float) -> float:
    """The highest frequency on the grid: ω² = k_max² + V″."""
    # Backward substeps amplify by exp(α·|h|), so strong damping limits the step as a frequency would.
    backward = problem.damping.max() if min(method.drifts) < 0 else 0.0
    return math.sqrt(problem.grid.k_max**2 + stiffness + backward**2)


def safe_step(problem: Problem, method: Integrator) -> float:
    """A step below every unstable band, with a margin."""
    return _SAFETY * method.safe / _fastest(problem, method, _stiffness(problem, moving=True))


def _frequency(sample: Callable[[Array], Array], end: float) -> float:
    """√(|f_tt| / |f|) at most of a scatter of times. `sample` takes a column of them. Brief pulses are left out."""
    t, h = end * (np.arange(1, 200, dtype=float) * 0.6180339887 % 1)[:, None], min(1e-4, 1e-4 * end)
    before, now, after = (np.nan_to_num(sample(t + d), posinf=0, neginf=0) for d in (-h, 0, h))
    size = np.abs(now).max()
    bends = np.sort(np.abs(before - 2 * now + after).max(axis=1)) / h**2
    return math.sqrt(bends[-len(bends) // 10] / size) if size else 0.0


def _forcing_frequency(problem: Problem) -> float:
    """Of the drive and the walls."""
    end, walls, found = problem.scenario.time.end, problem.walls, 0.0
    if varies_in_time(problem):
        x = problem.grid.x[:: max(problem.grid.points // 64, 1)]
        found = _frequency(lambda t: problem.drive_at(x, t), end)
    if walls and walls.any_varies:
        found = max(found, _frequency(lambda t: (walls(t[:, 0]) - walls(np.zeros(1))).T, end))
    return found


def auto_step(problem: Problem, method: Integrator, tolerance: float) -> float:
    """The safe step at which the start's own modes gather a phase error of `tolerance` in 100 radians.

    In a longer run, the error is kept to a few times that.
    """
    grid, stiffness = problem.grid, _stiffness(problem, moving=True)
    field, rate = grid.spectrum(problem.phi), grid.of_rates.spectrum(problem.pi)
    omega = np.sqrt(field.k**2 + stiffness + problem.scenario.damping**2)
    amplitude = field.amplitude + rate.amplitude / np.maximum(omega, 1e-9)
    amplitude[amplitude < 1e-13 * amplitude.max()] = 0
    if field.k[0] == 0 and amplitude[1:].any():
        amplitude[0] = min(amplitude[0], amplitude[1:].max())  # a vacuum's value is no oscillation
    shares = amplitude / amplitude.sum() if amplitude.any() else omega == omega[0]
    typical = float(np.sum(shares * (omega / omega[-1]) ** method.order)) ** (1 / method.order) * omega[-1]
    typical = max(typical + _forcing_frequency(problem), 1 / problem.scenario.time.end)
    damping = problem.scenario.damping
    memory = min(problem.scenario.time.end, 4 / damping if damping else math.inf)  # damping forgets older errors
    radians = max(100, typical * memory / 6)
    accurate = (tolerance / (radians * method.error_constant)) ** (1 / method.order) / typical
    return min(accurate, _SAFETY * method.safe / _fastest(problem, method, stiffness))


def check_steps(steps: float) -> None:
    if steps > limits.STEPS:
        raise ConfigError.at(
            "time.end",
            f"the run needs {steps:.2g} steps, over the limit of {limits.STEPS:.0e}; "
            "shorten it, or use a longer step or fewer points.",
        )


def check_length(scenario: Scenario) -> None:
    """Refuse a run that is too long at even the longest step, before its grid is built."""
    grid, solver = scenario.grid, scenario.solver
    if grid.points == "auto":
        return
    longest = INTEGRATORS[solver.integrator].safe * (grid.length) / (math.pi * grid.count)
    check_steps(scenario.time.end / (longest if isinstance(solver.dt, str) else solver.dt))


def _round_down(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.floor(value / unit) * unit


def _resonates(problem: Problem, schedule: Schedule) -> bool:
    """Whether a mode lies in an unstable band for long enough to raise rounding a thousandfold."""
    masses = {round(problem.potential.mass(phi), 6) for phi in problem.phi[[0, -1]].round(6)}
    k = problem.grid.spectrum(problem.phi).k
    angles = (np.hypot(k, mass) * schedule.dt for mass in masses)
    return max(schedule.method.growth(angle).max() for angle in angles) * schedule.steps > math.log(1000)


def schedule_with(problem: Problem, method: Integrator, dt: float) -> Schedule:
    time = problem.scenario.time
    check_steps(time.end / dt)
    stride = math.ceil(time.end / (time.snapshots - 1) / dt * (1 - 1e-12))
    solver = problem.scenario.solver
    tolerance = tolerance_of(solver) if solver.dt == "auto" else solver.tolerance
    return Schedule(method, time.end, time.snapshots, stride, tolerance)


def make_schedule(problem: Problem) -> Schedule:
    solver = problem.scenario.solver
    method, dt = INTEGRATORS[solver.integrator], solver.dt
    if isinstance(dt, str):
        return schedule_with(problem, method, auto_step(problem, method, tolerance_of(solver)))
    fastest = _fastest(problem, method, _stiffness(problem, moving=False))
    schedule = schedule_with(problem, method, dt)
    if dt * fastest > method.stability or (schedule.dt * fastest > method.safe and _resonates(problem, schedule)):
        limit = _round_down(method.safe / fastest)
        raise ConfigError.at(
            "solver.dt", f"{dt:g} is unstable for {method.name} on this grid; use at most {limit:g}, or `auto`."
        )
    return schedule
