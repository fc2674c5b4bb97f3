"""A kink in the Frenkel–Kontorova chain, by dense linear algebra."""

import numpy as np
from scipy import optimize

SITES = np.arange(-40, 41)
SPRINGS = 2 * np.eye(len(SITES)) - np.eye(len(SITES), k=1) - np.eye(len(SITES), k=-1)
SPRINGS[0, 0] = SPRINGS[-1, -1] = 1


def chain():
    def lowest(u):
        return np.linalg.eigvalsh(SPRINGS + np.diag(np.cos(u)))[0]

    def held(middle):
        """The chain, and the force f at which its middle site is in balance at this value."""
        found = optimize.root(
            lambda y: np.append(SPRINGS @ y[:-1] + np.sin(y[:-1]) - y[-1], y[40] - middle),
            np.append(4 * np.arctan(np.tan(middle / 4) * np.exp(SITES)), 0),
            tol=1e-13,
        )
        return found.x[:-1], found.x[-1]

    between = optimize.brentq(lambda middle: held(middle)[1], 1.8, 2.6, xtol=1e-14)
    values = {"depinning": -optimize.minimize_scalar(lambda middle: -held(middle)[1], bounds=(between, np.pi)).fun}
    for name, middle in (("between", between), ("on", np.pi)):
        u, _ = held(middle)
        values |= {f"energy_{name}": np.sum(np.diff(u) ** 2) / 2 + np.sum(1 - np.cos(u)), f"mode_{name}": lowest(u)}
    return values
