"""When kinks cannot simply be added up, and the initial condition that takes the place of their sum."""

from dataclasses import dataclass
from itertools import pairwise

from kgflow.config.box import GridSpec
from kgflow.errors import ConfigError
from kgflow.physics.boundaries.periodicity import PeriodicDomain, exact_periodicity
from kgflow.physics.initial.base import InitialData, Setting
from kgflow.physics.model.solitons import PlacedKink, State
from kgflow.support.arrays import Array

# Both are shares of a kink's height.
TAIL_AT_EDGE = 1e-5  # more would leave a jump or a corner that shows in the run
_TAIL_AT_NEIGHBOUR = 1e-7


@dataclass(frozen=True)
class Relaxed:
    """An initial condition that was found numerically, and so is no known exact solution."""

    initial_data: InitialData

    def __call__(self, x: Array) -> State:
        return self.initial_data(x)


def _long_tail_reaches(kink: PlacedKink, other: PlacedKink) -> bool:
    """Whether `kink` touches `other` with a tail that falls off much more slowly than its core."""
    vacuum = kink.right if other.position > kink.position else kink.left
    is_long = kink.potential.mass(vacuum) * kink.profile.width < 1
    return is_long and kink.tail(other.position) > _TAIL_AT_NEIGHBOUR


def _loop_of(kinks: list[PlacedKink], grid_spec: GridSpec) -> PeriodicDomain | None:
    """The periodic domain, if the kinks feel that they are on one. Absorbing layers stand for an infinite line."""
    first, last = kinks[0], kinks[-1]
    inside = grid_spec.x_min <= first.position and last.position <= grid_spec.x_max
    if any(grid_spec.absorbs) or grid_spec.ends or not inside:
        return None
    tail = max(first.tail(grid_spec.x_min), last.tail(grid_spec.x_max))
    # Kinks that overlap are an oscillon, whose shape holding them in place would change more than a faint tail does.
    overlap = any(b.position - a.position < a.width + b.width for a, b in pairwise(kinks))
    if tail <= (1e-3 if overlap else TAIL_AT_EDGE):
        return None
    periodicity = exact_periodicity(first.potential, first.left, last.right, str(grid_spec.boundary))
    return PeriodicDomain(grid_spec.length, periodicity) if periodicity else None


def relaxed(kinks: list[PlacedKink], setting: Setting) -> Relaxed | None:
    """The relaxed initial condition. None if the plain sum of `kinks`, which run from left to right, is right."""
    unequal = not all(setting.one_field_potential.equally_deep(kink.left, kink.right) for kink in kinks)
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
        return None  # too close to hold, but their sum is a fair oscillon, if it fits the periodic domain
