"""φ_tt = F(φ, t) − σφ_t for any F, and two ways to take ∇²."""

import numpy as np

from reference import solver


def steps(phi, pi, force, dt, damping=0.0):
    """Yield t, φ and φ_t after each fourth-order step, without end. The damping's share is of second order."""
    kicks, drifts = solver.KICKS["rkn4"], solver.DRIFTS["rkn4"]
    half_decay = np.exp(-damping * dt / 2)
    t, push = 0.0, force(phi, 0.0)
    while True:
        pi = half_decay * pi + kicks[0] * dt * push
        for drift, kick in zip(drifts, kicks[1:], strict=True):
            t += drift * dt
            phi = phi + drift * dt * pi
            push = force(phi, t)
            pi = pi + kick * dt * push
        pi = half_decay * pi
        yield t, phi, pi


def history(run, end, read):
    """The times up to `end`, and `read(φ, φ_t)` at each."""
    times, values = [], []
    for t, phi, pi in run:
        if t > end + 1e-6:
            return np.array(times), np.array(values)
        times.append(t)
        values.append(read(phi, pi))


def last_above(times, signal, level):
    j = np.flatnonzero(signal > level)[-1]
    return np.interp(level, signal[[j + 1, j]], times[[j + 1, j]])


def layers(x, width=20):
    """σ, which absorbs waves at both ends of a ring about x = 0."""
    return 2 * np.clip((np.abs(x) + x[0] + width) / width, 0, 1) ** 2


def periodic_laplacian(x):
    minus_k_squared = -(solver.wavenumbers(x) ** 2)
    return lambda phi: np.fft.irfft(minus_k_squared * np.fft.rfft(phi))


def square_k_squared(x):
    """|k|² of each mode of a real field on the periodic square x × x."""
    along = solver.wavenumbers(x)
    across = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])
    return across[:, None] ** 2 + along**2


def cell_centres(edges):
    return (edges[1:] + edges[:-1]) / 2


def cell_laplacian(phi, edges, dimensions=1, edge_slope=0.0):
    """Second-order finite volumes, on a line or a radius, with the given slope at both ends."""
    slope = np.concatenate([[edge_slope], np.diff(phi) / (edges[1] - edges[0]), [edge_slope]])
    return np.diff(edges ** (dimensions - 1) * slope) / np.diff(edges**dimensions / dimensions)
