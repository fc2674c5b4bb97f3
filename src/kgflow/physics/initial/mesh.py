"""A non-uniform mesh for relaxing kinks: fine at each kink, and ever coarser along its tails."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from kgflow.physics.boundaries.periodicity import PeriodicDomain
from kgflow.physics.model.solitons import PlacedKink
from kgflow.support.arrays import Array

GHOSTS = 5  # points beyond each end, for differences of tenth order
_DENSITY = 48  # points within a kink's width, and within each factor e of distance from it
_FAR = 1e4  # the infinite line ends this many times the kinks' whole extent away


class Mesh(NamedTuple):
    """A field is known by its values at `nodes`. At `points`, which add the ghosts, it is `spread @ φ + offset`."""

    points: Array
    spread: Any
    offset: Array

    @property
    def nodes(self) -> Array:
        return self.points[GHOSTS:-GHOSTS]

    def derivatives(self) -> tuple[Any, Any]:
        """Sparse matrices that give φ′ and φ″ at the nodes from φ at the points."""
        size, span = len(self.nodes), 2 * GHOSTS + 1
        columns = np.arange(size)[:, None] + np.arange(span)
        distances = self.points[columns] - self.nodes[:, None]
        scale = np.abs(distances).max(axis=1, keepdims=True)
        # Row n of the inverse gives the coefficient of xⁿ in the polynomial through a node's neighbours.
        coefficients = np.linalg.inv((distances / scale)[:, :, None] ** np.arange(span))

        def matrix(weights: Array) -> Any:
            weights[:, GHOSTS] -= weights.sum(axis=1)  # a constant has no slope, whatever the rounding
            return sparse.csr_array((weights.ravel(), columns.ravel(), span * np.arange(size + 1)))

        return matrix(coefficients[:, 1] / scale), matrix(2 * coefficients[:, 2] / scale**2)


def _stretch(start: float, end: float, start_width: float, end_width: float) -> Array:
    """Points from one kink up to the next, without the last. A width of inf means that no kink is there."""
    length = end - start

    def count(x: Array) -> Array:
        """How many points lie before x, but for a constant."""
        return _DENSITY * (np.arcsinh((x - start) / start_width) - np.arcsinh((end - x) / end_width))

    first, last = count(np.array([start, end]))
    wanted = np.linspace(first, last, max(round(last - first), 4 * GHOSTS), endpoint=False)
    low, high = np.full_like(wanted, start), np.full_like(wanted, end)
    for _ in range(20 + int(np.log2(1 + length / min(start_width, end_width)))):
        middle = (low + high) / 2
        before = count(middle) < wanted
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return low


def _through(places: Sequence[float], widths: Sequence[float]) -> Array:
    stretches = zip(pairwise(places), pairwise(widths), strict=True)
    return np.concatenate([_stretch(*ends, *their_widths) for ends, their_widths in stretches])


def line_mesh(kinks: Sequence[PlacedKink]) -> Mesh:
    """The infinite line. Far away the field is held at the tails of the outermost kinks."""
    first, last = kinks[0], kinks[-1]
    far = _FAR * (last.position - first.position + first.width + last.width)
    places = [first.position - far, *(kink.position for kink in kinks), last.position + far]
    points = _through(places, [np.inf, *(kink.width for kink in kinks), np.inf])
    offset = np.zeros_like(points)
    offset[:GHOSTS], offset[-GHOSTS:] = first.state(points[:GHOSTS])[0], last.state(points[-GHOSTS:])[0]
    return Mesh(points, sparse.eye_array(len(points), len(points) - 2 * GHOSTS, k=-GHOSTS).tocsr(), offset)


def periodic_mesh(kinks: Sequence[PlacedKink], loop: PeriodicDomain) -> Mesh:
    """One turn of a periodic domain, from the first kink."""
    first = kinks[0]
    places = [*(kink.position for kink in kinks), first.position + loop.length]
    nodes = _through(places, [*(kink.width for kink in kinks), first.width])
    turns, source = np.divmod(np.arange(-GHOSTS, len(nodes) + GHOSTS), len(nodes))
    signs = np.where(turns % 2, loop.periodicity.sign, 1.0)
    spread = sparse.csr_array((signs, source, np.arange(len(source) + 1)))
    return Mesh(nodes[source] + turns * loop.length, spread, turns * loop.periodicity.shift)
