"""The domain of a static solution, whose ends are bounded, open or periodic, and a first mesh on it."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from kgflow.physics.boundaries.periodicity import Periodicity
from kgflow.physics.static.curve import NODES, Curve, halved, places_in
from kgflow.support.arrays import Array

FieldShape = Callable[[Array], Array]  # from x to (rows, *x.shape)

SAMPLES = 2**14  # a feature narrower than this share of the domain can be missed
_GROWTH, _OUTER_ELEMENTS = 5.0, 9  # so an open end is two million domain lengths away


class DomainEnd(NamedTuple):
    """`values` has one number a field: φ at a `fixed` boundary, φ_x at a `free` one, or the vacuum at an `open` end.

    At a `free` end the outward slope is lower by `coefficient`·φ. The fields in `pinned` are fixed there instead.
    """

    kind: Literal["fixed", "free", "open"]
    values: Array
    coefficient: float = 0.0
    pinned: tuple[int, ...] = ()

    def holds(self, field: int) -> bool:
        """Whether that field's value is given."""
        return self.kind != "free" or field in self.pinned


class Sites(NamedTuple):
    """Those of a chain: one of them, and the distance to the next."""

    origin: float
    spacing: float

    def between(self, low: float, high: float) -> Array:
        """From `low` up to `high`, but not at `high`."""
        first, stop = (math.ceil((end - self.origin) / self.spacing - 1e-9) for end in (low, high))
        return self.origin + self.spacing * np.arange(first, stop, dtype=float)


class Domain(NamedTuple):
    """Two `ends`, or one of `periodicities` for each field. An open end lies far beyond `low` or `high`."""

    low: float
    high: float
    ends: tuple[DomainEnd, ...] = ()
    periodicities: tuple[Periodicity, ...] = ()
    area: Callable[[Any], Any] | None = None  # of the surface at x; None on a line
    sites: Sites | None = None  # if the field is that of a chain

    @property
    def length(self) -> float:
        return self.high - self.low

    @property
    def dimensions(self) -> float:
        return float(1 + np.log2(self.area(2.0) / self.area(1.0))) if self.area else 1.0

    def describe(self, x: float) -> str:
        """A place, for a message."""
        return f"{'r' if self.area else 'x'} = {x:z.3g}"

    def is_open(self, side: int) -> bool:
        return bool(self.ends) and self.ends[side].kind == "open"

    @property
    def is_closed(self) -> bool:
        return not (self.is_open(0) or self.is_open(1))

    @property
    def has_no_boundary(self) -> bool:
        return all(end.kind == "open" for end in self.ends)

    @property
    def samples(self) -> Array:
        return np.linspace(self.low, self.high, SAMPLES + 1)

    def continued(self, shape: FieldShape) -> FieldShape:
        """A field at any x, from its `shape` on one turn of a periodic domain."""
        if not self.periodicities:
            return shape

        def around(x: Array) -> Array:
            turns = np.floor((x - self.low) / self.length)
            rows = zip(shape(x - turns * self.length), self.periodicities, strict=True)
            return np.array(
                [
                    np.where(turns % 2, periodicity.sign, 1) * row + turns * periodicity.shift
                    for row, periodicity in rows
                ]
            )

        return around

    def without_offsets(self) -> "Domain":
        """The domain of a small change of the field, or of its slope."""
        ends = tuple(end._replace(values=np.zeros_like(end.values)) for end in self.ends)
        return self._replace(
            ends=ends, periodicities=tuple(Periodicity(periodicity.sign, 0.0) for periodicity in self.periodicities)
        )


def first_edges(domain: Domain, shape: FieldShape, tolerance: float) -> Array:
    """Elements that hold each row of `shape` to this share of its range, but for corners and jumps."""
    samples = domain.samples
    sampled = shape(samples)
    sizes = np.maximum(np.ptp(sampled, axis=-1), 1e-3 * np.abs(sampled).max(axis=-1))[:, None] + 1e-300
    travelled = np.cumsum(np.abs(np.diff(sampled, prepend=sampled[:, :1])), axis=-1) / sizes
    cuts = np.linspace(0, SAMPLES, 5)
    while True:
        marks = cuts.astype(int)
        values = shape(places_in(samples[marks], NODES)) / sizes[..., None]
        # The nodes can step over a narrow bump, which the close samples then show as a longer way up and down.
        missed = np.diff(travelled[:, marks]) > 1.2 * np.abs(np.diff(values)).sum(axis=-1) + 1e-8
        coarse = (Curve.through(cuts, values).roughness() > tolerance) | missed.any(axis=0)
        coarse &= np.diff(cuts) > 2
        if not coarse.any():
            return with_outer_elements(domain, samples[marks])
        cuts = halved(cuts, coarse)


def with_outer_elements(domain: Domain, edges: Array) -> Array:
    """`edges` span the domain. Beyond an open end the elements grow, so that the slowest tail fits."""
    distances = domain.length * _GROWTH ** np.arange(_OUTER_ELEMENTS + 1) / 2
    before = domain.low - distances[::-1] if domain.is_open(0) else np.zeros(0)
    after = domain.high + distances if domain.is_open(1) else np.zeros(0)
    return np.concatenate([before, edges, after])
