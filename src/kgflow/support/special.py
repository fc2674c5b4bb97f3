"""Functions that overflow if they are written plainly."""

import numpy as np

from kgflow.support.arrays import Array


def sech(x: Array) -> Array:
    decay = np.exp(-np.abs(x))
    return 2 * decay / (1 + decay * decay)


def logistic(s: Array) -> Array:
    return np.exp(-np.logaddexp(0, -s))
