"""Means over random runs, and the scatter of one run. The random numbers are not kgflow's, so only means compare."""

import numpy as np

from reference import solver
from reference.gallery.stepping import periodic_laplacian, square_k_squared


def mean_and_scatter(name, samples):
    return {name: np.mean(samples), f"{name}_scatter": np.std(samples, ddof=1)}


def kinks_after_quench(tau, random, runs=32, temperature=1e-4, dt=0.1):
    """Langevin steps with α = 1, while the mass squared falls from 1 to −1 and then rests for a time of 20."""
    x = solver.periodic_points(512, 2048)
    laplacian = periodic_laplacian(x)
    phi = pi = np.zeros((runs, len(x)))
    decay = np.exp(-dt)
    kick = np.sqrt((1 - decay**2) * temperature / (x[1] - x[0]))
    for t in dt * np.arange(round((2 * tau + 20) / dt)):
        pi = pi + dt * (laplacian(phi) - phi * (max(1 - t / tau, -1) + phi * phi))
        phi = phi + dt / 2 * pi
        pi = decay * pi + kick * random.standard_normal(pi.shape)
        phi = phi + dt / 2 * pi
    return np.sum(phi * np.roll(phi, 1, axis=1) < 0, axis=1)


def quench():
    random = np.random.default_rng(1)
    found = {}
    for tau in (8, 32, 128):
        found |= mean_and_scatter(f"tau_{tau}", kinks_after_quench(tau, random))
    return found


def boundary_lengths(random, dt=0.1):
    """The energy over a wall's tension, at t = 15 and 60."""
    x = solver.periodic_points(48, 192)
    k_squared = square_k_squared(x)
    phi = np.fft.irfft2(np.exp(-k_squared / 4) * np.fft.rfft2(random.standard_normal((len(x), len(x)))))
    phi, pi = 0.1 * phi / np.sqrt(np.mean(phi**2)), 0 * phi
    laplacian, lengths = np.fft.irfft2(-k_squared * np.fft.rfft2(phi)), []
    for count in range(1, round(60 / dt) + 1):
        pi = np.exp(-dt / 2) * pi + dt / 2 * (laplacian - solver.phi4_slope(phi))
        phi = phi + dt * pi
        laplacian = np.fft.irfft2(-k_squared * np.fft.rfft2(phi))
        pi = np.exp(-dt / 2) * (pi + dt / 2 * (laplacian - solver.phi4_slope(phi)))
        if count in (round(15 / dt), round(60 / dt)):
            energy = np.sum(pi**2 / 2 - phi * laplacian / 2 + solver.phi4_potential(phi)) * (x[1] - x[0]) ** 2
            lengths.append(energy / (2 * np.sqrt(2) / 3))
    return lengths


def domain_boundaries():
    random = np.random.default_rng(1)
    early, late = np.transpose([boundary_lengths(random) for _ in range(32)])
    return mean_and_scatter("early", early) | mean_and_scatter("late", late)
