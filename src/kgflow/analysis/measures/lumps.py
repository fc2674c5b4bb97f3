"""Lumps: the connected regions in which a formula exceeds a threshold."""

from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.measures.extremum import peak_heights
from kgflow.analysis.measures.places import FieldSamples, Places, Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.readers import Reader
from kgflow.formulas.names import COORDINATES
from kgflow.grid.slabs import open_mesh
from kgflow.support.arrays import Array, Indices

_REFINEMENT = {1: 8, 2: 2, 3: 1}  # cells of the mesh in each cell of the grid, by the number of axes


class Lump(NamedTuple):
    position: list[float]  # its centroid, weighted by the formula's excess over the threshold
    size: float  # its length, area or volume
    peak: float
    energy: float


def _mesh_cells(region: Region, axis: int) -> tuple[slice | Array, Array]:
    """The places along one axis, and the width of each one's cell."""
    line, (low, high), inside = region.grid.axes[axis], region.spans[axis], region.points_inside(axis)
    refinement = _REFINEMENT[len(region.spans)]
    if region.on_points or (refinement == 1 and region.is_closed(axis)):
        return inside, np.full(len(line.x[inside]), line.dx)
    cells = refinement * max(round((high - low) / line.dx), 2)
    return low + (high - low) / cells * (np.arange(cells, dtype=np.float64) + 0.5), np.full(cells, (high - low) / cells)


class LumpCount(Reader):
    """Reads the number of lumps.

    Places that touch at a corner are connected, and so are the ends of a periodic axis.
    """

    is_count = True

    def __init__(self, quantity: Quantity, region: Region, threshold: float) -> None:
        self.quantity, self.region, self.threshold = quantity, region, threshold
        axes = range(len(region.spans))
        self.where, self.widths = zip(*(_mesh_cells(region, axis) for axis in axes), strict=True)
        self.places, self.closed = Places(quantity, region, self.where), [region.is_closed(axis) for axis in axes]
        self.inside = region.holds(open_mesh(self.places.lines))

    def _labels(self, values: Array) -> tuple[Indices, int]:
        """The number of the lump at each place, from 1, and how many there are."""
        from scipy import ndimage, sparse

        # Each periodic axis gets a copy of its first layer. A lump is then joined with its copy.
        padding = [(0, int(is_closed)) for is_closed in self.closed]
        above = np.pad((values > self.threshold) & self.inside, padding, "wrap")
        padded, count = ndimage.label(above, np.ones([3] * values.ndim))
        labels = padded[tuple(map(slice, values.shape))]
        copies = np.pad(labels, padding, "wrap")
        if not (differ := copies != padded).any():
            return labels, count
        links = sparse.coo_array((np.ones(differ.sum()), (copies[differ], padded[differ])), (count + 1, count + 1))
        groups, merged = sparse.csgraph.connected_components(links, directed=False)
        return merged[labels], groups - 1

    def channels(self, samples: FieldSamples) -> Array:
        each = self.places.evaluate(self.quantity, samples)
        counts = [np.nan if np.isnan(values).any() else self._labels(values)[1] for values in each]
        return np.array([counts, np.zeros(len(counts))])

    def sensitivity(self, samples: FieldSamples, change: float) -> float:
        return 0.0

    def _with_neighbours(self, values: Any) -> Any:
        """The values, with one more layer on every side."""
        for axis, is_closed in enumerate(self.closed):
            values = np.pad(
                values, [(int(own == axis),) * 2 for own in range(values.ndim)], "wrap" if is_closed else "edge"
            )
        return values

    def _covered(self, padded: Array) -> Array:
        """The share of each cell in which the formula exceeds the threshold, from its value and its slope there."""
        inner = (slice(1, -1),) * padded.ndim
        rise = np.sqrt(sum(np.gradient(padded, axis=axis)[inner] ** 2 for axis in range(padded.ndim)))
        excess = padded[inner] - self.threshold
        return np.where(rise > 0, np.clip(0.5 + excess / rise, 0, 1), excess > 0) * self.inside

    def _centroids(self, axis: int, labels: Indices, weights: Array, count: int) -> Array:
        """On a periodic axis, each lump is taken about its own circular mean."""
        line, x = self.region.grid.axes[axis], open_mesh(self.places.lines)[COORDINATES[axis]]

        def mean(values: Array) -> Array:
            total = np.bincount(labels.ravel(), weights.ravel(), count + 1)
            return np.bincount(labels.ravel(), (weights * values).ravel(), count + 1) / total

        if not self.closed[axis]:
            is_central = line.area(self.region.spans[axis][0]) == 0  # a ball about r = 0 has its centroid there
            return np.where(is_central & (np.arange(count + 1) == labels.flat[0]), 0, mean(x))
        angle = 2 * np.pi / line.length * x
        centre = np.nan_to_num(np.arctan2(mean(np.sin(angle)), mean(np.cos(angle)))) * line.length / (2 * np.pi)
        return line.fold(centre + np.nan_to_num(mean(line.separation(centre[labels], x))))

    @np.errstate(all="ignore")
    def catalogue(self, sample: FieldSamples, energy_density: Quantity | None) -> list[Lump]:
        """The lumps of one sample, the highest first."""
        return sorted(self._lumps(sample, energy_density), key=lambda lump: -lump.peak)

    def _lumps(self, sample: FieldSamples, energy_density: Quantity | None) -> Iterator[Lump]:
        from scipy import ndimage

        (values,) = self.places.evaluate(self.quantity, sample)
        labels, count = self._labels(values)
        if not count:
            return
        each = zip(self.region.grid.axes, self.places.lines, self.widths, strict=True)
        cells = reduce(np.multiply.outer, [widths * line.area(x) for line, x, widths in each])
        padded, inner = self._with_neighbours(values), (slice(1, -1),) * values.ndim
        shares, heights = 1.0 * (labels > 0), values
        if not self.region.on_points:
            shares, heights = self._covered(padded), np.maximum(peak_heights(padded[None])[0][inner], values)
        owners = ndimage.maximum_filter(self._with_neighbours(labels), 3)[inner]  # a cell on the edge counts in part
        density = np.array(np.nan)
        if energy_density:
            (density,) = Places(energy_density, self.region, self.where).evaluate(energy_density, sample)
        sizes, energies = (np.bincount(owners.ravel(), (shares * cells * own).ravel()) for own in (1, density))
        excess = np.where(labels > 0, values - self.threshold, 0) * cells
        positions = np.transpose([self._centroids(axis, labels, excess, count) for axis in range(values.ndim)])
        peaks = ndimage.maximum(heights, labels, np.arange(count + 1))
        for number in range(1, count + 1):
            yield Lump(positions[number].tolist(), sizes[number], peaks[number], energies[number])
