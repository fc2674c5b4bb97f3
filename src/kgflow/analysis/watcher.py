"""Watching a run between its snapshots, and keeping only what probes, tracks and centroids need."""

from collections import defaultdict
from collections.abc import Mapping
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from kgflow.analysis.centroids import Moments, Steps, moments_of, steps_of
from kgflow.analysis.edges import edge_power, has_still_edges
from kgflow.analysis.scales import Scales, scales_of
from kgflow.analysis.signals import probe_at
from kgflow.analysis.spotting import Spotter
from kgflow.physics.boundaries import absorber
from kgflow.physics.conserved import density_of_all
from kgflow.physics.problem import Problem
from kgflow.space.base import Space
from kgflow.storage.snapshots import block_slices
from kgflow.support.arrays import Array, Indices

if TYPE_CHECKING:
    from kgflow.solver.schedule import Schedule

_BATCH = 2**15  # values of φ that wait to be recorded together
_STATE = "state_"
_WAITING = ("waiting_t", "waiting_phi", "waiting_pi")


def track_need(scales: Scales, duration: float) -> float:
    """The longest time between snapshots that serves tracks and centroids."""
    return min(scales.track_interval, duration / 10)


def probe_need(scales: Scales, duration: float) -> float:
    """Likewise, for phase space and the spectrum."""
    return min(scales.probe_interval, duration / 50)


def sample_name(name: str, field: int) -> str:
    """Of a series that each field has."""
    return f"{name}{field or ''}"


def continues_paths(problem: Problem | None, space: Space) -> bool:
    """Whether a centroid may cross the edge. With absorbing layers, the box stands for an open line."""
    return space.wraps and not (problem and absorber(problem.scenario.grid, space.x).any())


class Recorder:
    """Turns looks at the field into one-dimensional series. A file from another program has no `problem`."""

    def __init__(self, problem: Problem | None, space: Space, *, solitons: bool = True, paths: bool = True) -> None:
        self.problem, self.space = problem, space
        self.scales = scales_of(problem) if problem else None
        self.spaces = problem.spaces if problem else (space,)
        is_linear = problem is not None and problem.scenario.potential.type == "linear"
        self.spotter = Spotter(problem, self.scales) if solitons and problem and self.scales and not is_linear else None
        self.solitons = self.spotter is not None
        self.paths = paths and continues_paths(problem, space)
        self.parts: dict[str, list[Array]] = defaultdict(list)
        self.state: dict[str, Array] = {}  # what later looks need of earlier ones

    def add(self, **series: Array | Indices) -> None:
        for name, values in series.items():
            self.parts[name].append(np.array(values, dtype=float))

    def _joined(self) -> dict[str, Array]:
        for parts in self.parts.values():
            parts[:] = [np.concatenate(parts)]
        return {name: parts[0] for name, parts in self.parts.items() if len(parts[0])}

    def samples(self) -> dict[str, Array]:
        return self._joined()

    def save(self) -> dict[str, Array]:
        return self._joined() | {_STATE + name: values for name, values in self.state.items()}

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.parts.clear()
        self.state = {name.removeprefix(_STATE): saved[name] for name in saved if name.startswith(_STATE)}
        self.add(**{name: saved[name] for name in saved if not name.startswith(_STATE)})

    def record(self, t: Array, fields: Array, rates: Array | None) -> None:
        """Solitons and centroids, at each of these looks. The fields' axis may be left out if there is one field."""
        shape = len(t), len(self.spaces), -1
        fields, rates = fields.reshape(shape), None if rates is None else rates.reshape(shape)
        for batch in block_slices(fields.shape):
            self._record(t[batch], fields[batch], None if rates is None else rates[batch])

    def _record(self, t: Array, fields: Array, rates: Array | None) -> None:
        self.add(look_t=t)
        problem, density = self.problem, None
        if problem and rates is not None and (self.solitons or self.paths):
            density = density_of_all(problem, t, fields, rates)
        if problem and self.scales and rates is not None and has_still_edges(problem):
            self.add(edge_power=edge_power(problem, fields, rates, self.scales.least_lump))
        if self.spotter:
            seen = self.spotter(t, fields, rates, density, self.state)
            self.add(soliton_t=t[seen.look], soliton_x=seen.position)
            self.add(soliton_kind=seen.kind, soliton_height=seen.height)
        for index, phi in enumerate(fields.swapaxes(0, 1)) if self.paths else ():
            self.add(**{sample_name("edge_phi", index): phi[:, 0]})
            self._record_path(sample_name("phi_squared", index), moments_of(self.space, t, phi**2))
        if self.paths and problem and rates is not None and density is not None:
            flows = (rates[:, index] * space.gradient(fields[:, index]) for index, space in enumerate(self.spaces))
            momentum = -self.space.integral(reduce(np.add, flows)) if problem.conserves_energy else None
            self._record_path("energy", moments_of(self.space, t, density, momentum))

    def _record_path(self, weight: str, looks: Moments) -> None:
        names = [f"{weight}_{name}" for name in Moments._fields]
        # The first look of all follows itself, so that its step is zero.
        before = [self.state.get(name, column[:1]) for name, column in zip(names, looks, strict=True)]
        steps = steps_of(self.space, Moments(*map(np.concatenate, zip(before, looks, strict=True))))
        self.add(**{f"{weight}_{name}": column for name, column in zip(Steps._fields, steps, strict=True)})
        self.state |= {name: column[-1:].copy() for name, column in zip(names, looks, strict=True)}


