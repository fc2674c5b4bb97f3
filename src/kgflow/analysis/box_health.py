"""The checks that a box gets from its own snapshots. They are those of a line, taken axis by axis."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kgflow.analysis.box_sides import edge_jump, strip, wall_jump
from kgflow.analysis.context import problem_of, scenario_of
from kgflow.analysis.signals import RESOLUTION
from kgflow.physics import conserved
from kgflow.physics.box_exact import exact_in_box
from kgflow.physics.layers import layer_along
from kgflow.physics.problem import Problem
from kgflow.space.box import Box
from kgflow.space.ring import Ring
from kgflow.storage.frequent import series_name
from kgflow.storage.run import Run, energy_balance, evenly
from kgflow.support.arrays import Array, Indices

_MOST_VALUES, _FEWEST_SNAPSHOTS = 2**25, 8  # that are examined


class Inapplicable(Exception):
    """Says why a check has no answer for this run."""


class Look(NamedTuple):
    """What the checks need of one snapshot."""

    low: Array  # of each field
    high: Array
    power: Array  # in the gradients and the rates
    top_power: Array  # the part of it in the top fifth of the wavenumbers, along the axis that has most
    edge_power: Array  # for each axis
    face_change: Array  # likewise: how far the field on its sides has moved from the start
    layer_change: Array


class BoxCase:
    """Each property raises Inapplicable if the run cannot give it."""

    def __init__(self, run: Run) -> None:
        self.run, self.scenario = run, scenario_of(run)
        count = max(_MOST_VALUES // (run.phi.size // len(run.t) * len(run.fields)), _FEWEST_SNAPSHOTS)
        self.rows = np.unique(evenly(run.t, count)).tolist()

    @cached_property
    def problem(self) -> Problem:
        """Its state is the first snapshot."""
        if self.scenario is None:
            raise Inapplicable("The file does not record both the potential and π.")
        if tuple(map(len, self.run.axes)) != self.scenario.grid.shape:
            raise Inapplicable("The result has lost some of its points.")
        problem = problem_of(self.run)
        assert problem
        return problem

    @property
    def start(self) -> Array:
        if self.run.t[0] > 0:
            raise Inapplicable("The result has lost its first snapshot.")
        return self.problem.state

    def _state(self, row: int) -> Array:
        state = self.run.state(row) if row else self.problem.state
        assert state is not None
        return state

    @cached_property
    def soliton_height(self) -> float:
        """A change of the field that only a soliton makes. It is infinite where V has none."""
        landscape, phi = self.problem.landscape, self.problem.state[0]
        if landscape.count > 1:
            return float(np.linalg.norm(landscape.vacuum_near(self.problem.typical_fields)).round(6)) or np.inf
        return float(np.diff(landscape.potential.main_minima(max(-phi.min(), phi.max()))).min(initial=np.inf)) / 2

    def _powers(self, fields: Array, rates: Array) -> tuple[Array, Array]:
        power, top = np.zeros(()), np.zeros(len(self.run.axes))
        for space, phi, pi in zip(self.problem.spaces, fields, rates, strict=True):
            assert isinstance(space, Box)
            spectra = zip(space.axes, space.mean_spectra(phi), space.of_rates.mean_spectra(pi), strict=True)
            for axis, (line, (k, amplitude), (_, rate)) in enumerate(spectra):
                power += np.sum((k * amplitude) ** 2 + rate**2 / len(top))
                top[axis] += np.sum(((k * amplitude) ** 2 + rate**2)[k > 0.8 * line.k_max])
        return power, top.max()

    def _look(self, row: int) -> Look:
        problem, (phi, pi) = self.problem, self._state(row)
        edges, faces, layers = [], [], [0.0]
        for axis, line in enumerate(problem.grid.axes):

            def change(points: Indices, axis: int = axis) -> float:
                moved = (phi.take(points, axis + 1) - problem.state[0].take(points, axis + 1)) ** 2
                return float(moved.sum(axis=0).max(initial=0)) ** 0.5

            power = np.mean(pi.take(strip(line, 50), axis + 1) ** 2) * len(pi) * problem.grid.volume / line.length
            # A soliton on its way through does not count.
            edges.append(power if change(strip(line, 8)) < self.soliton_height / 4 else 0.0)
            faces.append(change(np.array([0, -1])))
            layers.append(change(np.flatnonzero(layer_along(problem.scenario.grid, axis, line.x))))
        flat = phi.reshape(len(phi), -1)
        powers = self._powers(phi, pi)
        return Look(flat.min(axis=1), flat.max(axis=1), *powers, np.array(edges), np.array(faces), np.max(layers))

    @cached_property
    def looks(self) -> Look:
        """With a first axis for the snapshots in `rows`."""
        return Look(*map(np.array, zip(*map(self._look, self.rows), strict=True)))

    @property
    def size(self) -> float:
        return float(max(-self.looks.low.min(), self.looks.high.max()))

    @property
    def variation(self) -> float:
        if (found := float((self.looks.high.max(axis=0) - self.looks.low.min(axis=0)).max())) <= RESOLUTION * self.size:
            raise Inapplicable("The field is constant.")
        return found

    @cached_property
    def series(self) -> Mapping[str, Array]:
        names = ["energy", "energy_lost", "energy_gained", *conserved.momentum_names(self.problem)]
        if len(self.run.t) < 2:
            raise Inapplicable("The result has only one snapshot.")
        if not self.run.series.keys() >= set(names):
            raise Inapplicable("The result has lost its record of the energy or the momentum.")
        if self.run.frequent.keys() >= set(map(series_name, names)):
            return {name: self.run.frequent[series_name(name)][:] for name in names}
        return self.run.series

    @cached_property
    def energy(self) -> float:
        """Above the vacuum's, at its largest."""
        energy = float(np.ptp(self.series["energy_lost"]))
        for row in {0, int(self.run.series["energy"].argmax()), len(self.run.t) - 1}:
            phi, pi = self._state(row)
            energy = max(energy, conserved.excess_of_all(self.problem, self.run.t[row], phi[None], pi[None])[0])
        if energy <= (RESOLUTION * self.size) ** 2 * self.problem.grid.volume:
            raise Inapplicable("The field is a vacuum.")
        return energy

    def walls_were_chosen(self, axis: int) -> bool:
        """By `boundary: auto`, and so not by the user."""
        automatic = str(self.run.attrs.get("automatic", "")).split()
        return not self.problem.grid.axes[axis].wraps and f"boundary_{'xyz'[axis]}" in automatic

    def open_axes(self) -> Iterator[int]:
        """Those that stand for open space, on whose sides the start lies level."""
        for axis, (line, spec) in enumerate(zip(self.problem.grid.axes, self.problem.scenario.grid.axes, strict=True)):
            if not spec.ends or self.walls_were_chosen(axis):
                sides = np.split(self.start[0].take(strip(line, 50, fewest=2), axis + 1), 2, axis + 1)
                unevenness = max(np.ptp(field) for side in sides for field in side)
                if unevenness <= 1e-3 * max(map(np.ptp, self.start[0])) + RESOLUTION * self.size:
                    yield axis


