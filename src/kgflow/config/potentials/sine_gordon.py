"""The sine-Gordon equation."""

from typing import ClassVar, Literal

import numpy as np

from kgflow.config.potentials.base import BuiltIn, ClosedKink, Numbers
from kgflow.support.special import sech


class SineGordon(BuiltIn):
    """V = 1 − cos φ."""

    type: Literal["sine_gordon"]

    value: ClassVar[str] = "1 - cos(phi)"
    slope: ClassVar[str] = "sin(phi)"

    @staticmethod
    def is_tame(numbers: Numbers) -> bool:
        return True

    @staticmethod
    def kink(numbers: Numbers, low: float, high: float) -> ClosedKink:
        return ClosedKink(8.0, lambda x: (low + np.pi + 4 * np.arctan(np.tanh(x / 2)), 2 * sech(x)))
