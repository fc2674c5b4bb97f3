"""What the health checks need of every snapshot of one field, found in one pass over the run."""

from typing import Any

import numpy as np

from kgflow.grid.base import Grid
from kgflow.storage.run import Run, Stretch, field_names

TOP_MODES = 0.8  # of the largest wavenumber: the modes above it should be empty on a grid that resolves the field


class FieldRecord:
    """The field `run.phi`. Without the whole `grid`, it has no spectrum."""

    def __init__(self, run: Run, grid: Grid | None) -> None:
        self.run, self.index = run, field_names(run.attrs).index(run.name)
        count = len(run.axes)
        self.low, self.high = np.inf, -np.inf
        # For each axis, the extremes over time of each point on its two faces, with the shape (*the other axes, 2).
        self.face_low: list[Any] = [np.inf] * count
        self.face_high: list[Any] = [-np.inf] * count
        # For each axis, the largest power in ∇φ and π over time, and the largest part of it in the top modes.
        self.power, self.top_power = np.zeros((2, count))
        for block in run.blocks():
            self.low, self.high = np.minimum(self.low, block.phi.min()), np.maximum(self.high, block.phi.max())
            for axis in range(count):
                faces = np.moveaxis(block.phi, 1 + axis, -1)[..., [0, -1]]
                self.face_low[axis] = np.minimum(self.face_low[axis], faces.min(axis=0))
                self.face_high[axis] = np.maximum(self.face_high[axis], faces.max(axis=0))
            if grid:
                self._add_spectra(grid, block)
        self.size, self.range = float(max(-self.low, self.high)), float(self.high - self.low)

    def _add_spectra(self, grid: Grid, block: Stretch) -> None:
        spectra = [grid.mean_power(block.phi, axis) for axis in range(len(grid.axes))]
        in_gradient = sum((k**2 * power).sum(axis=1) for k, power in spectra)
        for axis, (k, power) in enumerate(spectra):
            in_rate = 0 * power if block.pi is None else grid.of_rates.mean_power(block.pi, axis)[1]
            top = (k**2 * power + in_rate)[:, k > TOP_MODES * grid.axes[axis].k_max].sum(axis=1)
            self.power[axis] = np.maximum(self.power[axis], (in_gradient + in_rate.sum(axis=1)).max())
            self.top_power[axis] = np.maximum(self.top_power[axis], top.max())