def _energy_error(case: BoxCase) -> float:
    error = np.abs(energy_balance(case.series)).max()
    noise = conserved.energy_noise(case.problem.grid, np.array(case.size), case.series["energy"])
    if 1e-5 * case.energy < error < noise:
        raise Inapplicable("The energy is too small to tell from the rounding of V.")
    return error / case.energy


def _momentum_error(case: BoxCase) -> float:
    problem = case.problem
    names = [n for axis, n in enumerate(conserved.momentum_names(problem)) if problem.conserves_momentum_along(axis)]
    if not names:
        raise Inapplicable("Along every axis, walls, layers, damping, a drive or V's own shape change the momentum.")
    return max(np.abs(case.series[name] - case.series[name][0]).max() for name in names) / case.energy


def _top_modes(case: BoxCase) -> float:
    if case.problem.scenario.temperature:
        raise Inapplicable("A heat bath fills every mode of any grid.")
    floor = (RESOLUTION * max(case.size, case.variation) * case.problem.grid.k_max) ** 2
    return float(np.max(case.looks.top_power) / (np.max(case.looks.power) + floor))


def _edge_jump(case: BoxCase) -> float:
    problem, jumps = case.problem, []
    for axis, spec in enumerate(problem.scenario.grid.axes):
        for field, space in enumerate(problem.spaces):
            if spec.ends:
                jumps.append(wall_jump(problem, case.start, field, axis))
            elif isinstance(ring := space.axes[axis], Ring) and ring.points >= 16 and not any(spec.absorbs):
                jumps.append(edge_jump(ring, case.start[0, field], axis))
    if not jumps:
        raise Inapplicable("The absorbing layers hide the sides, or there are too few points to tell.")
    return max(jumps) / case.variation


