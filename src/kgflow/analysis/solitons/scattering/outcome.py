"""The outcome of a run, and the test by which a kink has left for good."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from kgflow.analysis.solitons.scattering.bounces import Bounces
from kgflow.support.arrays import Array

# In kink widths. A kink's clearance is its distance from a boundary or an impurity, or half that from another kink.
FREE, CLEAR = 1.7, 2.2  # the clearance from which speed is measured, and which an escape must pass
WINDOW = 20  # the time over which speed is measured, to average out the radiation that travels along
CORE = 3.5  # how far beyond the kinks their energy reaches
MARGIN = 1e-3  # of a threshold of energy, for what lies outside the core

TOO_SHORT = "Neither capture nor escape was certain when the run ended: raise time.end or `lengthen`."
TOO_NARROW = "A kink reached the boundary before it was certainly free: widen the domain."
STILL = 1e-4  # a smaller speed cannot be told from the wobble that radiation causes
NO_FORCE = 1e-9  # a smaller force or acceleration is rounding
_FEWEST_SAMPLES = 5  # a parabola needs three, and the window takes most weight off two
_ROUGH_BELOW = 0.6  # of WINDOW: over a shorter time, radiation does not average out of a speed
_MASSLESS = 0.1  # mass × width below which a kink's tail falls off too slowly to be left out


class Outgoing(NamedTuple):
    """A kink from the vacuum `left` to the vacuum `right`, or an oscillon if they are the same."""

    left: float
    right: float
    velocity: float

    @property
    def kind(self) -> str:
        return "lump" if self.left == self.right else "kink" if self.right > self.left else "antikink"


class Outcome(NamedTuple):
    outcome: str  # capture, escape or undecided
    fate: str  # capture, reflect, pass, convert, multiple or undecided
    leaving: tuple[Outgoing, ...] = ()  # from left to right
    reason: str = ""
    rough: bool = False  # whether the domain or the run was too short to measure every speed well

    @property
    def kinks(self) -> list[Outgoing]:
        return [outgoing for outgoing in self.leaving if outgoing.kind != "lump"]

    @property
    def pair_speeds(self) -> list[float]:
        """The speeds of nested pairs, outermost first, each in the frame in which its two kinks leave alike."""
        kinks = self.kinks
        pairs = list(zip(kinks[: len(kinks) // 2], reversed(kinks), strict=False))
        if len(kinks) % 2 or any((a.left, a.right) != (b.right, b.left) for a, b in pairs):
            return []
        return [_half_relative_speed(a, b) for a, b in pairs]

    @property
    def speed(self) -> float:
        """The speed of the one or two kinks that escape."""
        kinks = self.kinks
        if self.outcome != "escape" or len(kinks) > 2:
            return math.nan
        return _half_relative_speed(*kinks) if len(kinks) == 2 else abs(kinks[0].velocity)


def undecided(reason: str) -> Outcome:
    return Outcome("undecided", "undecided", reason=reason)


def _half_relative_speed(left: Outgoing, right: Outgoing) -> float:
    slow, fast = (math.atanh(min(max(kink.velocity, -1 + 1e-9), 1 - 1e-9)) for kink in (left, right))
    return math.tanh((fast - slow) / 2)


class OutcomeJudge(Protocol):
    """Decides an outcome from snapshots, which must come in order and at most `interval` apart."""

    interval: float
    patience: float  # the time after which it next needs a snapshot
    bounces: Bounces
    meets: str  # kinks, an impurity or a boundary
    impact_velocities: list[float]

    def observe(self, t: Array, phi: Array, pi: Array) -> Outcome | None:
        """The outcome, once nothing later could change it."""

    def at_end(self) -> Outcome: ...

    def could_decide(self) -> bool:
        """Whether a longer run could end in a verdict."""


def speed_and_acceleration(t: Array, x: Array) -> tuple[float, float]:
    """The speed and acceleration at the middle time, from a parabola fitted under a sine window."""
    u, weights = t - (t[0] + t[-1]) / 2, np.sin(np.pi / (len(t) + 1) * np.arange(1, len(t) + 1))
    bend = u**2 - weights @ u**2 / weights.sum()
    return float((weights * u) @ x / (weights @ u**2)), float(2 * (weights * bend) @ x / (weights @ bend**2))


def measured_from(t: Array, clearance: Array, width: float, least_time: float = 0.0) -> int | None:
    """The first of the samples over which a kink's speed is measured; None if it has not been clear for long enough."""
    if clearance[-1] < CLEAR * width:
        return None
    near = np.flatnonzero(clearance <= FREE * width)
    free = int(near[-1]) + 1 if len(near) else 0
    free += int(clearance[free:].argmin())  # a kink that is repelled may never come near
    clear = free + int(np.argmax(clearance[free:] >= CLEAR * width))
    if t[-1] - t[clear] < least_time:
        return None
    first = clear if t[-1] - t[clear] > WINDOW * width / 2 else free
    first = max(first, int(np.searchsorted(t, t[-1] - 2 * WINDOW * width)))
    return first if len(t) - first >= _FEWEST_SAMPLES else None


def is_rough(t: Array, width: float) -> bool:
    return bool(t[-1] - t[0] < _ROUGH_BELOW * WINDOW * width)


def has_long_tail(masses: Iterable[float], width: float) -> bool:
    """Whether a kink between vacua of these masses attracts others from far beyond its width."""
    return min(masses) * width < _MASSLESS


def cannot_return(speed: float, acceleration: float, reach: float) -> bool:
    """Whether its present slowing, kept up over the distance `reach`, would leave it still moving away."""
    return speed > 0 and (acceleration >= -NO_FORCE or speed**2 >= -2 * acceleration * reach)
