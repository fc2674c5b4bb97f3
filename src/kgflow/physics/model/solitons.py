"""Solitons as functions of x and t. Each returns φ and π = φ_t, and broadcasts."""

import math
from typing import Any, NamedTuple

import numpy as np

from kgflow.physics.model.kinks import KinkProfile, kink_profile, sech
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.support.arrays import Array

State = tuple[Array, Array]


def lorentz(speed: float) -> float:
    return 1 / math.sqrt(1 - speed**2)


def kink(profile: KinkProfile, rising: bool, speed: float, offset: Array) -> State:
    """K(±γ·offset), where offset = x − x₀ − ut."""
    scale = lorentz(speed) * (1 if rising else -1)
    phi, slope = profile.shape(scale * offset)
    return phi, -speed * scale * slope


class PlacedKink(NamedTuple):
    """A kink of an initial condition, from the vacuum `left` to the vacuum `right`."""

    potential: OneFieldPotential
    left: float
    right: float
    position: float
    velocity: float

    @property
    def profile(self) -> KinkProfile:
        return kink_profile(self.potential, self.left, self.right)

    @property
    def width(self) -> float:
        """Its width, with the Lorentz contraction."""
        return self.profile.width / lorentz(self.velocity)

    def state(self, x: Array) -> State:
        """φ and π, as if it were alone on the line."""
        return kink(self.profile, self.right > self.left, self.velocity, x - self.position)

    def tail(self, x: float) -> float:
        """How far it is from its vacuum at x, as a share of its height."""
        vacuum = self.left if x < self.position else self.right
        return abs(float(self.state(np.array([x]))[0][0]) - vacuum) / abs(self.right - self.left)


def breather(frequency: float, speed: float, offset: Array, t: Any) -> State:
    """4 arctan((η/ω) cos ωt′ / cosh ηx′) in the boosted frame, where offset = x − x₀ − ut."""
    gamma, eta = lorentz(speed), math.sqrt(1 - frequency**2)
    phase, depth = frequency * (t / gamma - gamma * speed * offset), eta * gamma * offset
    envelope = eta / frequency * sech(depth)
    ratio = envelope * np.cos(phase)
    rate = gamma * (speed * eta * np.tanh(depth) * ratio - frequency * envelope * np.sin(phase))
    return 4 * np.arctan(ratio), 4 * rate / (1 + ratio**2)


def sine_gordon_pair(separation: float, speed: float, x: Array, t: Any) -> State:
    """4 arctan(sinh γu(t₀ − t) / (u cosh γx)), with t₀ set by the separation at t = 0."""
    gamma = lorentz(speed)
    log_sinh = gamma * separation / 2 + math.log(speed / 2)
    phase = np.logaddexp(log_sinh, np.logaddexp(2 * log_sinh, 0) / 2) - gamma * speed * t
    # Numerator and denominator are both scaled down by the larger exponential, so nothing overflows.
    largest = np.maximum(np.abs(phase), gamma * np.abs(x))
    rise, fall = np.exp(phase - largest), np.exp(-phase - largest)
    above, below = rise - fall, speed * (np.exp(gamma * x - largest) + np.exp(-gamma * x - largest))
    return 4 * np.arctan2(above, below), -4 * gamma * speed * (rise + fall) * below / (above**2 + below**2)
