"""Kinks on a line."""

import numpy as np

from reference import solver
from reference.gallery.stepping import cell_centres, cell_laplacian, history, layers, periodic_laplacian, steps

EDGE_WIDTH = 2e-5  # bisection stops at this width, and gives the middle


def critical_speed(escapes, slow, fast):
    assert escapes(fast) and not escapes(slow)
    while fast - slow > EDGE_WIDTH:
        middle = (slow + fast) / 2
        slow, fast = (slow, middle) if escapes(middle) else (middle, fast)
    return round((slow + fast) / 2, 5)


def pair_escapes(speed, antikink, slope, is_inside, free, spacing=0.25):
    """Whether a pair gets `free` from the centre after one meeting. `antikink` is the right one, at rest at 0."""
    x = solver.periodic_points(48, round(96 / spacing))
    gamma = 1 / np.sqrt(1 - speed**2)

    def pair(t):
        distance = 10 - speed * t
        return antikink(gamma * (x - distance)) + antikink(gamma * (-x - distance)) - antikink(-50.0)

    laplacian = periodic_laplacian(x)
    rate = (pair(1e-4) - pair(-1e-4)) / 2e-4
    meetings, were_apart = 0, True
    for _, phi, _ in steps(pair(0), rate, lambda phi, t: laplacian(phi) - slope(phi), spacing / 2, layers(x)):
        inside = x[is_inside(phi)]
        meetings += were_apart and not inside.size
        were_apart = inside.size > 0
        if meetings > 1:
            return False
        if meetings and were_apart and inside[-1] > free:
            return True


def phi6_collision():
    def slope(phi):
        square = phi * phi
        return phi * (1 - square) * (1 - 3 * square)

    def rising(x):
        return np.sqrt((1 + np.tanh(x)) / 2)

    def light_inside(speed):
        return pair_escapes(speed, rising, slope, lambda phi: phi < 0.5, free=9)

    def heavy_inside(speed):
        return pair_escapes(speed, lambda x: rising(-x), slope, lambda phi: np.abs(phi) > 0.5, free=7)

    return {
        "light_inside": critical_speed(light_inside, 0.044, 0.048),
        "heavy_inside": critical_speed(heavy_inside, 0.28, 0.3),
    }


def double_sine_gordon(r=1.0):
    mass = np.sqrt(1 + 4 * r)

    def antikink(x):
        return np.pi - 2 * np.arctan(np.sinh(mass * x) / mass)

    def slope(phi):
        return np.sin(phi) + 2 * r * np.sin(2 * phi)

    def escapes(speed):
        return pair_escapes(speed, antikink, slope, lambda phi: np.abs(phi) > np.pi, free=6, spacing=0.125)

    x = solver.periodic_points(20, 400)
    curvature = np.cos(antikink(x)) + 4 * r * np.cos(2 * antikink(x))
    levels = np.linalg.eigvalsh(np.diag(curvature) - periodic_laplacian(x)(np.eye(len(x))))
    return {"shape_mode": levels[1], "critical_speed": critical_speed(escapes, 0.1914, 0.192)}


def impurity():
    x = solver.periodic_points(30, 600)
    ramp = 2 * np.pi * x / 60  # takes the kink's step out of the field that is transformed
    depth = 1 - 1.4 / np.cosh(x / 0.25) ** 2
    laplacian = periodic_laplacian(x)

    def force(phi, t):
        return laplacian(phi - ramp) - depth * np.sin(phi)

    def passes(speed):
        gamma = 1 / np.sqrt(1 - speed**2)
        phi, pi = 4 * np.arctan(np.exp(gamma * (x + 12))), -2 * speed * gamma / np.cosh(gamma * (x + 12))
        furthest = -12
        for _, field, _ in steps(phi, pi, force, 0.08, layers(x, width=12)):
            position = x[np.argmax(field > np.pi)]
            furthest = max(furthest, position)
            if position > 7:
                return True
            if furthest > 3 and position < furthest - 0.5:
                return False

    return {"critical_speed": critical_speed(passes, 0.225, 0.23)}


def wobble():
    """The largest swing of the shape mode's coordinate, early and late."""
    x = solver.periodic_points(80, 640)
    kink = np.tanh(x / np.sqrt(2))
    mode = (9 / 8) ** 0.25 * kink / np.cosh(x / np.sqrt(2))
    laplacian = periodic_laplacian(x)
    run = steps(
        kink + 0.6 * mode, 0 * x, lambda phi, t: laplacian(phi - x / 80) - solver.phi4_slope(phi), 0.02, layers(x, 40)
    )
    t, swing = history(run, 400, lambda phi, pi: np.sum((phi - kink) * mode) * (x[1] - x[0]))
    return {"early": swing[(t > 90) & (t < 100)].max(), "late": swing[t > 390].max()}


def junction():
    edges = np.linspace(-10, 10, 801)
    x = cell_centres(edges)

    def force(phi, t):
        return cell_laplacian(phi, edges, edge_slope=2.5 * np.tanh(t / 20) ** 4) - np.sin(phi)

    _, across = history(steps(0 * x, 0 * x, force, 0.025, damping=0.5), 200, lambda phi, pi: phi[-1] - phi[0])
    half_cells = 2.5 * (edges[1] - edges[0])  # the outermost points lie half a cell inside the walls
    return {"flux": (across[-1] + half_cells) / (2 * np.pi)}
