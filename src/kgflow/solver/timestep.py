"""The step: stable, accurate enough, and landing on every snapshot."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kgflow.config.scenario import Scenario, SolverSpec
from kgflow.config.time import TimeSpec
from kgflow.errors import ConfigError
from kgflow.grid.base import Grid, Spectrum
from kgflow.grid.slabs import slabs_of
from kgflow.physics.model.expansion import EquationFactors
from kgflow.physics.model.potential import jacobian
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import scattered_times
from kgflow.solver.integrators import INTEGRATORS, Integrator
from kgflow.solver.substeps import varies_in_time
from kgflow.support import limits
from kgflow.support.arrays import Array, Indices, finite_or_zero
from kgflow.support.memo import once_for_each

_PIECE = 2**16  # points at a time, to bound the memory
_NOISY_TOLERANCE = 1e-4
_HARMFUL_GROWTH = math.log(1000)
_SAFETY = 0.9  # of the stability limit, since V″ changes as the field moves


@dataclass(frozen=True)
class Schedule:
    """`stride` steps from each snapshot to the next."""

    method: Integrator
    end: float
    snapshots: int
    stride: int
    tolerance: float | None = None  # if given, steps are cut wherever the drive changes too quickly for them
    start: float = 0.0

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def steps(self) -> int:
        return self.stride * (self.snapshots - 1)

    @property
    def dt(self) -> float:
        return self.duration / self.steps

    def time_of(self, steps: Indices) -> Array:
        """Snapshots fall exactly on equal times, and the last on `end`."""
        t = self.start + steps / self.stride * (self.duration / (self.snapshots - 1))
        return np.where(steps == self.steps, self.end, t)

    def step_at(self, t: Array) -> Indices:
        return np.rint((t - self.start) / self.dt).astype(np.intp)


def tolerance_of(solver: SolverSpec) -> float:
    """The relative error at which `dt: auto` and `points: auto` aim."""
    return solver.tolerance or INTEGRATORS[solver.integrator].tolerance


def _stiffest_points(problem: Problem) -> Indices:
    """The points where V″ is largest in each slab of a 2D or 3D grid. A random sample would miss a small impurity."""
    found, row = [], problem.grid.points // problem.grid.shape[0]
    for rows, place in slabs_of(problem.grid.place) if len(problem.grid.shape) > 1 else ():
        if not problem.potential.uniform:
            bounds = np.abs(problem.potential.hessian(problem.state[0, :, rows], place)).sum(axis=(0, 1))
            found.append(rows.start * row + np.nan_to_num(bounds, posinf=0).argmax())
    return np.array(found, np.intp)


def _joint_stiffness(problem: Problem, moving: bool) -> float:
    """A bound on the eigenvalues of the forces' Jacobian, at a sample of the points and times."""
    potential, (phi, pi) = problem.potential, problem.state.reshape(2, len(problem.grids), -1)
    extremes = [pick(rows, axis=1) for rows in (phi, pi) for pick in (np.argmin, np.argmax)]
    some = np.concatenate([problem.grid.scattered(509), *extremes, _stiffest_points(problem)])
    place, phi, pi = problem.grid.place_of(some), phi[:, None, some], pi[:, None, some]
    changes = moving and problem.changes.tree
    times = (
        scattered_times(problem.scenario.time, 16)[:, None] if changes else np.full((1, 1), problem.scenario.time.first)
    )

    def largest(fields: Array) -> float:
        matrix = jacobian(potential.slopes, fields, place, times)
        if problem.drives.uses_fields:
            matrix -= jacobian(problem.drives, fields, place, times)
        bounds = np.abs(matrix).sum(axis=1)
        return float(bounds[np.isfinite(bounds)].max(initial=0))

    stiffest = largest(phi)
    if not moving:
        return stiffest
    swing = pi / math.sqrt(max(stiffest, 1))
    vacuum = potential.vacuum_near(problem.typical_fields, None, problem.scenario.time.end)
    at_rest = vacuum[:, None, None] + 0 * phi
    swung = [phi + swing, phi - swing] if pi.any() else []
    return max(stiffest, *map(largest, [*swung, at_rest]))


@once_for_each
def _stiffness(problem: Problem, moving: bool) -> float:
    """The largest V″ in the initial condition or, if `moving`, where its own π and the nearest vacuum will take it."""
    if not problem.is_plain or len(problem.grid.shape) > 1:
        return _joint_stiffness(problem, moving)
    potential, x, phi = problem.one_field_potential, problem.grid.x, problem.phi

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


