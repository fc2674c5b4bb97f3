"""The model of a 2D or 3D grid. Each axis takes the same boundary conditions as a 1D grid."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, WrapValidator, model_validator

from kgflow.config.field_names import refuse
from kgflow.config.grid import (
    AnyEnd,
    End,
    Ends,
    Extent,
    LineBoundary,
    LineSpec,
    LineWord,
    PeriodicityOfEachField,
    RadialSpec,
    boundary_form,
)
from kgflow.config.values import Keyword, Number, Section, key, to_count, to_keyword
from kgflow.errors import Fault
from kgflow.formulas.names import COORDINATES
from kgflow.support import limits

_FEWEST_POINTS = 4
_FIRST_GUESS = {2: (64, 256), 3: (32, 48)}  # by the dimensions: the fewest and the most points along an axis
JOINED = End.model_construct(type="joined", value=None, coefficient=None)  # type: ignore[arg-type]


def _count(value: Any) -> int:
    if to_keyword(value) == "auto":
        raise ValueError("`auto` is for all axes at once; write `points: auto`, or give each axis a count.")
    count = to_count(value)
    if not _FEWEST_POINTS <= count <= limits.POINTS:
        raise ValueError(f"{count} cannot be the points of an axis; use {_FEWEST_POINTS} to {limits.POINTS:,}.")
    return count


def _auto_or_counts(value: Any, _: object) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_count, value))
    return "auto" if to_keyword(value) == "auto" else _count(value)


_AxisPoints = Annotated[int, Field(ge=_FEWEST_POINTS, le=limits.POINTS)]
BoxPoints = Annotated[Literal["auto"] | _AxisPoints | tuple[_AxisPoints, ...], WrapValidator(_auto_or_counts)]


class AxisBoundaries(Section):
    """One boundary condition for each axis, in any form that a 1D grid takes."""

    x: LineBoundary = key("auto", "At `x_min` and `x_max`.")
    y: LineBoundary = key("auto", "At `y_min` and `y_max`.")
    z: LineBoundary | None = key(None, "At `z_min` and `z_max`. By default `auto`.")


def _form(value: Any) -> str:
    names_axes = isinstance(value, Mapping) and value.keys() & set(COORDINATES)
    form = "<axes>" if names_axes or isinstance(value, AxisBoundaries) else boundary_form(value)
    return "<axes>" if form == "<ends>" else form


BoxBoundary = Annotated[
    Annotated[LineWord, Keyword, Tag("<word>")]
    | Annotated[AnyEnd, Tag("<end>")]
    | Annotated[AxisBoundaries, Tag("<axes>")]
    | Annotated[PeriodicityOfEachField, Tag("<each>")],
    Discriminator(_form),
]


class AxisSpec(LineSpec):
    """A line along one axis of a 2D or 3D grid.

    Formulas read the other coordinates as those that it passes `through`.
    """

    name: str = "x"
    through: dict[str, float] = Field(default_factory=dict)

    @property
    def coordinate(self) -> str:
        return self.name

    @property
    def held(self) -> Mapping[str, float]:
        return self.through


class BoxSpec(Extent):
    """A 2D grid, or with `z_min` and `z_max` a 3D grid. See [2D and 3D](2d-3d.md)."""

    x_min: Number = key(..., "Lower end in x.")
    x_max: Number = key(..., "Upper end in x.")
    y_min: Number = key(..., "Lower end in y.")
    y_max: Number = key(..., "Upper end in y.")
    z_min: Number | None = key(None, "Lower end in z.")
    z_max: Number | None = key(None, "Upper end in z.")
    points: BoxPoints = key(  # type: ignore[assignment]
        "auto", "A count for each axis, or one for them all. `auto` aims at `solver.tolerance`."
    )
    boundary: BoxBoundary = key(
        "auto", "One for all sides, or `{x, y, z}`. `auto` picks the periodic conditions that fit."
    )

    geometry: ClassVar[str] = "box"

    @property
    def coordinates(self) -> tuple[str, ...]:
        return COORDINATES[: 2 if self.z_min is None else 3]

    @property
    def spans(self) -> tuple[tuple[float, float], ...]:
        return tuple((getattr(self, f"{name}_min"), getattr(self, f"{name}_max")) for name in self.coordinates)

    @property
    def span(self) -> tuple[float, float]:
        return self.x_min, self.x_max

    @property
    def far(self) -> float:
        return self.x_min

    @property
    def far_place(self) -> dict[str, float]:
        return {name: low for name, (low, _) in zip(self.coordinates, self.spans, strict=True)}

    @property
    def shape(self) -> tuple[int, ...]:
        if isinstance(self.points, str):
            fewest, most = _FIRST_GUESS[len(self.spans)]
            return tuple(min(max(fewest, 4 * round(high - low)), most) for low, high in self.spans)
        return (self.points,) * len(self.spans) if isinstance(self.points, int) else tuple(self.points)

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def boundary_of(self, name: str) -> Any:
        return (getattr(self.boundary, name) or "auto") if isinstance(self.boundary, AxisBoundaries) else self.boundary

    @property
    def axes(self) -> tuple[AxisSpec, ...]:
        """Its axes as 1D grids, each through the lowest corner."""
        corner = self.far_place
        return tuple(
            AxisSpec.model_construct(
                name=name,
                through={other: place for other, place in corner.items() if other != name},
                x_min=low,
                x_max=high,
                points=points,
                boundary=self.boundary_of(name),
                absorber_width=self.absorber_width,
                absorber_rate=self.absorber_rate,
                laplacian=self.laplacian,
            )
            for name, (low, high), points in zip(self.coordinates, self.spans, self.shape, strict=True)
        )

    @property
    def absorbs(self) -> tuple[bool, ...]:
        return tuple(side for axis in self.axes for side in axis.absorbs)

    @property
    def ends(self) -> tuple[End, ...] | None:
        """Two ends for each axis, which are placeholders on a periodic one. None if every axis is periodic."""
        each = [axis.ends for axis in self.axes]
        return tuple(end for ends in each for end in ends or (JOINED, JOINED)) if any(each) else None

    def with_boundaries(self, **changes: Any) -> Self:
        boundaries = {name: self.boundary_of(name) for name in self.coordinates} | changes
        return self.model_copy(update={"boundary": AxisBoundaries(**boundaries)})

    def with_ends(self, axis: int, left: End, right: End) -> Self:
        return self.with_boundaries(**{self.coordinates[axis]: Ends(left=left, right=right)})

    def widened(self, margin: float) -> Self:
        """The grid with this much more room beyond each absorbing side."""
        edges = {}
        for axis in self.axes:
            edges[f"{axis.name}_min"], edges[f"{axis.name}_max"] = axis.widened(margin).span
        return self.model_copy(update=edges)

    def opened(self, axis: int, margin: float) -> Self:
        name, (low, high) = self.coordinates[axis], self.spans[axis]
        edges = {f"{name}_min": low - margin, f"{name}_max": high + margin}
        return self.with_boundaries(**{name: "auto"}).model_copy(update=edges)

    def _faults(self) -> Any:
        if (self.z_min is None) != (self.z_max is None):
            yield Fault(("z_min" if self.z_min is None else "z_max",), "this is missing; a 3D grid needs both ends.")
            return
        if len(self.shape) != len(self.spans):
            wanted = ", ".join(f"n{name}" for name in self.coordinates)
            yield Fault(("points",), f"the grid has {len(self.spans)} axes; write [{wanted}], or one count for all.")
            return
        if self.z_min is None and getattr(self.boundary, "z", None):
            yield Fault(("boundary", "z"), "a 2D grid has no z; remove this, or add `z_min` and `z_max`.")
        if self.count > limits.BOX_POINTS:
            yield Fault(("points",), f"{self.count:,} points are over the limit of {limits.BOX_POINTS:,}; use fewer.")
        for name, (low, high), points in zip(self.coordinates, self.spans, self.shape, strict=True):
            if high <= low:
                yield Fault((), f"{name}_max ({high:g}) is not above {name}_min ({low:g}); widen or swap them.")
            elif (high - low) / points < 1e-12 * max(abs(low), abs(high), 1e-18):
                yield Fault((), "the points are too close to tell apart; widen the domain or move it nearer 0.")

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        refuse(self._faults())
        return self


def _geometry(value: Any) -> str:
    if not isinstance(value, Mapping):
        return f"<{getattr(value, 'geometry', 'line')}>"
    if value.keys() & {"geometry", "r_max"}:
        return "<radial>"
    return "<box>" if any(value.get(edge) is not None for edge in ("y_min", "y_max", "z_min", "z_max")) else "<line>"


GridSpec = LineSpec | RadialSpec | BoxSpec
AnyGrid = Annotated[
    Annotated[LineSpec, Tag("<line>")] | Annotated[RadialSpec, Tag("<radial>")] | Annotated[BoxSpec, Tag("<box>")],
    Discriminator(_geometry),
]