def _edge_symmetry(case: BoxCase) -> float:
    """1 if a soliton has reached a wall that stands in for a wrap."""
    chosen = [axis for axis in range(len(case.problem.grid.shape)) if case.walls_were_chosen(axis)]
    if not chosen:
        raise Inapplicable("A box is joined only where V and the drive join up too.")
    return float(case.looks.face_change[:, chosen].max() > case.soliton_height)


def _off_vacuum(case: BoxCase) -> float:
    problem, landscape, distances = case.problem, case.problem.landscape, []
    if landscape.count == 1 and not len(problem.potential.minima(case.size)):
        raise Inapplicable("The potential has no minimum.")
    for axis in case.open_axes():
        for points in ([0, 1, 2], [-1, -2, -3]):
            near = np.moveaxis(case.start[0].take(points, axis + 1), axis + 1, 0).reshape(3, landscape.count, -1)[
                ..., 0
            ]
            bend = np.abs(np.diff(near, 2, axis=0)).max() / problem.grid.axes[axis].dx ** 2
            resting = [landscape.vacuum_near(near[0])]
            if landscape.count == 1:
                resting += list(problem.potential.biased.minima(case.size))
            is_tail = bend > 0.2 * np.abs(landscape.gradient(near[1])).max()
            distances.append(0.0 if is_tail else min(np.abs(near[0] - level).max() for level in resting))
    if not distances or (landscape.count > 1 and problem.drives):
        raise Inapplicable("The start has no flat background, or a drive moves it.")
    height = 2 * case.soliton_height if np.isfinite(case.soliton_height) else case.size
    return max(distances) / (max(float((case.looks.high - case.looks.low).max()), height) or 1)


def _wrapped(case: BoxCase) -> float:
    problem, energy, axes = case.problem, case.energy, list(case.open_axes())
    if problem.drives or problem.scenario.temperature or not axes:
        raise Inapplicable("The sides are walls, or a drive, a bath or the start itself moves the field there anyway.")
    return float(np.trapezoid(case.looks.edge_power[:, axes].sum(axis=1), case.run.t[case.rows])) / energy


def _exact_error(case: BoxCase) -> float:
    if (exact := exact_in_box(case.problem, case.start)) is None:
        raise Inapplicable("No exact solution is known.")
    return max(float(np.abs(case.run.phi[row] - exact(case.run.t[row])).max()) for row in case.rows)


def layer_entry(case: BoxCase) -> float | None:
    """The time by which a soliton has moved within a layer, if one does."""
    if not case.problem.has_layers:
        return None
    if case.problem.landscape.count > 1 and np.isinf(case.soliton_height):
        raise Inapplicable("Solitons of these fields cannot be told from waves.")
    entered = np.flatnonzero(case.looks.layer_change > case.soliton_height)
    return float(case.run.t[case.rows[entered[0]]]) if len(entered) else None


MEASURES: dict[str, Callable[[BoxCase], float]] = {
    "energy_error": _energy_error,
    "momentum_error": _momentum_error,
    "top_modes": _top_modes,
    "edge_jump": _edge_jump,
    "edge_symmetry": _edge_symmetry,
    "off_vacuum": _off_vacuum,
    "wrapped_radiation": _wrapped,
    "exact_error": _exact_error,
}
