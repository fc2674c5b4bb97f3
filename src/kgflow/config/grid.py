"""The models of a grid with one coordinate: a line, periodic or bounded, or a radius."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, WrapValidator, model_validator

from kgflow.config.field_names import ByField, CountOfEachField, ForEachField
from kgflow.config.values import (
    AutoOrPositive,
    Count,
    Keyword,
    Number,
    Positive,
    Section,
    key,
    to_count,
    to_keyword,
    typed,
)
from kgflow.support import limits

_FEWEST_POINTS = 8
_PERIODIC_WORDS = ("auto", "periodic", "antiperiodic", "shifted")


def _auto_or_count(value: Any, _: object) -> Any:
    if to_keyword(value) == "auto":
        return "auto"
    count = to_count(value)
    if count < _FEWEST_POINTS:
        raise ValueError(f"{count} is too small; use a value of at least {_FEWEST_POINTS}, or `auto`.")
    if count > limits.POINTS:
        raise ValueError(f"{count} is over the limit; use a value of at most {limits.POINTS}.")
    return count


Points = Annotated[
    Literal["auto"] | Annotated[int, Field(ge=_FEWEST_POINTS, le=limits.POINTS)], WrapValidator(_auto_or_count)
]


class End(Section):
    """A boundary condition, or an absorbing layer."""

    type: Literal["dirichlet", "neumann", "robin", "absorbing"]
    value: ForEachField | None = key(
        None,
        "A number or a formula in the coordinates and `t`, or one for each field. It is φ for `dirichlet` (by default "
        "the initial condition's), φ_x for `neumann` (0), and φ_n + coefficient·φ for `robin` (0).",
    )
    coefficient: Number | None = key(None, "For `robin`, whose φ_n is the outward derivative.")

    @classmethod
    def plain(cls, kind: str) -> Self:
        return cls.model_validate({"type": kind})

    @model_validator(mode="after")
    def _has_the_keys_of_its_type(self) -> Self:
        if self.type == "absorbing" and self.value is not None:
            raise ValueError("an absorbing layer takes no `value`; remove it, or use `dirichlet` or `neumann`.")
        if self.type == "robin" and self.coefficient is None:
            raise ValueError("`robin` needs the `coefficient` in φ_n + coefficient·φ = value; add it.")
        if self.type != "robin" and self.coefficient is not None:
            raise ValueError(f"`{self.type}` takes no `coefficient`; remove it, or use `robin`.")
        return self


AnyEnd = Annotated[End, BeforeValidator(typed("dirichlet", "neumann", "robin", "absorbing"))]


class Ends(Section):
    """One boundary for each end."""

    left: AnyEnd = key(..., "At `x_min`.")
    right: AnyEnd = key(..., "At `x_max`.")


def boundary_form(value: Any) -> str:
    if isinstance(value, End) or (isinstance(value, Mapping) and value.keys() & {"type", "value", "coefficient"}):
        return "<end>"
    if isinstance(value, Mapping) and value and all(to_keyword(word) in _PERIODIC_WORDS for word in value.values()):
        return "<ends>" if value.keys() & {"left", "right"} else "<each>"
    return "<ends>" if isinstance(value, Mapping | Ends) else "<word>"


LineWord = Literal["auto", "periodic", "antiperiodic", "shifted", "absorbing", "dirichlet", "neumann"]
PeriodicityOfEachField = Annotated[
    dict[str, Annotated[Literal["auto", "periodic", "antiperiodic", "shifted"], Keyword]], ByField
]
LineBoundary = Annotated[
    Annotated[LineWord, Keyword, Tag("<word>")]
    | Annotated[AnyEnd, Tag("<end>")]
    | Annotated[Ends, Tag("<ends>")]
    | Annotated[PeriodicityOfEachField, Tag("<each>")],
    Discriminator(boundary_form),
]
OuterBoundary = Annotated[
    Annotated[Literal["auto", "absorbing", "dirichlet", "neumann"], Keyword, Tag("<word>")]
    | Annotated[AnyEnd, Tag("<end>")],
    Discriminator(lambda value: "<end>" if isinstance(value, Mapping | End) else "<word>"),
]


class Extent(Section):
    """What every geometry has."""

    points: Points = key("auto", "Number of grid points. `auto` aims at `solver.tolerance`.")
    absorber_width: AutoOrPositive = key(
        "auto", "Width of each absorbing layer. `auto` is 20, or a third of the domain if that is less."
    )
    absorber_rate: Positive = key(2.0, "Damping rate at the outer edge of the layer.")
    laplacian: Annotated[Literal["spectral", "lattice"], Keyword] | None = key(
        None, "By default `spectral`. `lattice` is the three-point difference, and makes the points the model's sites."
    )

    @property
    def is_lattice(self) -> bool:
        return self.laplacian == "lattice"

    @property
    def span(self) -> tuple[float, float]:
        raise NotImplementedError

    @property
    def spans(self) -> tuple[tuple[float, float], ...]:
        return (self.span,)

    @property
    def axes(self) -> tuple[Any, ...]:
        return (self,)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.count,)

    @property
    def coordinate(self) -> str:
        return "x"

    @property
    def held(self) -> Mapping[str, float]:
        """The coordinates that formulas may name, but that are the same at every point."""
        return {}

    @property
    def coordinates(self) -> tuple[str, ...]:
        return (self.coordinate,)

    @property
    def far(self) -> float:
        raise NotImplementedError

    @property
    def far_place(self) -> dict[str, float]:
        """Where the vacua are taken, by the coordinates' names in a tree."""
        return {"x": self.far}

    @property
    def length(self) -> float:
        return self.span[1] - self.span[0]

    @property
    def count(self) -> int:
        """`points`, or while that is still `auto`, enough of them to sample the initial condition a first time."""
        if isinstance(self.points, int):
            return self.points
        return min(max(1024, 4 * round(self.length)), 2**16)

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        low, high = self.span
        if high <= low:
            raise ValueError(f"x_max ({high:g}) is not above x_min ({low:g}); widen or swap them.")
        if self.length / self.count < 1e-12 * max(abs(low), abs(high), 1e-18):
            raise ValueError("the points are too close to tell apart; widen the domain or move it nearer 0.")
        return self


