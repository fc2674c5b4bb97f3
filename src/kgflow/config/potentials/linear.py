"""The linear Klein-Gordon equation."""

from typing import ClassVar, Literal

from kgflow.config.fields import Number, key
from kgflow.config.potentials.base import BuiltIn, Numbers


class Linear(BuiltIn):
    """V = ½m²φ²."""

    type: Literal["linear"]
    mass: Number = key(1.0, "m.", ge=0)

    value: ClassVar[str] = "0.5 * mass^2 * phi^2"
    slope: ClassVar[str] = "mass^2 * phi"

    @staticmethod
    def is_tame(numbers: Numbers) -> bool:
        return True
