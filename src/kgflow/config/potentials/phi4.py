"""The φ⁴ double well."""

import math
from typing import ClassVar, Literal

import numpy as np

from kgflow.config.potentials.base import BuiltIn, ClosedKink, Numbers
from kgflow.config.values import Positive, key
from kgflow.support.special import sech


class Phi4(BuiltIn):
    """V = (λ/4)(φ² − v²)²."""

    type: Literal["phi4"]
    coupling: Positive = key(1.0, "λ.", alias="lambda")
    vacuum: Positive = key(1.0, "v.")

    value: ClassVar[str] = "lambda / 4 * (phi^2 - vacuum^2)^2"
    slope: ClassVar[str] = "lambda * phi * (phi^2 - vacuum^2)"

    @staticmethod
    def is_tame(numbers: Numbers) -> bool:
        return True

    @staticmethod
    def kink(numbers: Numbers, low: float, high: float) -> ClosedKink:
        k = high * math.sqrt(numbers["lambda"] / 2)
        return ClosedKink(4 / 3 * k * high**2, lambda x: (high * np.tanh(k * x), high * k * sech(k * x) ** 2))
