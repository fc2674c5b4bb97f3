"""The double sine-Gordon equation."""

from typing import ClassVar, Literal

from kgflow.config.potentials.base import BuiltIn, Numbers
from kgflow.config.values import Number, key


class DoubleSineGordon(BuiltIn):
    """V = 1 − cos φ + r(1 − cos 2φ)."""

    type: Literal["double_sine_gordon"]
    r: Number = key(1.0, "Weight of the second harmonic.")

    value: ClassVar[str] = "1 - cos(phi) + r * (1 - cos(2 * phi))"
    slope: ClassVar[str] = "sin(phi) + 2 * r * sin(2 * phi)"

    @staticmethod
    def is_tame(numbers: Numbers) -> bool:
        return abs(numbers["r"] + 0.25) > 1e-3  # where each well splits in two
