"""When kinks cannot simply be added up, and the start that takes the place of their sum."""

from dataclasses import dataclass
from itertools import pairwise

from kgflow.config.box import GridSpec
from kgflow.errors import ConfigError
from kgflow.physics.boundaries.periodicity import Loop, exact_wrap
from kgflow.physics.initial.base import Setting, Start
from kgflow.physics.model.solitons import PlacedKink, State
from kgflow.support.arrays import Array

# Both are shares of a kink's height.
TAIL_AT_EDGE = 1e-5  # more would leave a jump or a corner that shows in the run
_TAIL_AT_NEIGHBOUR = 1e-7


@dataclass(frozen=True)
class Relaxed:
    """A start that was found numerically, and so is no known exact solution."""

    start: Start

    def __call__(self, x: Array) -> State:
        return self.start(x)


def _long_tail_reaches(kink: PlacedKink, other: PlacedKink) -> bool:
    """Whether `kink` touches `other` with a tail that falls off much more slowly than its core."""
    vacuum = kink.right if other.position > kink.position else kink.left
    is_long = kink.potential.mass(vacuum) * kink.profile.width < 1
    return is_long and kink.tail(other.position) > _TAIL_AT_NEIGHBOUR


def _loop_of(kinks: list[PlacedKink], box: GridSpec) -> Loop | None:
    """The ring, if the kinks feel that they are on one. Absorbing layers stand for an open line."""
    first, last = kinks[0], kinks[-1]
    inside = box.x_min <= first.position and last.position <= box.x_max
    if any(box.absorbs) or box.ends or not inside:
        return None
    tail = max(first.tail(box.x_min), last.tail(box.x_max))
    # Kinks that overlap are a lump, whose shape holding them in place would change more than a faint tail does.
    overlap = any(b.position - a.position < a.width + b.width for a, b in pairwise(kinks))
    if tail <= (1e-3 if overlap else TAIL_AT_EDGE):
        return None
    wrap = exact_wrap(first.potential, first.left, last.right, str(box.boundary))
    return Loop(box.length, wrap) if wrap else None


def relaxed(kinks: list[PlacedKink], setting: Setting) -> Relaxed | None:
    """None where the sum of `kinks`, which run from left to right, is right as it is."""
    unequal = not all(setting.potential.equally_deep(kink.left, kink.right) for kink in kinks)
    if not kinks or not (setting.relax or unequal):
        return None
    loop = _loop_of(kinks, setting.scenario.grid)
    long_tails = any(_long_tail_reaches(a, b) or _long_tail_reaches(b, a) for a, b in pairwise(kinks))
    if not (loop or unequal or long_tails):
        return None
    from kgflow.physics.initial.relaxation import relax  # which imports SciPy

    try:
        return Relaxed(relax(tuple(kinks), loop))
    except ConfigError:
        if unequal or long_tails or len(kinks) == 1:
            raise
        return None  # too close to hold, but their sum is a fair lump, if it fits the ring
