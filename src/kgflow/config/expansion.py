"""The model of an expanding universe."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from kgflow.config.values import Keyword, Positive, Section, Text, key


class ExpansionSpec(Section):
    """A flat, expanding universe, in which the grid's coordinates are comoving. See [expansion](expansion.md)."""

    planck_mass: Positive | None = key(None, "The reduced Planck mass M, for Friedmann's equation H² = ρ/3M².")
    scale_factor: Text | None = key(None, "In its place: a(t), as a formula in `t` and the parameters.")
    time: Annotated[Literal["cosmic", "conformal"], Keyword] = key("cosmic", "What `t` and the time derivatives mean.")
    first_scale_factor: Positive | None = key(
        None, "With `planck_mass`: a at the first time. By default 1, or the last value of a result that is continued."
    )

    @model_validator(mode="after")
    def _says_how(self) -> Self:
        if (self.planck_mass is None) == (self.scale_factor is None):
            raise ValueError("give either a `planck_mass`, for Friedmann's equation, or a formula as `scale_factor`.")
        if self.scale_factor is not None and self.first_scale_factor is not None:
            raise ValueError("the formula already gives the `first_scale_factor`; remove that key.")
        return self

    @property
    def lapse(self) -> int:
        """α, such that a^α·dt is an interval of cosmic time."""
        return int(self.time == "conformal")
