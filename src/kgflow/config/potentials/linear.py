"""The linear Klein-Gordon equation."""

from typing import ClassVar, Literal

from kgflow.config.potentials.base import BuiltIn, Numbers
from kgflow.config.values import Number, key


class Linear(BuiltIn):
    """V = ½m²φ²."""

    type: Literal["linear"]
    mass: Number = key(1.0, "m.", ge=0)

    value: ClassVar[str] = "0.5 * mass^2 * phi^2"
    slope: ClassVar[str] = "mass^2 * phi"

    @staticmethod
    def is_tame(numbers: Numbers) -> bool:
        return True
