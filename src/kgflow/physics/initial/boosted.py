"""A static solution in motion, which may carry one of its modes: a kink, or an initial condition of type `static`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kgflow.config.initial.static import Excite
from kgflow.physics.initial.rotating import Rotation
from kgflow.physics.model.solitons import PlacedKink
from kgflow.support.arrays import Array

if TYPE_CHECKING:
    from kgflow.physics.static.spectrum import Mode

_FAINT = 1e-14  # of a mode's height. Below it lies rounding, which a boost would multiply by a growing exponential


class Wobble(NamedTuple):
    mode: "Mode"
    excite: Excite


def swings(omega_squared: float, time: Array) -> tuple[Array, Array]:
    """cos ωτ and sin(ωτ)/ω, which for an unstable mode are hyperbolic."""
    rate = abs(omega_squared) ** 0.5
    if omega_squared < 0:
        phase = np.clip(rate * time, -300, 300)
        return np.cosh(phase), np.sinh(phase) / rate
    return np.cos(rate * time), time * np.sinc(rate * time / np.pi)


def boosted_pair(omega_squared: float, eta: Array, slope: Array, depth: Array, velocity: Any) -> Array:
    """(2, 2, …): φ and π of η cos ωτ and of η sin(ωτ)/ω, at one instant of the lab frame, at which τ = 0 at the centre.

    `depth` is the distance from the centre in the rest frame, along which η has the `slope`.
    """
    gamma, (cosine, sine) = (1 - velocity**2) ** -0.5, swings(omega_squared, -velocity * depth)
    even = eta * cosine, gamma * (-omega_squared * eta * sine - velocity * slope * cosine)
    odd = eta * sine, gamma * (eta * cosine - velocity * slope * sine)
    return np.array([even, odd])


class BoostedSoliton(NamedTuple):
    """`shape` and `slope` give (fields, …) at rest, with the soliton's centre at `origin`.

    It lies at `position`, and is mirrored if `facing` is −1. One that is not `free` stays there, whatever it does.
    Position, velocity and facing may be columns, with a row for each of several times.
    """

    shape: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    origin: float
    width: float
    position: Any
    velocity: Any
    facing: Any = 1
    free: bool = True
    period: float = np.inf  # of a solution on a periodic domain, at rest
    wobble: Wobble | None = None
    rotation: Rotation | None = None

    @classmethod
    def of_kink(cls, kink: PlacedKink) -> "BoostedSoliton":
        profile = kink.profile
        return cls(
            shape=lambda x: profile.shape(x)[0][None],
            slope=lambda x: profile.shape(x)[1][None],
            origin=0.0,
            width=profile.width,
            position=kink.position,
            velocity=kink.velocity,
            facing=1 if kink.right > kink.left else -1,
        )

    def lifted(self, offset: Array) -> "BoostedSoliton":
        """The same soliton, with a number added to each field."""
        return self._replace(shape=lambda x: self.shape(x) + offset.reshape(-1, *[1] * np.ndim(x)))

    @property
    def gamma(self) -> Any:
        return (1 - self.velocity**2) ** -0.5

    def depth(self, x: Array) -> Array:
        return self.gamma * (x - self.position)

    def own_place(self, x: Array) -> Array:
        """The argument of `shape` and of the mode."""
        return self.origin + self.facing * self.depth(x)

    def state(self, x: Array) -> Array:
        """(2, fields, …), without the mode."""
        phi = self.shape(self.own_place(x))
        if np.any(self.velocity):
            state = np.array([phi, -self.velocity * self.gamma * self.facing * self.slope(self.own_place(x))])
        else:
            state = np.array([phi, np.zeros_like(phi)])
        return self.rotation.oscillating(state, -self.velocity * self.depth(x), self.gamma) if self.rotation else state

    def mode_pair(self, x: Array) -> Array:
        """`boosted_pair` of its mode."""
        assert self.wobble
        mode, place = self.wobble.mode, self.own_place(x)
        eta, slope = mode.shape(place), self.facing * mode.slope(place)
        if mode.omega_squared < 0 and np.any(self.velocity):
            is_faint = np.abs(eta) + self.width * np.abs(slope) < _FAINT / self.width**0.5
            eta, slope = np.where(is_faint, 0, eta), np.where(is_faint, 0, slope)
        depth = self.depth(x)
        if np.isfinite(self.period):  # so that the phase breaks where the mode is faintest
            depth = depth - self.period * np.rint(depth / self.period)
        return boosted_pair(mode.omega_squared, eta, slope, depth, self.velocity)

    def excitation(self, x: Array) -> Array:
        """(2, fields, …): what the mode adds."""
        assert self.wobble
        (mode, excite), (even, odd) = self.wobble, self.mode_pair(x)
        rate = abs(mode.omega_squared) ** 0.5
        return excite.amplitude * (np.cos(excite.phase) * even - rate * np.sin(excite.phase) * odd)
