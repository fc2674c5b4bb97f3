"""The steps that a drive changes too quickly for, and how to cut them. A changing V or damping counts as a drive.

A step is kept whole if a polynomial of the method's order follows the drive across it. Otherwise it is cut at
any jump or peak, and the pieces are halved until that holds.
"""

import math

import numpy as np

from kgflow.formulas.names import COORDINATES
from kgflow.formulas.singular_points import singular_points
from kgflow.formulas.tree import variables
from kgflow.physics.model.problem import Problem
from kgflow.solver.integrators import Integrator
from kgflow.support.arrays import Array, bounded

DEGREE = 8
NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * NODES - 1, DEGREE))
_MOST_PLACES = 8
_CANDIDATES = {1: 32, 2: 32, 3: 12}  # places along each axis, by the number of axes
_MOST_PIECES = 200_000  # a drive that needs more is left to the verification run to report


def inset(t: float) -> float:
    """How far inside a piece the drive is read, so that each side of a jump gets its own value."""
    return 64 * math.ulp(t)


def varies_in_time(problem: Problem) -> bool:
    return problem.changes.tree is not None


class DriveSurvey:
    """`impulse` is a change of π that would matter, by which errors are judged where the drive itself is weak."""

    def __init__(self, problem: Problem, method: Integrator, tolerance: float, impulse: float) -> None:
        assert problem.changes.tree
        self.changes, self.tree = problem.changes, problem.changes.tree
        self.order, self.tolerance, self.impulse = method.order, tolerance, impulse
        # A wave's Chebyshev coefficient of degree n is 2(ωh/4)ⁿ/n!, and the method's error goes as C(ωh)ⁿ.
        self.error_factor = method.error_constant * 4**method.order * math.factorial(method.order) / 2
        # A place is a row, with a column for each coordinate.
        lines = [self._candidates_along(name, problem) for name in problem.grid.place]
        self.candidates = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))

    def _candidates_along(self, name: str, problem: Problem) -> Array:
        axes = dict(zip(COORDINATES, problem.grid.axes, strict=False))
        x, count = axes[name].x, _CANDIDATES[len(axes)]
        if name not in variables(self.tree):
            return x[:1]
        others = {other: axis.ends[0] + 0.5137 * axis.length for other, axis in axes.items()}
        sharp = singular_points(self.tree, name, x, others | {"t": problem.scenario.time.first})
        nearest = np.minimum(np.searchsorted(x, sharp[:: len(sharp) // (64 if len(axes) == 1 else 8) + 1]), len(x) - 1)
        return np.union1d(x[:: len(x) // count + 1], x[nearest])

    def _drive(self, places: Array, t: Array) -> Array:
        place = dict(zip(COORDINATES, np.moveaxis(places, -1, 0), strict=False))
        return bounded(self.changes(place, t), 1e100)

    def _singular_points(self, places: Array, edges: Array) -> Array:
        found = [
            singular_points(self.tree, "t", edges, dict(zip(COORDINATES, x, strict=False))) for x in places.tolist()
        ]
        return np.unique(np.concatenate(found))

    def _places(self, edges: Array) -> Array:
        """A few points that between them see every change of the drive."""
        if len(self.candidates) == 1:
            return self.candidates
        sharp = self._singular_points(self.candidates[:1], edges)
        times = np.concatenate([edges[:: len(edges) // 32 + 1], sharp[:: len(sharp) // 256 + 1]])
        drive = self._drive(self.candidates, times[:, None])
        change = np.abs(drive - drive[0])
        largest = change.max(axis=1)
        unseen, chosen = largest > 1e-12 * largest.max(), [int(np.abs(drive).max(axis=0).argmax())]
        while len(chosen) < _MOST_PLACES:
            unseen &= change[:, chosen[-1]] < 0.1 * largest
            if not unseen.any():
                break
            chosen.append(int(change[np.where(unseen, largest, 0).argmax()].argmax()))
        return self.candidates[chosen]

    def _measure(self, places: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
        """For each piece, the method's error in the impulse, and the largest that the impulse can be."""
        lengths = ends - starts
        drive = self._drive(places[:, None, None], starts[:, None] + lengths[:, None] * NODES)
        excess = np.abs(drive @ TO_CHEBYSHEV[self.order :].T).sum(axis=2).max(axis=0)
        size = np.abs(drive).max(axis=(0, 2))
        return self.error_factor * lengths * np.maximum(excess - 1e-14 * size, 0), lengths * size

    def cuts(self, edges: Array) -> dict[int, Array]:
        """For each step between `edges` that cannot be taken whole, the ends of its pieces."""
        places, gap = self._places(edges), inset(float(np.abs(edges[[0, -1]]).max()))
        errors, impulses = self._measure(places, edges[:-1], edges[1:])
        scale = max(self.impulse, float(np.median(impulses)))
        rough = errors > self.tolerance / 10 * np.maximum(impulses, scale)
        marks = self._singular_points(places, edges)
        if not rough.any() and not len(marks):
            return {}

        after = np.clip(np.searchsorted(edges, marks), 1, len(edges) - 1)
        clear = np.minimum(marks - edges[after - 1], edges[after] - marks) > gap / 2
        marks = marks[clear & (np.diff(marks, prepend=-np.inf) > gap / 2)]
        cuts = np.union1d(edges, marks)
        starts, ends = cuts[:-1], cuts[1:]
        while len(starts) and len(cuts) < len(edges) + _MOST_PIECES:
            errors, impulses = self._measure(places, starts + gap, ends - gap)
            good = errors <= self.tolerance / 10 * np.maximum(impulses, scale)
            scale = max(scale, float(impulses[errors < 0.01 * impulses].max(initial=0)) / 10)
            halve = ~good & (ends - starts > 16 * gap)
            starts, ends = starts[halve], ends[halve]
            middles = (starts + ends) / 2
            rough[np.searchsorted(edges, middles) - 1] = True
            cuts = np.union1d(cuts, middles)
            starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
        bounds = np.searchsorted(cuts, edges)
        return {step: cuts[bounds[step] : bounds[step + 1] + 1] for step in np.flatnonzero(rough).tolist()}
