"""φ_tt = φ_xx − V′(φ) − σ(x) φ_t on a ring, written to be read and not to be fast.

The steps are the Runge–Kutta–Nyström splittings of Blanes and Moan, J. Comput. Appl. Math. 142 (2002) 313.
"""

import numpy as np


def with_middle_entry(outer):
    """The palindrome that starts with `outer`, has one more entry in its middle, and sums to 1."""
    return [*outer, 1 - 2 * sum(outer), *reversed(outer)]


def with_middle_pair(outer):
    """The same, with two equal entries in its middle."""
    middle = 0.5 - sum(outer)
    return [*outer, middle, middle, *reversed(outer)]


KICKS = {
    "rkn4": with_middle_entry([0.0829844064174052, 0.396309801498368, -0.0390563049223486]),
    "rkn6": with_middle_pair(
        [0.0414649985182624, 0.198128671918067, -0.0400061921041533, 0.0752539843015807, -0.0115113874206879]
    ),
}
DRIFTS = {
    "rkn4": with_middle_pair([0.245298957184271, 0.604872665711080]),
    "rkn6": with_middle_entry(
        [0.123229775946271, 0.290553797799558, -0.127049212625417, -0.246331761062075, 0.357208872795928]
    ),
}


def periodic_points(half, points):
    """Equally spaced points on [−half, half). With an even count, the middle one is x = 0."""
    return np.linspace(-half, half, points, endpoint=False)


def wavenumbers(x):
    return 2 * np.pi * np.fft.rfftfreq(len(x), (x[-1] - x[0]) / (len(x) - 1))


def steps(x, phi, pi, slope, dt, method="rkn6", damping=0.0):
    """Yield t and φ after each step, without end. `slope` is V′, and `damping` is σ."""
    minus_k_squared = -(wavenumbers(x) ** 2)
    half_decay = np.exp(-damping * dt / 2)

    def force(phi):
        return np.fft.irfft(minus_k_squared * np.fft.rfft(phi), len(x)) - slope(phi)

    count = 0
    while True:
        pi = half_decay * pi + KICKS[method][0] * dt * force(phi)
        for drift, kick in zip(DRIFTS[method], KICKS[method][1:], strict=True):
            phi = phi + drift * dt * pi
            pi = pi + kick * dt * force(phi)
        pi = half_decay * pi
        count += 1
        yield count * dt, phi


def fields_at(times, x, phi, pi, slope, dt, method="rkn6"):
    """φ(t, x) at rising times, each of them a whole number of steps."""
    found = []
    for t, field in steps(x, phi, pi, slope, dt, method):
        if abs(t - times[len(found)]) < dt / 2:
            found.append(field)
        if len(found) == len(times):
            return np.array(found)


def energy(x, phi, pi, potential):
    gradient = np.fft.irfft(1j * wavenumbers(x) * np.fft.rfft(phi), len(x))
    return np.sum(pi**2 / 2 + gradient**2 / 2 + potential(phi)) * (x[1] - x[0])


def phi4_potential(phi):
    return (phi**2 - 1) ** 2 / 4


def phi4_slope(phi):
    return phi * (phi**2 - 1)


def phi4_pair(x, speed, separation=20):
    """φ and φ_t of a kink and an antikink that approach each other. φ is +1 between them, and −1 outside."""
    steepness = 1 / np.sqrt(2 * (1 - speed**2))
    kink = np.tanh(steepness * (x + separation / 2))
    antikink = -np.tanh(steepness * (x - separation / 2))
    return kink + antikink - 1, -speed * steepness * (2 - kink**2 - antikink**2)