class RunWatcher(Recorder):
    """A stepper's watcher from `start` to `end`. It reads the probe at every look, and the rest less often."""

    def __init__(self, problem: Problem, probe: float, start: float, end: float, finer: int = 1) -> None:
        super().__init__(problem, problem.grid)
        assert self.scales
        self.start, self.end = start, end
        duration = end - start
        self.record_interval = min(self.scales.track_interval, duration / 100)
        self.interval = min(probe_need(self.scales, duration) / finer, self.record_interval)
        self.stencils = [probe_at(space, probe, bool(problem.scenario.temperature)) for space in self.spaces]
        self.waiting: list[tuple[Array, ...]] = []  # t, φ and π
        self.add(probe_x=np.array([probe]))

    def observe(self, t: Array, phi: Array, pi: Array) -> None:
        shape = len(t), len(self.spaces), -1
        phi, pi = phi.reshape(shape), pi.reshape(shape)
        if self.stencils[0]:
            self.add(probe_t=t)
        for index, (points, weights) in enumerate(filter(None, self.stencils)):
            read = {"probe_phi": phi[:, index, points] @ weights, "probe_pi": pi[:, index, points] @ weights}
            self.add(**{sample_name(name, index): values for name, values in read.items()})
        # A look is recorded if it is the first in its share of the run, or the last of all.
        share = np.floor((t - self.start) / self.record_interval)
        chosen = (np.diff(share, prepend=self.state.get("share", -1)) > 0) | (t >= self.end)
        self.state["share"] = share[-1:]
        if chosen.any():
            self.waiting.append((t[chosen], phi[chosen], pi[chosen]))
        if sum(looks[1].size for looks in self.waiting) >= _BATCH:
            self._record_waiting()

    def _joined_waiting(self) -> list[Array]:
        return [np.concatenate(parts) for parts in zip(*self.waiting, strict=True)]

    def _record_waiting(self) -> None:
        if looks := self._joined_waiting():
            self.waiting.clear()
            self.record(*looks)

    def save(self) -> dict[str, Array]:
        """Looks go on waiting, so that a checkpoint changes neither the batches nor the last bit of a result."""
        return super().save() | dict(zip(_WAITING, self._joined_waiting(), strict=False))

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.waiting = [tuple(saved[name] for name in _WAITING)] if _WAITING[0] in saved else []
        super().restore({name: values for name, values in saved.items() if name not in _WAITING})

    def samples(self) -> dict[str, Array]:
        self._record_waiting()
        return super().samples()


def watcher_for(problem: Problem, schedule: "Schedule", probe: float) -> RunWatcher | None:
    """None if the snapshots come as often as probes and tracks need, or after every step."""
    scales, spacing = scales_of(problem), schedule.stride * schedule.dt
    need = min(track_need(scales, schedule.end), probe_need(scales, schedule.end))
    if schedule.stride == 1 or spacing <= need * (1 + 1e-9):
        return None
    return RunWatcher(problem, probe, 0.0, schedule.end)
