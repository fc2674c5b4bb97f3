"""An axis with a periodic, antiperiodic or shifted boundary condition, and the Fourier transforms that respect it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from kgflow.grid.base import Grid, Operator, Spectrum, gaussian_blur
from kgflow.grid.interpolate import Stencil
from kgflow.grid.laplacian.multiplier import Multiplier, can_fold
from kgflow.grid.segment import trapezoid_weights
from kgflow.support.arrays import Array

_FINER = 4  # a field is refined this much before it is interpolated, so that its shortest waves are smooth
_MOST_REMEMBERED = 2**12  # points: beyond this, making the operator is little beside any run


@dataclass(frozen=True, eq=False)
class PeriodicAxis(Grid):
    """φ(x + period) = sign·φ(x) + shift. A closed grid has a point on both edges, as the paper's has."""

    x: Array
    dx: float
    sign: int = 1
    shift: float = 0.0
    closed: bool = False

    geometry = "ring"
    is_periodic = True

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.x[0]), float(self.x[-1] if self.closed else self.x[0] + self.period)

    @cached_property
    def weights(self) -> Array:
        return trapezoid_weights(self.x) if self.closed else np.full(self.points, self.dx)

    @cached_property
    def moments(self) -> Array:
        """The first point of an open grid stands for both edges."""
        return self.weights * (self.x if self.closed else np.append(self.x[0] + self.period / 2, self.x[1:]))

    @property
    def period(self) -> float:
        return self.points * self.dx

    @property
    def periodicity(self) -> str:
        return "antiperiodic" if self.sign < 0 else "shifted" if self.shift else "periodic"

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
        single = (self.k == 0) | (self.k > self.k_max * (1 - 1e-12))
        return np.where(single, 1.0, 2.0)

    def modes(self, field: Array) -> Any:
        """Fourier coefficients along the last axis, of a field without a shift."""
        if self.sign > 0:
            return np.fft.rfft(field, norm="forward")
        half, odd = divmod(self.points, 2)
        if odd:
            return np.fft.fft(field * self.twist, norm="forward")[..., : len(self.k)]
        # Folded in half, the field gives every other mode, and the conjugates of the rest in reverse.
        folded = np.empty((*field.shape[:-1], half), complex)
        folded.real, folded.imag = field[..., :half], -field[..., half:]
        folded *= self.twist[:half] / 2
        folded = np.fft.fft(folded, norm="forward", out=folded)
        modes = np.empty_like(folded)
        modes[..., ::2], modes[..., 1::2] = folded[..., : (half + 1) // 2], folded[..., : (half - 1) // 2 : -1].conj()
        return modes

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

    def total(self, density: Array, rows: slice = slice(None)) -> Array:
        return self.dx * density.sum(axis=-1)

    def gradient_integrals_along(self, phi: Array, pi: Array) -> tuple[Array, Array]:
        """The integrals are summed over Fourier modes, which gives exactly what the scheme conserves."""
        modes, rates = self.field_modes(phi), self.modes(pi)
        weights, tilt = self.multiplicity * self.k, self.shift / self.period
        parts = np.ascontiguousarray(modes).view(float)
        gradient_squared = np.einsum("...k,k->...", parts * parts, np.repeat(weights * self.k, 2)) + tilt**2
        momentum = np.einsum("...k,k->...", (modes * rates.conj()).imag, weights) - tilt * rates[..., 0].real
        return self.period * gradient_squared, self.period * momentum

    def at_ends(self, phi: Array) -> tuple[Array, Array]:
        return phi[..., 0], self.right_edge(phi)

    @property
    def of_rates(self) -> "PeriodicAxis":
        return replace(self, shift=0.0) if self.shift else self

    def attrs(self) -> dict[str, Any]:
        return super().attrs() | {"wrap": self.periodicity, "shift": self.shift, "closed": int(self.closed)}

    def operator(self) -> Operator:
        if not can_fold(self.points):
            return self.library_operator()
        make = _folded_operator if self.points > _MOST_REMEMBERED else _remembered_operator
        return make(self.points, self.period, self.sign, self.shift)

    def library_operator(self) -> Operator:
        """By pocketfft, which takes any number of points."""
        from kgflow.grid.laplacian.periodic import make_operator

        return make_operator(
            self.points, self.period, self.sign, self.k, self.twist, self.ramp if self.shift else np.zeros(0)
        )

    def laplacian(self, phi: Array) -> Array:
        return self.synthesise(-(self.k**2) * self.field_modes(phi))

    def extend(self, phi: Array, count: int) -> Array:
        if 0 < count <= self.points:  # the same, but faster
            before, after = phi[..., -count:], phi[..., :count]
            if self.sign < 0 or self.shift:
                before, after = self.sign * before - self.shift, self.sign * after + self.shift
            return np.concatenate([before, phi, after], axis=-1, dtype=float)
        turns, index = np.divmod(np.arange(-count, self.points + count), self.points)
        return np.where(turns % 2, self.sign, 1) * phi[..., index] + turns * self.shift

    def extend_density(self, density: Array, count: int) -> Array:
        return density[..., np.arange(-count, self.points + count) % self.points]

    def blur(self, density: Array, width: float) -> Array:
        return gaussian_blur(density, self.dx, width)

    def interpolate(self, phi: Array, where: Array) -> Array:
        fine, margin = self.resampled(_FINER * self.points), 12
        stencil = Stencil.at(where, self.x[0] - margin * fine.dx, fine.dx, fine.points + 2 * margin, nodes=20)
        return stencil(fine.extend(self.refine(phi, fine.points), margin))

    def readings(self, rows: Array, at_ends: Array, where: Array) -> Iterator[Array]:
        yield from super().readings(rows, at_ends, where)
        rise = (at_ends[:, 1:] - at_ends[:, :1]) / self.period
        level = replace(self, sign=1, shift=0.0).interpolate(rows - rise * (self.x - self.x[0]), where)
        yield level + rise * (where - self.x[0])
        if self.sign < 0:
            yield self.interpolate(rows, where)

    def resampled(self, points: int) -> "PeriodicAxis":
        dx = self.period / points
        return PeriodicAxis(self.x[0] + dx * np.arange(points), dx, self.sign, self.shift)

    def spectrum(self, field: Array) -> Spectrum:
        return Spectrum(self.k, np.abs(self.field_modes(field)))

    def separation(self, start: Array, end: Array) -> Array:
        distance = end - start
        return distance - self.period * np.rint(distance / self.period)

    def _turns(self, path: Array) -> Array:
        return np.floor((path - self.x[0]) / self.period)

    def fold(self, path: Array) -> Array:
        return path - self.period * self._turns(path)

    def orientation(self, path: Array) -> Array:
        return np.where(self._turns(path) % 2, self.sign, 1)

    def right_edge(self, phi: Array) -> Array:
        """φ at x_max."""
        return phi[..., -1] if self.closed else self.sign * phi[..., 0] + self.shift


def _folded_operator(points: int, period: float, sign: int, shift: float) -> Operator:
    from kgflow.grid.laplacian.folded import make_operator

    orders = np.fft.fftfreq(points, 1 / points) + (sign < 0) / 2
    multiplier = Multiplier(-((2 * np.pi / period * orders) ** 2), is_antiperiodic=sign < 0)
    return make_operator(multiplier, shift * np.arange(points if shift else 0) / points)


_remembered_operator = lru_cache(maxsize=8)(_folded_operator)  # it holds no scratch space, so runs can share it


@lru_cache(maxsize=1024)
def fast_size(points: int) -> int:
    """The nearest multiple of 4 with no prime factor above 5. Others can be several times slower."""
    sizes = (4 * 2**a * 3**b * 5**c for a in range(24) for b in range(3) for c in range(5))
    return min(sizes, key=lambda size: (abs(size - points), -size))
