"""The positions of kinks and oscillons along a line.

In 2D and 3D there is one line for each absorbing layer. It crosses the layer wherever the fields are most disturbed
near it, and so follows whatever is about to enter.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.observers.recorder import Recorder, Samples
from kgflow.analysis.observers.scope import Intervals, Scope
from kgflow.analysis.scales import Scales, scales_of
from kgflow.analysis.solitons.detector import SolitonDetector
from kgflow.formulas.names import COORDINATES
from kgflow.physics.boundaries.absorbing import free_span
from kgflow.physics.model.kink_crossings import NO_DETECTIONS, Detections
from kgflow.physics.model.line_cuts import line_cut
from kgflow.physics.model.problem import Problem
from kgflow.support.arrays import Array

_APPROACH = 6  # in soliton widths: how far in front of an absorbing layer a line starts to follow a soliton


class Layer(NamedTuple):
    axis: int
    side: int  # 0 at the lower end of the axis, and 1 at the upper


def layers_of(problem: Problem) -> list[Layer]:
    axes = enumerate(problem.scenario.grid.axes)
    return [Layer(axis, side) for axis, spec in axes for side in (0, 1) if spec.absorbs[side]]


def lines_to_track(problem: Problem) -> list[Layer | None]:
    """The absorbing layer that each tracked line crosses. None stands for the whole of a 1D grid."""
    return [None] if len(problem.grid.axes) == 1 else [*layers_of(problem)]


class SolitonObserver(Recorder):
    def __init__(self, scope: Scope, layer: Layer | None = None) -> None:
        super().__init__(scope)
        assert scope.problem
        self.problem, self.layer = scope.problem, layer
        self.name = f"soliton_{COORDINATES[layer.axis]}{layer.side}" if layer else "soliton"
        self.line = line_cut(scope.problem, layer.axis if layer else 0)

    @property
    def intervals(self) -> Intervals:
        return self.scope.track_intervals()

    @property
    def is_idle(self) -> bool:
        return self.problem.scenario.potential.type == "linear"

    @cached_property
    def scales(self) -> Scales:
        return scales_of(self.line) if self.layer else self.scope.scales

    @cached_property
    def _detector(self) -> SolitonDetector:
        return SolitonDetector(self.line, self.scales)

    def _most_disturbed_lines(self, layer: Layer, fields: Array, rates: Array) -> tuple[Array, Array]:
        """One line from each sample."""
        grid, x, width = self.problem.grid, self.line.grid.x, max(self.scales.kink_width, self.scales.oscillon_width)
        edge = free_span(self.problem.scenario.grid, layer.axis)[layer.side]
        near = x > edge - _APPROACH * width if layer.side else x < edge + _APPROACH * width
        phi, pi, first = (grid.axis_last(values, layer.axis) for values in (fields, rates, self.problem.state[:1]))
        disturbance = ((phi[..., near] - first[..., near]) * (2 / width)) ** 2 + pi[..., near] ** 2
        strongest = disturbance.sum(axis=1).max(axis=-1, initial=0).reshape(len(phi), -1).argmax(axis=1)
        index = (np.arange(len(phi)), slice(None), *np.unravel_index(strongest, phi.shape[2:-1]))
        return phi[index], pi[index]

    def record(self, t: Array, fields: Array, rates: Array | None) -> None:
        if self.is_idle:
            return
        if self.layer:
            fields, cut = self._most_disturbed_lines(self.layer, fields, 0 * fields if rates is None else rates)
            rates = None if rates is None else cut
        found = self._detector(t, fields, rates, self.state)
        columns: dict[str, Any] = {
            "t": t[found.sample],
            "x": found.position,
            "kind": found.kind,
            "height": found.height,
        }
        self.add({f"{self.name}_{name}": column for name, column in columns.items()})

    def detections_in(self, samples: Samples) -> tuple[Array, Detections]:
        """The times of its samples, and what it found in them."""
        t = samples[self.times_name]
        if f"{self.name}_t" not in samples:
            return t, NO_DETECTIONS
        when, x, kind, height = (samples[f"{self.name}_{name}"] for name in ("t", "x", "kind", "height"))
        return t, Detections(np.searchsorted(t, when), x, kind.astype(np.intp), height)