class LineSpec(Extent):
    """A line."""

    x_min: Number = key(..., "Left end.")
    x_max: Number = key(..., "Right end.")
    boundary: LineBoundary = key(
        "auto",
        "One for both ends, `{left, right}`, or a periodic condition for each field. "
        "`auto` picks the one that fits the initial condition.",
    )

    geometry: ClassVar[str] = "line"

    @property
    def span(self) -> tuple[float, float]:
        return self.x_min, self.x_max

    @property
    def far(self) -> float:
        return self.x_min

    @property
    def _each_end(self) -> tuple[End, End] | None:
        boundary = self.boundary
        if isinstance(boundary, Ends):
            return boundary.left, boundary.right
        if boundary in ("dirichlet", "neumann", "absorbing"):
            boundary = End.plain(str(boundary))
        return (boundary, boundary) if isinstance(boundary, End) else None

    @property
    def absorbs(self) -> tuple[bool, bool]:
        if isinstance(self.boundary, str | dict):
            return self.boundary == "absorbing", self.boundary == "absorbing"
        assert self._each_end
        left, right = self._each_end
        return left.type == "absorbing", right.type == "absorbing"

    @property
    def ends(self) -> tuple[End, End] | None:
        """The two boundaries. None for a periodic domain, which may still have two absorbing layers."""
        return None if all(self.absorbs) else self._each_end

    def with_ends(self, axis: int, left: End, right: End) -> Self:
        return self.model_copy(update={"boundary": Ends(left=left, right=right)})

    def widened(self, margin: float) -> Self:
        """The grid with this much more room beyond each absorbing end."""
        left, right = self.absorbs
        return self.model_copy(update={"x_min": self.x_min - left * margin, "x_max": self.x_max + right * margin})

    def opened(self, axis: int, margin: float) -> Self:
        """The grid with `auto` boundaries on this axis, and this much more room beyond them."""
        return self.model_copy(update={"x_min": self.x_min - margin, "x_max": self.x_max + margin, "boundary": "auto"})


class RadialSpec(Extent):
    """A field that depends on the radius `r` alone."""

    geometry: Annotated[Literal["radial"], Keyword] = key(..., "Says that the coordinate is a radius.")
    dimensions: Count = key(..., "Of space.", ge=2, le=4)
    r_max: Positive = key(..., "Outer end.")
    boundary: OuterBoundary = key("auto", "At `r_max`. `auto` is `dirichlet`, with a warning if waves come back.")
    angular_momentum: CountOfEachField | None = key(
        None, "ℓ: the field goes as r^ℓ, and the equation gains ℓ(ℓ + d − 2)φ/r². Or one for each field."
    )

    @property
    def coordinate(self) -> str:
        return "r"

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, self.r_max

    @property
    def x_min(self) -> float:
        return 0.0

    @property
    def x_max(self) -> float:
        return self.r_max

    @property
    def far(self) -> float:
        return self.r_max

    @property
    def absorbs(self) -> tuple[bool, bool]:
        return False, self.ends[1].type == "absorbing"

    @property
    def ends(self) -> tuple[End, End]:
        """The centre counts as a boundary at which φ_r = 0."""
        outer = self.boundary
        if isinstance(outer, str):
            outer = End.plain("dirichlet" if outer == "auto" else outer)
        return End.plain("neumann"), outer

    def with_ends(self, axis: int, centre: End, outer: End) -> Self:
        return self.model_copy(update={"boundary": outer})

    def widened(self, margin: float) -> Self:
        return self.model_copy(update={"r_max": self.r_max + self.absorbs[1] * margin})

    def opened(self, axis: int, margin: float) -> Self:
        return self.model_copy(update={"r_max": self.r_max + margin, "boundary": "auto"})
