"""The grid, how the field wraps round it, and Fourier transforms that respect the wrap."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kgflow.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Grid:
    """φ(x + period) = sign·φ(x) + shift. A closed grid has a point on both edges, as the paper's has."""

    x: Array
    dx: float
    sign: int = 1
    shift: float = 0.0
    closed: bool = False

    @property
    def points(self) -> int:
        return len(self.x)

    @property
    def period(self) -> float:
        return self.points * self.dx

    @property
    def wrap(self) -> str:
        return "antiperiodic" if self.sign < 0 else "shifted" if self.shift else "periodic"

    @property
    def k_max(self) -> float:
        return np.pi / self.dx

    @cached_property
    def ramp(self) -> Array:
        return self.shift * np.arange(self.points) / self.points

    @cached_property
    def twist(self) -> Any:
        """Turns an antiperiodic field into a periodic one."""
        return np.exp(-1j * np.pi * np.arange(self.points) / self.points)

    @cached_property
    def k(self) -> Array:
        """The wavenumbers of `modes`. Antiperiodic ones are half-integers, of which the positive half suffices."""
        orders = np.arange(self.points // 2 + 1) if self.sign > 0 else np.arange((self.points + 1) // 2) + 0.5
        return 2 * np.pi / self.period * orders.astype(float)

    @cached_property
    def multiplicity(self) -> Array:
        """How many of the full set of modes each entry of `modes` stands for."""
        single = (self.k == 0) | np.isclose(self.k, self.k_max, rtol=1e-12, atol=0)
        return np.where(single, 1.0, 2.0)

    def modes(self, field: Array) -> Any:
        """Fourier coefficients along the last axis, of a field without a shift."""
        if self.sign > 0:
            return np.fft.rfft(field, norm="forward")
        return np.fft.fft(field * self.twist, norm="forward")[..., : len(self.k)]

    def field_modes(self, phi: Array) -> Any:
        return self.modes(phi - self.ramp if self.shift else phi)

    def synthesise(self, modes: Any, points: int | None = None) -> Array:
        """The inverse of `modes`, on this grid or on a finer one of `points`."""
        points = points or self.points
        if self.sign > 0 and points == self.points:
            return np.fft.irfft(modes, points, norm="forward")
        waves = np.fft.ifft(modes * self.multiplicity, points, norm="forward")
        return (waves if self.sign > 0 else waves * np.exp(1j * np.pi * np.arange(points) / points)).real

    def gradient(self, phi: Array) -> Array:
        return self.synthesise(1j * self.k * self.field_modes(phi)) + self.shift / self.period

    def refine(self, phi: Array, points: int) -> Array:
        """φ interpolated spectrally onto `points` points."""
        return self.synthesise(self.field_modes(phi), points) + self.shift * np.arange(points) / points

    def right_edge(self, phi: Array) -> Array:
        """φ at x_max."""
        return phi[..., -1] if self.closed else self.sign * phi[..., 0] + self.shift


def grid_of(run: Any) -> Grid:
    """The grid of a stored run."""
    attrs, x = run.attrs, run.x
    return Grid(
        x,
        float(attrs.get("dx", (x[-1] - x[0]) / (len(x) - 1))),
        -1 if attrs.get("wrap") == "antiperiodic" else 1,
        float(attrs.get("shift", 0.0)),
        bool(attrs.get("closed", True)),
    )


def fast_size(points: int) -> int:
    """The nearest multiple of 4 with no prime factor above 5. Others can be several times slower."""
    sizes = (4 * 2**a * 3**b * 5**c for a in range(24) for b in range(3) for c in range(5))
    return min(sizes, key=lambda size: (abs(size - points), -size))
