"""Q-balls and bubbles in a plane, from radial profiles that SciPy's boundary-value solver finds."""

import numpy as np
from scipy import integrate

from reference import solver
from reference.gallery.stepping import history, square_k_squared, steps


def profile(force, guess, dimensions):
    """The solution of ∇²f = force(f) that decays, as a function that gives f and f′."""
    r = np.linspace(0, 40, 2001)
    solved = integrate.solve_bvp(
        lambda r, y: [y[1], force(y[0])],
        lambda centre, edge: [centre[1], edge[0]],
        r,
        [guess(r), np.gradient(guess(r), r)],
        S=np.diag([0, 1 - dimensions]),
        tol=1e-9,
        max_nodes=10**6,
    )
    assert solved.success
    return lambda radius: solved.sol(np.minimum(radius, 40))


def q_balls_2d():
    omega, speed, x = 0.8, 0.25, solver.periodic_points(40, 320)
    across, along = np.meshgrid(x, x, indexing="ij")
    shape = profile(lambda f: (1 - omega**2) * f - 2 * f**3 + 1.5 * f**5, lambda r: 1 / (1 + np.exp(r - 3)), 2)
    gamma, phi, pi = 1 / np.sqrt(1 - speed**2), 0, 0
    for side, phase in ((1, 0), (-1, np.pi / 2)):
        ahead = gamma * (side * across + 12)
        radius = np.hypot(ahead, along) + 1e-300
        (f, slope), turn = shape(radius), np.exp(1j * (phase - omega * speed * ahead))
        phi, pi = phi + f * turn, pi + gamma * (1j * omega * f - speed * slope * ahead / radius) * turn
    odd = np.arange(1, len(x) // 2, 2)[:, None]
    step = 0.5 + 2 / np.pi * np.sum(np.sin(odd * np.pi * x / 40) / odd, axis=0)  # its Fourier series integrates exactly
    k_squared, right = square_k_squared(x), step[:, None] * (x[1] - x[0]) ** 2

    def force(fields, t):
        s = np.sum(fields**2, axis=0)
        return np.fft.irfft2(-k_squared * np.fft.rfft2(fields)) - fields * (1 - 2 * s + 1.5 * s**2)

    run = steps(np.array([phi.real, phi.imag]), np.array([pi.real, pi.imag]), force, 0.1)
    _, charge = history(run, 70, lambda fields, rates: np.sum(right * (fields[0] * rates[1] - fields[1] * rates[0])))
    return {"charge": np.sum((phi.conj() * pi).imag) * (x[1] - x[0]) ** 2, "right": charge[-1]}


def bubbles():
    def slope(phi):
        return phi - 1.5 * phi**2 + 0.4 * phi**3

    shapes = {n: profile(slope, lambda r, n=n: 2.85 / (1 + np.exp(r - 1.9 * (n - 1))), n) for n in (3, 4)}
    r, x = np.linspace(0, 40, 40001), solver.periodic_points(40, 400)
    across, along = np.meshgrid(x, x, indexing="ij")
    start, k_squared = sum(shapes[3](np.hypot(across - centre, along))[0] for centre in (-12, 12)), square_k_squared(x)
    run = steps(start, 0 * start, lambda phi, t: np.fft.irfft2(-k_squared * np.fft.rfft2(phi)) - slope(phi), 0.02)
    t, middle = history(run, 12, lambda phi, pi: phi[200, 200])
    j = np.argmax(middle > 1.5)
    return {
        "action": 2 * np.pi**2 * integrate.simpson(r**3 * shapes[4](r)[1] ** 2, x=r) / 4,
        "collision": np.interp(1.5, middle[j - 1 : j + 1], t[j - 1 : j + 1]),
    }
