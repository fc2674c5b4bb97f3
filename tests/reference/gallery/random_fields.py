"""Means over random runs, and the scatter of one run. The random numbers are not kgflow's, so only means compare."""

from itertools import count

import numpy as np

from reference import solver
from reference.gallery.stepping import periodic_laplacian, square_k_squared

RUNS = 128


def mean_and_scatter(name, samples):
    return {name: np.mean(samples), f"{name}_scatter": np.std(samples, ddof=1)}


def langevin(x, slope, temperature, runs, random, dt):
    """Yield t and φ after each step with α = 1, without end. `slope` is V′(φ, t)."""
    laplacian = periodic_laplacian(x)
    phi = pi = np.zeros((runs, len(x)))
    decay = np.exp(-dt)
    kick = np.sqrt((1 - decay**2) * temperature / (x[1] - x[0]))
    for step in count():
        pi = pi + dt * (laplacian(phi) - slope(phi, step * dt))
        phi = phi + dt / 2 * pi
        pi = decay * pi + kick * random.standard_normal(pi.shape)
        phi = phi + dt / 2 * pi
        yield (step + 1) * dt, phi


def kinks_after_quench(tau, random):
    """The mass squared falls from 1 to −1, and then rests for a time of 20."""
    run = langevin(
        solver.periodic_points(512, 2048),
        lambda phi, t: phi * (max(1 - t / tau, -1) + phi * phi),
        1e-4,
        RUNS,
        random,
        0.1,
    )
    phi = next(phi for t, phi in run if t > 2 * tau + 19.99)
    return np.sum(phi * np.roll(phi, 1, axis=1) < 0, axis=1)


def quench():
    random = np.random.default_rng(1)
    found = {}
    for tau in (8, 32, 128):
        # The example's line is four times as long, and its parts are independent.
        counts = kinks_after_quench(tau, random)
        found |= {f"tau_{tau}": 4 * np.mean(counts), f"tau_{tau}_scatter": 2 * np.std(counts, ddof=1)}
    return found


def false_vacuum(runs=4000, end=100):
    """The decays over the time waited.

    Beyond |φ| = 4 the force is held, so that a run that has decayed stays finite.
    """

    def slope(phi, t):
        held = np.clip(phi, -4, 4)
        return held - held * held * held

    waited, decayed = np.zeros(runs), np.zeros(runs, bool)
    for t, phi in langevin(solver.periodic_points(32, 128), slope, 0.15, runs, np.random.default_rng(1), 0.05):
        waited[~decayed] = t
        decayed |= np.abs(phi).max(axis=1) > 3
        if t > end - 1e-6:
            return {"rate": decayed.sum() / waited.sum(), "decayed": decayed.mean()}


def wall_lengths(random, dt=0.1):
    """Against time. Walls of random directions cross 4/π links of the grid in each spacing of their length."""
    x = solver.periodic_points(96, 384)
    k_squared = square_k_squared(x)
    phi = np.fft.irfft2(np.exp(-k_squared / 4) * np.fft.rfft2(random.standard_normal((len(x), len(x)))))
    phi, pi = 0.1 * phi / np.sqrt(np.mean(phi**2)), 0 * phi
    laplacian, lengths = np.fft.irfft2(-k_squared * np.fft.rfft2(phi)), []
    for _ in range(round(60 / dt)):
        pi = np.exp(-dt / 2) * pi + dt / 2 * (laplacian - solver.phi4_slope(phi))
        phi = phi + dt * pi
        laplacian = np.fft.irfft2(-k_squared * np.fft.rfft2(phi))
        pi = np.exp(-dt / 2) * (pi + dt / 2 * (laplacian - solver.phi4_slope(phi)))
        lengths.append(np.pi / 4 * (x[1] - x[0]) * sum(np.sum(phi * np.roll(phi, 1, axis) < 0) for axis in (0, 1)))
    return dt * np.arange(1, len(lengths) + 1), np.array(lengths)


def domain_walls():
    random = np.random.default_rng(1)
    runs = [wall_lengths(random) for _ in range(32)]
    log_t = np.linspace(np.log(10), np.log(60), 100)
    exponents = [np.polyfit(log_t, np.interp(log_t, np.log(t), np.log(lengths)), 1)[0] for t, lengths in runs]
    return mean_and_scatter("length", [lengths[-1] for _, lengths in runs]) | mean_and_scatter("exponent", exponents)
