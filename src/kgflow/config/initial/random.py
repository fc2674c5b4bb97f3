"""The model of a random initial condition."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from kgflow.config.field_names import ForEachField, unknown_fields
from kgflow.config.initial.base import InitialCondition
from kgflow.config.values import Positive, key, to_keyword
from kgflow.errors import Fault, KeyPath


def is_vacuum(spectrum: Any, numbers: Mapping[str, float]) -> bool:
    """Whether a spectrum is that of vacuum fluctuations, and not a parameter of that name."""
    return to_keyword(spectrum) == "vacuum" and spectrum not in numbers


class RandomInitial(InitialCondition):
    """Random waves with a given spectrum, decided by `seed`.

    See [initial conditions](initial-conditions.md#random-waves).
    """

    is_profile: ClassVar[bool] = False
    allows_several_fields: ClassVar[bool] = True
    is_random: ClassVar[bool] = True

    type: Literal["random"]
    amplitude: ForEachField = key(0.1, "The rms of the field about its background. Or one for each field.")
    background: ForEachField = key(0.0, "The level that the waves are added to. Or one for each field.")
    correlation_length: ForEachField | None = key(
        None, "ξ, for correlations that fall as exp(−r²/2ξ²). It is 1 if there is no `spectrum`. Or one for each field."
    )
    spectrum: ForEachField | None = key(
        None,
        "In its place: the power of each mode, up to a factor, as a formula in `k`; "
        "or `vacuum`, for vacuum fluctuations. Or one for each field.",
    )
    hbar: Positive | None = key(None, "ħ, which sets the size of vacuum fluctuations. By default 1.")
    rate_background: ForEachField | None = key(None, "The mean of the time derivative. Or one for each field.")
    rate_amplitude: ForEachField = key(0.0, "The rms of the field's time derivative. Or one for each field.")
    rate_spectrum: ForEachField | None = key(None, "That of the time derivative. By default the field's.")
    k_max: Positive | None = key(None, "Leave out shorter waves. A spectrum that falls only as a power needs it.")

    @model_validator(mode="after")
    def _has_one_spectrum(self) -> Self:
        both = [self.correlation_length, self.spectrum]
        if None in both:
            return self
        if not all(isinstance(value, dict) for value in both) or set.intersection(*map(set, both)):  # type: ignore[arg-type]
            raise ValueError("a field has both a `correlation_length` and a `spectrum`; remove one.")
        return self

    def faults(self, fields: Sequence[str], path: KeyPath = ()) -> Iterator[Fault]:
        for name, value in self:
            yield from unknown_fields(value, fields, *path, name)

    def formulas(self, numbers: Mapping[str, float]) -> list[str]:
        """All its formulas, which may use `k` and the parameters."""
        given = [value for name, value in self if name != "type"]
        each = [own for value in given for own in (value.values() if isinstance(value, dict) else [value])]
        return [own for own in each if isinstance(own, str) and not is_vacuum(own, numbers)]
