"""The box's compiled Laplacian, against exact derivatives and against each line's own operator."""

import ctypes
from itertools import product

import numpy as np
import pytest

from kgflow.grid.bounded import Boundary, BoundedAxis, cell_centres
from kgflow.grid.laplacian.box import make_operators
from kgflow.grid.periodic import PeriodicAxis
from kgflow.jit.threads import ThreadPool

LENGTH = 7.0
PERIODICITIES = {"periodic": {}, "antiperiodic": {"sign": -1}, "shifted": {"shift": 2.5}}
BOUNDARIES = [Boundary(fixed, smooth) for fixed, smooth in product((False, True), repeat=2)]
Laplacian = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 5)


def ring(points, wrap="periodic"):
    return PeriodicAxis(LENGTH * np.arange(points) / points, LENGTH / points, **PERIODICITIES[wrap])


def walled(points, left, right):
    return BoundedAxis(cell_centres(0, LENGTH, points), LENGTH / points, (left, right))


def apply(operator, phi, out, walls):
    Laplacian(operator.address)(
        phi.ctypes.data, out.ctypes.data, phi.size, walls.ctypes.data, operator.data.ctypes.data
    )
    return out


def in_box(axes, phi, walls, threads=1):
    crew, out = ThreadPool(threads), np.full_like(phi, np.nan)
    operators = make_operators(axes, crew)
    crew.run(lambda rank: apply(operators[rank], phi, out, walls), len(operators))
    return out


def line_by_line(axes, phi, walls):
    def along(index):
        operator, own = axes[index].operator(), walls[2 * index :]
        return np.apply_along_axis(lambda line: apply(operator, line.copy(), np.empty(len(line)), own), index, phi)

    return sum(map(along, range(len(axes))))


def assert_agrees(*axes):
    random = np.random.default_rng(0)
    phi, walls = random.normal(size=[axis.points for axis in axes]), random.normal(size=2 * len(axes))
    found, expected = in_box(axes, phi, walls), line_by_line(axes, phi, walls)
    assert np.abs(found - expected).max() < 1e-13 * np.abs(expected).max()
    for threads in (2, 3):
        assert np.array_equal(in_box(axes, phi, walls, threads), found)


@pytest.mark.parametrize("wrap", PERIODICITIES)
@pytest.mark.parametrize("points", [2, 4, 9, 14, 17, 30, 32, 64, 75, 360])
def test_rings_of_any_size(points, wrap):
    assert_agrees(ring(points, wrap), ring(43))
    assert_agrees(ring(20), ring(points, wrap))


@pytest.mark.parametrize(("left", "right"), list(product(BOUNDARIES, repeat=2)))
def test_walls_of_any_kind(left, right):
    assert_agrees(walled(32, left, right), walled(45, right, left))
    assert_agrees(walled(37, left, right), walled(50, left, right))


def test_volumes():
    assert_agrees(ring(10, "shifted"), walled(36, *BOUNDARIES[1:3]), ring(12, "antiperiodic"))
    assert_agrees(walled(32, *BOUNDARIES[2:]), ring(7), walled(33, *BOUNDARIES[:2]))
    assert_agrees(ring(2), ring(16), ring(40))


def test_a_product_of_waves_is_an_eigenfunction():
    axes = ring(24), ring(20, "antiperiodic"), walled(40, Boundary(True, True), Boundary(False, True))
    x, y, z = np.meshgrid(*(axis.x for axis in axes), indexing="ij")
    k = np.pi / LENGTH * np.array([6, 5, 3.5])
    phi = np.cos(k[0] * x + 1) * np.sin(k[1] * y + 2) * np.sin(k[2] * z)
    assert np.abs(in_box(axes, phi, np.zeros(6)) + k @ k * phi).max() < 1e-11
