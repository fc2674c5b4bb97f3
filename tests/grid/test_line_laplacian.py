"""The compiled Laplacian of a line, against the exact derivative of a sum of waves."""

import ctypes

import numpy as np
import pytest

from kgflow.grid.periodic import PeriodicAxis

LENGTH = 7.0
Laplacian = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 5)


# Every radix of the folded transform, with odd and even counts of rows; then lengths that it cannot take.
@pytest.mark.parametrize("points", [16, 24, 32, 40, 64, 72, 120, 128, 200, 256, 360, 1000, 1024, 4096, 8, 20, 56, 101])
@pytest.mark.parametrize(("sign", "shift"), [(1, 0.0), (-1, 0.0), (1, 2.5)])
def test_every_wave_that_the_grid_holds(points, sign, shift):
    x, random = LENGTH * np.arange(points) / points, np.random.default_rng(points)
    k = 2 * np.pi / LENGTH * (np.arange(points // 2) + (sign < 0) / 2)
    waves = random.normal(size=len(k)) * np.cos(np.outer(x, k) + random.uniform(0, 7, len(k)))
    phi, found = waves.sum(axis=1) + shift * x / LENGTH, np.full(points, np.nan)
    operator = PeriodicAxis(x, LENGTH / points, sign, shift).operator()
    Laplacian(operator.address)(phi.ctypes.data, found.ctypes.data, points, 0, operator.data.ctypes.data)
    exact = -waves @ k**2
    assert np.abs(found - exact).max() < 1e-11 * np.abs(exact).max()
