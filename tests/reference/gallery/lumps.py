"""Oscillons and Q-balls."""

import numpy as np

from reference import solver
from reference.gallery.stepping import history, last_above, layers, periodic_laplacian, steps


def oscillon():
    """φ(0) at the end, which holds the phase after 24 periods, and at its deepest dip after t = 100."""
    x = solver.periodic_points(100, 800)
    laplacian = periodic_laplacian(x)
    run = steps(
        1 - 0.7 * np.exp(-((x / 2.5) ** 2)), 0 * x, lambda phi, t: laplacian(phi) - solver.phi4_slope(phi), 0.01
    )
    t, centre = history(run, 120, lambda phi, pi: phi[400] - 1)
    return {"final": 1 + centre[-1], "dip": 1 + centre[t > 100].min()}


def ball_steps(radii, half, spacing, dt):
    """r, and the run.

    In three dimensions u = r(φ + 1) obeys the equation of a line, and is odd. All beyond r = 24 absorbs.
    """
    points, width = round(2 * half / spacing), half - 24
    r = solver.periodic_points(half, points) + spacing / 2
    laplacian = periodic_laplacian(r)

    def force(u, t):
        rise = u / r
        push = laplacian(u) - u * (rise - 1) * (rise - 2)
        return (push - push[:, ::-1]) / 2  # rounding would break the oddness

    start = np.array([2 * r * np.exp(-((r / radius) ** 2)) for radius in radii])
    return r, steps(start, 0 * start, force, dt, layers(r, width) * 7 / width)


def lifetimes(radii, end, half, spacing, dt):
    r, run = ball_steps(radii, half, spacing, dt)
    centre = len(r) // 2

    def at_origin(u, rate):
        return np.abs(9 * u[:, centre] / r[centre] - u[:, centre + 1] / r[centre + 1]) / 8

    t, swings = history(run, end, at_origin)
    return {f"radius_{radius}": last_above(t, swing, 0.5) for radius, swing in zip(radii, swings.T, strict=True)}


def oscillon_energy():
    """The energy within r = 12."""
    r, run = ball_steps([2.4], 512, 1 / 4, 0.1)

    def energy(u, rate):
        slope = np.fft.irfft(1j * solver.wavenumbers(r) * np.fft.rfft(u[0])) - u[0] / r
        density = rate[0] ** 2 / 2 + slope**2 / 2 + r**2 * solver.phi4_potential(u[0] / r - 1)
        return 4 * np.pi * np.sum(density[(r > 0) & (r < 12)]) * (r[1] - r[0])

    t, energies = history(run, 2500, energy)
    found = {f"t_{time}": np.interp(time, t, energies) for time in (200, 1500)}
    return found | {"falls_below_20": t[np.argmax(energies < 20)]}


def spherical_oscillon():
    return lifetimes((2.0, 2.2), 40, 96, 1 / 8, 0.02) | lifetimes((2.4, 2.7, 3.0, 4.0), 6400, 512, 1 / 3, 0.2)


def q_balls(omega=0.96, speed=0.28):
    """The charge that is right of x = 0 after two Q-balls meet a quarter of a turn out of phase."""
    x = solver.periodic_points(100, 800) + 0.125
    eta, gamma = np.sqrt(1 - omega**2), 1 / np.sqrt(1 - speed**2)

    def ball(position, u, t):
        place, time = gamma * (x - position - u * t), gamma * (t - u * (x - position))
        return np.sqrt(2) * eta / np.cosh(eta * place) * np.exp(1j * omega * time)

    def pair(t):
        both = ball(-30, speed, t) + 1j * ball(30, -speed, t)
        return np.array([both.real, both.imag])

    laplacian = periodic_laplacian(x)

    def force(fields, t):
        return laplacian(fields) - fields * (1 - np.sum(fields**2, axis=0))

    def charge_on_the_right(fields, rates):
        return np.sum((fields[0] * rates[1] - fields[1] * rates[0])[x > 0]) * (x[1] - x[0])

    rates = (pair(1e-5) - pair(-1e-5)) / 2e-5
    _, charges = history(steps(pair(0), rates, force, 0.05), 200, charge_on_the_right)
    return {"right": charges[-1]}
