"""A run that reconsiders its `auto` settings as it goes.

What a field will do cannot be told from its initial condition. So the run watches its energy balance and its shortest
waves, and starts again, more finely, if either is too large. The attempt that is kept has one grid and one step.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from kgflow.grid.base import Spectrum
from kgflow.grid.periodic import fast_size
from kgflow.physics.model import conserved
from kgflow.physics.model.expansion import FriedmannExpansion
from kgflow.physics.setup.points import points_text
from kgflow.physics.setup.resolution import aimed_scale, field_sizes
from kgflow.solver.observers import Observer
from kgflow.solver.splitting import BlowUp
from kgflow.solver.stepper import Block, SplittingStepper, Stepper
from kgflow.solver.timestep import tolerance_of
from kgflow.storage.run import BLOW_UP_TIME
from kgflow.studies.preparation import MOST_POINTS, MOST_STEPS, SMALL_BOX, Choice, Setup
from kgflow.support import limits
from kgflow.support.arrays import Array
from kgflow.support.progress import RESTART

_SAMPLES = 4  # at least this many samples, however few the snapshots
_BOX_STEPS = 16  # steps between samples in 2D or 3D
_TOP = 0.9  # of k_max: the waves above it stand for those that the grid has lost

Settled = TypeVar("Settled")
_SAME_TIME = 1.05  # a blow-up that a shorter step delays by less than this factor is the equation's own
_NEARLY_COARSE = 30  # an axis whose top modes are within this factor of the limit is refined too
_ROUGH_AIM = 0.1  # a missed boundary condition leaves short waves on any grid, so only a gross error restarts that run
_UNRESOLVED_STEPS = 4  # before a blow-up, in which the field may already have outgrown the step
_CONSTRAINT_ROUNDING = 1e-14  # what one step's rounding can add to the error of Friedmann's constraint


class TooCoarse(Exception):
    """Start again with `choice`."""

    def __init__(self, choice: Choice, reason: str) -> None:
        super().__init__(reason)
        self.choice = choice


def until_settled(attempt: Callable[[Choice], Settled], on_restart: Callable[[str], None] | None = None) -> Settled:
    """The result of the first attempt that is fine enough. `on_restart` is told why each other one was not."""
    choice = Choice()
    while True:
        try:
            return attempt(choice)
        except TooCoarse as finding:
            choice = finding.choice
            if on_restart:
                on_restart(f"{RESTART}{finding}.")


def _lost_waves(spectrum: Spectrum, k_max: float, is_short: bool) -> float:
    """A short axis has so few top modes that a symmetry can leave them empty, so the decay below them counts too."""

    def above(share: float) -> float:
        return 2 * float(spectrum.amplitude[..., spectrum.k > share * k_max].sum(axis=-1).max())

    return max(above(_TOP), above(0.75) ** 2 / (above(0.5) or 1)) if is_short else above(_TOP)


class AdaptiveStepper(SplittingStepper):
    """A stepper whose `inspect` and `advance` raise TooCoarse if the run needs a finer grid or step."""

    def __init__(self, setup: Setup, observers: Sequence[Observer] = (), threads: int | None = None) -> None:
        scenario, schedule = setup.asked, setup.schedule
        super().__init__(setup.problem, schedule, observers, threads)
        self.asked, self.choice, self.tolerance = scenario, setup.choice, tolerance_of(scenario.solver)
        settings = {"dt": scenario.solver.dt, "points": scenario.grid.points}
        self.automatic = [name for name, value in settings.items() if value == "auto"]
        self.is_adaptive = bool(self.automatic) and not scenario.temperature  # noise fills every mode of any grid
        if not math.isnan(blow_up_time := self.choice.blow_up_time):
            last = np.array(self.last_sound_step(blow_up_time))
            self.feed.end_at(int(last), float(schedule.time_of(last)))
            self.is_adaptive = False
        self.aim = max(self.tolerance, _ROUGH_AIM) if setup.problem.misfits else self.tolerance
        self.block_start = 0.0
        if self.is_adaptive:
            self.evaluations = min(self.evaluations, schedule.steps * len(schedule.method.drifts) // _SAMPLES)

    def last_sound_step(self, blow_up_time: float) -> int:
        return int(self.schedule.step_at(np.array(blow_up_time))) - _UNRESOLVED_STEPS

    @property
    def _may_shorten(self) -> bool:
        return "dt" in self.automatic and self.choice.more_steps < MOST_STEPS

    def _shorter(self, factor: float, t: float, error: float) -> TooCoarse:
        dt, more_steps = self.schedule.dt / factor, self.choice.more_steps * factor
        choice = self.choice._replace(longest_step=dt, more_steps=more_steps, stopped_at=t, error=error)
        return TooCoarse(choice, f"the time step proved too long at t = {t:.4g}; starting again with dt = {dt:.3g}")

    def advance(self) -> Block:
        self.block_start = float(self.clock[0])
        try:
            return super().advance()
        except BlowUp as failure:
            # A true runaway comes at the same time with any step.
            start = self.schedule.start
            again = math.isinf(self.choice.error) and failure.t - start < _SAME_TIME * (self.choice.stopped_at - start)
            if again or not self._may_shorten:
                raise
            raise self._shorter(4, failure.t, math.inf) from None

    @cached_property
    def _initial_energy(self) -> float:
        return conserved.totals(self.problem, self.schedule.start, self.problem.state[:1], self.problem.state[1:])[0][0]

    @cached_property
    def _initial_excess(self) -> float:
        """The energy above the vacuum's."""
        return conserved.excess_energy(
            self.problem, self.schedule.start, self.problem.state[:1], self.problem.state[1:]
        )[0]

    @cached_property
    def _least_excess(self) -> float:
        """A lower bound that costs far less, and settles most runs."""
        grid, phi, pi = self.problem.grid, self.problem.phi, self.problem.pi
        if len(grid.shape) > 1:
            return self._initial_excess
        return float(grid.weights[:-1] @ ((np.diff(phi) / grid.dx) ** 2 + pi[:-1] ** 2)) / 2

    def _check_constraint(self, block: Block, expansion: FriedmannExpansion) -> None:
        terms, _ = conserved.totals_by_term(self.problem, block.t[-1:], block.fields[-1:], block.rates[-1:])
        error = float(expansion.constraint_error(block.t[-1:], terms, self.problem.grid.volume)[0])
        if error > max(self.aim / 3, _CONSTRAINT_ROUNDING * self.clock[0] ** 0.5):
            self._shorten_for(float(block.t[-1]), error)

    def _check_step(self, block: Block, energy: Array) -> None:
        if block.t[0] == self.schedule.start:
            self._initial_energy = energy[0]
        errors = np.abs(energy - self._initial_energy + block.lost - block.gained)
        worst, allowed = int(errors.argmax()), self.aim / 3  # the field's error is some tens of times larger
        if errors[worst] <= allowed * self._least_excess:
            return
        scale = self._initial_excess + float(np.abs(block.gained).max())
        if not self.problem.is_plain:  # the vacuum's own energy may change, and a field may leave a hilltop
            last = slice(-1, None)
            scale = float(
                conserved.excess_energy(self.problem, block.t[last], block.fields[last], block.rates[last])[0]
            )
            scale = max(scale, self._initial_excess, float(block.lost[-1]))
        if errors[worst] <= allowed * scale:
            return
        noise = conserved.energy_noise(self.problem.grid, block.fields, energy) * max(self.clock[0] ** 0.5 / 100, 1)
        if errors[worst] <= noise or not scale:
            return
        self._shorten_for(float(block.t[worst]), float(errors[worst]) / scale)

    def _shorten_for(self, t: float, error: float) -> None:
        if t <= self.choice.stopped_at and error > self.choice.error / self.choice.more_steps**2:
            # V is not smooth, and a shorter step gains little.
            self.choice = self.choice._replace(more_steps=MOST_STEPS)
            return
        factor = (30 * error / self.aim) ** (1 / self.schedule.method.order)
        raise self._shorter(min(factor, 6), t, error)

    def _top_waves(self, fields: Array) -> Array:
        """The amplitude of the shortest waves, with the shape (fields, axes)."""
        found = [
            [
                _lost_waves(spectrum, line.k_max, is_short=len(grid.axes) > 1)
                for line, spectrum in zip(grid.axes, grid.spectra(fields[:, index]), strict=True)
            ]
            for index, grid in enumerate(self.problem.grids)
        ]
        return np.array(found)

    @cached_property
    def _initial_waves(self) -> Array:
        return self._top_waves(self.problem.state[:1])

    def _check_grid(self, block: Block) -> None:
        problem, shape = self.problem, self.problem.grid.shape
        pairs = zip(problem.state[0], block.fields.swapaxes(0, 1), strict=True)
        sizes = np.array([max(np.ptp(first), np.ptp(now)) for first, now in pairs])
        scales = np.array([aimed_scale(own, sizes.max()) for own in sizes])
        # The rounding of the largest field can pass into any other, unless that is weak from the start.
        rounding = 1e-12 * max(float(block.fields.max()), -float(block.fields.min()))
        is_weak = (field_sizes(problem.state) > 0) & (scales < sizes.max()) if len(sizes) > 1 else False
        floors = rounding * np.where(is_weak, scales / (sizes.max() or 1), 1)
        allowed = np.maximum(self.aim / 3 * scales, floors)[:, None]
        if ((waves := self._top_waves(block.fields)) <= allowed).all():
            return
        # An initial condition that is rough at the edge has top waves that no grid removes.
        initial = self._initial_waves
        limit = np.maximum(allowed, 10 * np.where(np.reshape(is_weak, (-1, 1)), initial, initial.max(axis=0)))
        if (waves <= limit).all():
            return
        # An axis that is nearly too coarse is refined too, which may save a further attempt.
        more = [
            min(fast_size(round(1.5 * points)), limits.POINTS) if is_coarse else points
            for points, is_coarse in zip(shape, (waves > limit / _NEARLY_COARSE).any(axis=0), strict=True)
        ]
        factor = math.prod(more) / problem.grid.points
        if factor > 1 and (len(shape) == 1 or math.prod(more) <= limits.REFINED_BOX_POINTS):
            is_small = len(shape) > 1 and math.prod(more) <= SMALL_BOX
            choice = self.choice.with_shape(more)._replace(
                more_points=1 if is_small else self.choice.more_points * factor
            )
            again = f"starting again with {points_text(more)} points"
            raise TooCoarse(choice, f"the grid proved too coarse at t = {block.t[-1]:.4g}; {again}")

    def _is_due(self) -> bool:
        """Whether the last block passed a step at which to sample.

        In 2D or 3D, a sample costs nearly as much as a step.
        """
        every = max(min(_BOX_STEPS, self.schedule.steps // _SAMPLES), 1) if len(self.problem.grid.shape) > 1 else 1
        return every == 1 or self.done or self.clock[0] // every > self.block_start // every

    def inspect(self, block: Block, energy: Array) -> None:
        if not self.is_adaptive or not (len(block.t) or self._is_due()):
            return
        if not len(block.t):
            block = self.now()
            energy = conserved.totals(self.problem, block.t, block.fields, block.rates)[0]
        if "points" in self.automatic and self.choice.more_points < MOST_POINTS and self._is_due():
            self._check_grid(block)
        if self._may_shorten and isinstance(self.problem.expansion, FriedmannExpansion):
            self._check_constraint(block, self.problem.expansion)
        elif self._may_shorten and not self.problem.expansion:  # a prescribed one has no energy balance
            self._check_step(block, energy)

    def save(self) -> dict[str, Array]:
        return super().save() | {"choice": np.array(self.choice, dtype=float)}

    def attrs(self) -> dict[str, Any]:
        grid = self.asked.grid
        left = [axis.coordinate for axis in grid.axes if axis.boundary == "auto"]
        chosen = self.automatic + [f"boundary_{name}" if len(grid.axes) > 1 else "boundary" for name in left]
        found = super().attrs() | {"automatic": " ".join(chosen) or "nothing", "tolerance": self.tolerance}
        return found | ({} if math.isnan(self.choice.blow_up_time) else {BLOW_UP_TIME: self.choice.blow_up_time})


@contextmanager
def keeping_measures(stepper: Stepper) -> Iterator[None]:
    """If a run with measures blows up in this block, it starts again and ends just before that, so as to be stored."""
    try:
        yield
    except BlowUp as failure:
        if not (isinstance(stepper, AdaptiveStepper) and stepper.problem.scenario.measures):
            raise
        if stepper.ends_early or stepper.last_sound_step(failure.t) < 1:
            raise
        choice = stepper.choice._replace(blow_up_time=failure.t)
        raise TooCoarse(
            choice, f"the field blew up at t = {failure.t:.6g}; starting again to keep it until then"
        ) from None
