"""What a built-in potential says of itself."""

from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

from kgflow.config.values import Section
from kgflow.support.arrays import Array

Numbers = Mapping[str, float]  # a potential's keys


class ClosedKink(NamedTuple):
    """`shape(x)` gives φ and φ′ of the rising kink."""

    mass: float
    shape: Callable[[Array], tuple[Array, Array]]


class BuiltIn(Section):
    """A built-in potential: its keys, which are numbers, and `value`, a formula in `phi` and those keys.

    The other attributes are optional, and only save time.
    """

    value: ClassVar[str]
    slope: ClassVar[str | None] = None  # V′, written out so that SymPy need not be loaded

    @staticmethod
    def is_tame(numbers: Numbers) -> bool:
        """Whether V is smooth, with no close wells, and no distant ones beyond the first two."""
        return False

    @staticmethod
    def kink(numbers: Numbers, low: float, high: float) -> ClosedKink | None:
        """The kink between two neighbouring vacua, in closed form. None leaves it to quadrature."""
        return None
