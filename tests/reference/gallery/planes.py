"""Solitons in a plane."""

import numpy as np

from reference import solver
from reference.gallery.stepping import cell_centres, cell_laplacian, history, last_above, square_k_squared, steps


def ring():
    """Solved along the radius alone."""
    edges = np.linspace(0, 18, 1801)
    r = cell_centres(edges)
    start = 4 * np.arctan(np.sinh(6) / np.cosh(r))
    run = steps(start, 0 * r, lambda phi, t: cell_laplacian(phi, edges, dimensions=2) - np.sin(phi), 0.005)
    t, centre = history(run, 10, lambda phi, pi: phi[0])
    density = np.gradient(start, r) ** 2 / 2 + 1 - np.cos(start)
    return {"collapse": last_above(t, centre, np.pi), "energy": np.sum(2 * np.pi * r * density) * (r[1] - r[0])}


def vortices():
    x = solver.periodic_points(24, 160)
    across, along = np.meshgrid(x, x, indexing="ij")
    r_squared = across**2 + along**2
    pair = np.array([r_squared - 16, 8 * along * np.exp(-((r_squared / 200) ** 2))])
    start = pair / np.sqrt((r_squared - 16) ** 2 + pair[1] ** 2 + 128)
    k_squared = square_k_squared(x)

    def force(fields, t):
        return np.fft.irfft2(-k_squared * np.fft.rfft2(fields)) - fields * (np.sum(fields**2, axis=0) - 1)

    t, centre = history(steps(start, 0 * start, force, 0.05, damping=0.3), 10, lambda fields, rates: fields[0, 80, 80])
    return {"annihilation": last_above(t, -centre, 0)}
