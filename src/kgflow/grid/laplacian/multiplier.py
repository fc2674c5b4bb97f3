"""A Fourier multiplier on a line, and which lines have the fast operator for one. Nothing here compiles."""

from typing import Any, NamedTuple

_LANES = 8


class Multiplier(NamedTuple):
    """Mode m, which goes as exp(2πi·mj/points), is taken from V to `direct[m]`·V + `mirrored[m]`·conj(V).

    An antiperiodic line has m + ½ in place of m.
    """

    direct: Any
    mirrored: Any = None
    is_antiperiodic: bool = False


def radices_of(points: int) -> list[int]:
    """The radix of each pass of a tile's FFT, in order. There are none if the length does not suit."""
    radices = []
    for radix in (5, 3, 4, 2):
        while points % radix == 0:
            radices.append(radix)
            points //= radix
    if radices[-2:] == [4, 2]:  # one pass costs less than two
        radices = [*radices[: radices.index(4)], 8, *radices[radices.index(4) + 1 : -1]]
    return radices if points == 1 else []


def can_fold(points: int) -> bool:
    return points % _LANES == 0 and bool(radices_of(points // _LANES))