def _factors(problem: Problem, over_the_run: bool = True) -> EquationFactors:
    return problem.expansion.largest_factors(over_the_run) if problem.expansion else EquationFactors()


def _fastest(problem: Problem, method: Integrator, stiffness: float, over_the_run: bool = True) -> float:
    """The highest frequency on the grid: ω² = k_max² + V″, with the factors of any expansion."""
    factors = _factors(problem, over_the_run)
    # Backward substeps amplify by exp(α·|h|), so strong damping limits the step as a frequency would.
    backward = problem.strongest_damping + factors.friction if min(method.drifts) < 0 else 0.0
    squared = factors.laplacian * problem.grid.highest_frequency**2 + factors.potential * stiffness
    return math.sqrt(squared + backward**2)


def safe_step(problem: Problem, method: Integrator) -> float:
    """A step below every unstable band, with a margin."""
    return _SAFETY * method.safe / _fastest(problem, method, _stiffness(problem, moving=True))


def _frequency(sample: Callable[[Array], Array], time: TimeSpec) -> float:
    """√(|f_tt| / |f|) at most of a scatter of times. `sample` takes a column of them. Brief pulses are left out."""
    t, h = time.at(np.arange(1, 200, dtype=float) * 0.6180339887 % 1)[:, None], min(1e-4, 1e-4 * time.duration)
    before, now, after = (finite_or_zero(sample(t + d)) for d in (-h, 0, h))
    size = np.abs(now).max()
    bends = np.sort(np.abs(before - 2 * now + after).max(axis=1)) / h**2
    return math.sqrt(bends[-len(bends) // 10] / size) if size else 0.0


@once_for_each
def _forcing_frequency(problem: Problem) -> float:
    """The highest frequency of the boundary values, and of the terms that change with time."""
    time, found = problem.scenario.time, 0.0
    if varies_in_time(problem):
        grid = problem.grid
        some = grid.scattered(64) if len(grid.shape) > 1 else np.arange(0, grid.points, max(grid.points // 64, 1))
        place = grid.place_of(some)
        found = _frequency(lambda t: problem.changes(place, t), time)
    if moving := [boundaries for boundaries in problem.boundary_values if boundaries.any_varies]:
        found = max(found, _frequency(lambda t: np.hstack([g(t[:, 0]).T - g.initial for g in moving]), time))
    return found


def _mean_frequency(field: Spectrum, rate: Spectrum, mass_squared: float, order: int) -> float:
    """The mean frequency of one field's modes along one axis, weighted as their phase errors are."""
    omega = np.sqrt(field.k**2 + mass_squared)
    amplitude = field.amplitude + rate.amplitude / np.maximum(omega, 1e-9)
    amplitude[amplitude < 1e-13 * amplitude.max()] = 0
    if field.k[0] == 0 and amplitude[1:].any():
        amplitude[0] = min(amplitude[0], amplitude[1:].max())  # a vacuum's value is no oscillation
    shares = amplitude / amplitude.sum() if amplitude.any() else omega == omega[0]
    return float(np.sum(shares * (omega / omega[-1]) ** order)) ** (1 / order) * omega[-1]


def _typical_frequency(grid: Grid, phi: Array, pi: Array, mass_squared: float, order: int) -> float:
    spectra = zip(grid.spectra(phi), grid.of_rates.spectra(pi), strict=True)
    first, *others = (_mean_frequency(field, rate, mass_squared, order) for field, rate in spectra)
    return math.sqrt(first**2 + sum(max(other**2 - mass_squared, 0) for other in others)) if others else first


def _thermal_step(problem: Problem, method: Integrator, stiffness: float) -> float:
    """A heat bath fills every mode. Applying its noise once a step leaves an error of about (α·dt)²/3."""
    return min(method.thermal / _fastest(problem, method, stiffness), 0.1 / max(problem.strongest_damping, 1e-300))


def auto_step(problem: Problem, method: Integrator, tolerance: float) -> float:
    """The safe step at which the initial condition's own modes gather a phase error of `tolerance` in 100 radians.

    In a longer run, the error is kept to a few times that.
    """
    stiffness, scenario = _stiffness(problem, moving=True), problem.scenario
    factors = _factors(problem)
    friction = factors.friction + (
        scenario.damping if isinstance(scenario.damping, float) else problem.strongest_damping
    )
    mass_squared = factors.potential * stiffness + friction**2
    fields = zip(problem.grids, *problem.state, strict=True)
    typical = max(_typical_frequency(grid, phi, pi, mass_squared, method.order) for grid, phi, pi in fields)
    typical = max(typical * max(factors.laplacian, 1) ** 0.5 + _forcing_frequency(problem), 1 / scenario.time.duration)
    damping = scenario.damping if isinstance(scenario.damping, float) else 0.0
    memory = min(scenario.time.duration, 4 / damping if damping else math.inf)  # damping forgets older errors
    radians = max(100, typical * memory / 6)
    accurate = (tolerance / (radians * method.error_constant)) ** (1 / method.order) / typical
    if scenario.temperature:
        return min(accurate, _thermal_step(problem, method, stiffness))
    return min(accurate, _SAFETY * method.safe / _fastest(problem, method, stiffness))


def check_steps(steps: float) -> None:
    if steps > limits.STEPS:
        raise ConfigError.at(
            "time.end",
            f"the run needs {steps:.2g} steps, over the limit of {limits.STEPS:.0e}; "
            "shorten it, or use a longer time step or fewer points.",
        )


def check_length(scenario: Scenario) -> None:
    """Refuse a run that is too long at even the longest step, before its grid is built."""
    grid, solver = scenario.grid, scenario.solver
    if grid.points == "auto" or scenario.expansion:
        return
    longest = INTEGRATORS[solver.integrator].safe / math.hypot(
        *((2 if grid.is_lattice else math.pi) * axis.count / axis.length for axis in grid.axes)
    )
    check_steps(scenario.time.duration / (longest if isinstance(solver.dt, str) else solver.dt))


def _round_down(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.floor(value / unit) * unit


def _resonates(problem: Problem, schedule: Schedule) -> bool:
    """Whether a mode lies in an unstable band for long enough to raise rounding a thousandfold."""
    if schedule.method.band_growth * schedule.steps <= _HARMFUL_GROWTH:
        return False
    edges = problem.state[0].reshape(len(problem.grids), -1)[:, [0, -1]].round(6)
    curvatures = np.linalg.eigvalsh(np.nan_to_num(problem.potential.hessian(edges)).transpose(2, 0, 1))
    masses = np.unique(np.sqrt(np.maximum(curvatures, 0)).round(6))
    is_line = len(problem.grid.shape) == 1  # the modes of a 2D or 3D grid lie too close together to miss a band
    grid = problem.grid
    k = grid.frequency_of(grid.spectrum(problem.phi).k) if is_line else np.linspace(0, grid.highest_frequency, 2**14)
    angles = (np.hypot(k, mass) * schedule.dt for mass in masses)
    return max(schedule.method.growth(angle).max() for angle in angles) * schedule.steps > _HARMFUL_GROWTH


def schedule_with(problem: Problem, method: Integrator, dt: float) -> Schedule:
    time = problem.scenario.time
    check_steps(time.duration / dt)
    stride = time.each * math.ceil(time.duration / (time.snapshots - 1) / time.each / dt * (1 - 1e-12))
    solver = problem.scenario.solver
    # The work that a jump of V does is known only if a step ends there.
    tolerance = tolerance_of(solver) if solver.dt == "auto" or not problem.potential.steady else solver.tolerance
    return Schedule(method, time.end, time.snapshots, stride, tolerance, time.first)


def make_schedule(problem: Problem) -> Schedule:
    solver = problem.scenario.solver
    method, dt = INTEGRATORS[solver.integrator], solver.dt
    if isinstance(dt, str):
        is_noisy = problem.scenario.temperature and not solver.tolerance
        tolerance = _NOISY_TOLERANCE if is_noisy else tolerance_of(solver)
        return schedule_with(problem, method, auto_step(problem, method, tolerance))
    fastest = _fastest(problem, method, _stiffness(problem, moving=False), over_the_run=False)
    schedule = schedule_with(problem, method, dt)
    if dt * fastest > method.stability or (schedule.dt * fastest > method.safe and _resonates(problem, schedule)):
        limit = _round_down(method.safe / fastest)
        raise ConfigError.at(
            "solver.dt", f"{dt:g} is unstable for {method.name} on this grid; use at most {limit:g}, or `auto`."
        )
    return schedule
