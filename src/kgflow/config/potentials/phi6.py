"""The φ⁶ triple well."""

from typing import ClassVar, Literal

import numpy as np

from kgflow.config.potentials.base import BuiltIn, ClosedKink, Numbers
from kgflow.support.arrays import Array
from kgflow.support.special import logistic


class Phi6(BuiltIn):
    """V = ½φ²(1 − φ²)²."""

    type: Literal["phi6"]

    value: ClassVar[str] = "0.5 * phi^2 * (1 - phi^2)^2"
    slope: ClassVar[str] = "phi * (1 - phi^2) * (1 - 3 * phi^2)"

    @staticmethod
    def is_tame(numbers: Numbers) -> bool:
        return True

    @staticmethod
    def kink(numbers: Numbers, low: float, high: float) -> ClosedKink:
        side = 1.0 if high > 0 else -1.0

        def shape(x: Array) -> tuple[Array, Array]:
            size = np.sqrt(logistic(2 * side * x))
            return side * size, size * logistic(-2 * side * x)

        return ClosedKink(0.25, shape)
