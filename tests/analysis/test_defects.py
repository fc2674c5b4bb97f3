"""Walls, vortices, strings and lumps, against geometry and Rice's formulas for Gaussian fields."""

import numpy as np
import pytest
from helpers import scenario
from scipy.spatial.transform import Rotation

import kgflow
from kgflow.analysis import measure_curves, measure_table, power_spectrum
from kgflow.studies.measures.lump_catalogue import lump_catalogue

WALLS, VORTICES = {"formula": "phi", "over": "walls"}, {"formula": "phi + i*psi", "over": "vortices"}


def first_snapshot(initial, axes, half, points, boundary="periodic", **rest):
    grid = {f"{name}_{end}": side * half for name in "xyz"[:axes] for end, side in (("min", -1), ("max", 1))}
    grid |= {"points": points, "boundary": boundary}
    fields = rest.get("fields", ["phi"])
    potential = {"type": "formula", "V": "+".join(f"{name}^2/2" for name in fields)}
    config = {"potential": potential, "initial": initial, "grid": grid, "time": {"end": 1e-3, "snapshots": 2}}
    return kgflow.simulate(config | {"solver": {"integrator": "verlet"}} | rest).isel(t=[0])


def read(result, measure):
    return measure_table(result, {"m": measure}, "off")["value"].item()


@pytest.fixture(scope="module")
def empty():
    """A formula of the coordinates alone can then stand for any field."""
    return {axes: first_snapshot({"type": "formula", "phi": 0}, axes, 8, 32) for axes in (2, 3)}


@pytest.mark.parametrize(("axes", "exact"), [(2, 2 * np.pi * 4), (3, 4 * np.pi * 16)])
def test_a_circle_and_a_sphere(axes, exact):
    squared = "+".join(f"({name} - {centre})^2" for name, centre in zip("xyz"[:axes], (0.3, -0.9, 0), strict=False))
    result = first_snapshot({"type": "formula", "phi": f"exp(-({squared})/4) - exp(-4)"}, axes, 10, 40)
    assert read(result, WALLS) == pytest.approx(exact, rel=3e-3)
    assert read(result, WALLS | {"region": {"x": [0.3, None]}}) == pytest.approx(exact / 2, rel=3e-3)


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_a_loop_of_string_and_a_disc_of_wall_in_any_orientation(empty, seed):
    normal = [0, 0, 1] if seed is None else Rotation.random(rng=seed).apply([0, 0, 1])
    height = "({}*x + {}*y + {}*z)".format(*normal)
    loop = {"formula": f"tanh(sqrt(x^2 + y^2 + z^2) - 4) + i*tanh{height}", "over": "vortices"}
    assert read(empty[3], loop) == pytest.approx(8 * np.pi, rel=3e-3)
    assert read(empty[3], {"formula": height, "over": "walls", "region": {"r": [0, 5]}}) == pytest.approx(
        25 * np.pi, rel=3e-3
    )


def test_defects_on_grid_lines_and_on_a_periodic_boundary_count_once():
    initial = {"type": "formula", "phi": "sin(pi*x/4)", "psi": "sin(pi*y/8)"}
    result = first_snapshot(initial, 2, 8, 16, fields=["phi", "psi"])
    assert read(result, WALLS) == pytest.approx(4 * 16, rel=1e-9)
    assert read(result, VORTICES) == 8 and read(result, VORTICES | {"region": {"r": [1, 5]}}) == 2


def test_a_vortex_counts_by_its_winding(empty):
    assert read(empty[2], {"formula": "(x + i*y)^2 * (x - 3 - i*y)", "over": "vortices"}) == 3


def test_neither_a_dirichlet_boundary_nor_rounding_in_a_tail_is_a_wall():
    mode = first_snapshot({"type": "formula", "phi": "sin(pi*x/8)*cos(pi*y/16)"}, 2, 8, 32, "dirichlet")
    assert read(mode, WALLS) == pytest.approx(16, rel=5e-3)
    assert read(first_snapshot({"type": "formula", "phi": "exp(-x^2 - y^2)"}, 2, 10, 96), WALLS) == 0


def test_zeros_are_points_on_a_line_and_spheres_on_a_radial_grid():
    pair = kgflow.simulate(scenario("phi4", {"type": "kink_antikink", "velocity": 0.1}, 30, 256, end=1))
    assert set(measure_curves(pair, {"m": WALLS})["value"]) == {2}
    grid = {"geometry": "radial", "dimensions": 3, "r_max": 20, "points": 128}
    ball = kgflow.simulate(
        scenario("phi4", {"type": "formula", "phi": "tanh(r^2/6 - 6)"}, end=0.1) | {"grid": grid | {"points": 256}}
    )
    assert read(ball.isel(t=[0]), WALLS) == pytest.approx(4 * np.pi * 36, rel=1e-4)


@pytest.mark.parametrize(
    ("axes", "half", "points", "densities"),
    [(2, 60, 320, (1 / 2, 1 / (2 * np.pi))), pytest.param(3, 12, 64, (2 / np.pi, 1 / np.pi), marks=pytest.mark.slow)],
)
def test_a_gaussian_field_has_rices_densities(axes, half, points, densities):
    result = first_snapshot({"type": "random", "correlation_length": 1}, axes, half, points, fields=["phi", "psi"])
    found = [read(result, measure) / (2 * half) ** axes for measure in (WALLS, VORTICES)]
    assert found == pytest.approx(densities, rel=0.03)


@pytest.mark.parametrize(("axes", "points"), [(1, 96), (2, 96), pytest.param(3, 72, marks=pytest.mark.slow)])
def test_the_catalogue_of_two_gaussians_of_which_one_lies_across_the_boundary(axes, points):
    across = "".join(f" - {name}^2/4" for name in "yz"[: axes - 1])
    bumps = [f"{height}*exp(-(x - {x})^2/4{across})" for height, x in ((2, -0.7), (1, 11.6), (1, -12.4))]
    result = first_snapshot({"type": "formula", "phi": " + ".join(bumps)}, axes, 12, points)
    lumps = {"m": {"formula": "phi", "over": "lumps", "threshold": 0.5}}
    table, radii = lump_catalogue(result, lumps), 2 * np.sqrt(np.log([4, 2]))
    assert read(result, lumps["m"]) == len(table) == 2
    assert table["x"].tolist() == pytest.approx([-0.7, 11.6], abs=5e-3)
    assert table["peak"].tolist() == pytest.approx([2, 1], rel=1e-3)
    area = [2, 2 * np.pi, 4 * np.pi][axes - 1]
    assert table["size"].tolist() == pytest.approx(area / axes * radii**axes, rel=0.015)
    r = np.linspace(0, radii[0], 2001)
    energy = np.trapezoid(area * r ** (axes - 1) * 2 * np.exp(-(r**2) / 2) * (1 + r**2 / 4), r)
    assert table["energy"][0] == pytest.approx(energy, rel=0.015)


def test_a_line_has_a_power_spectrum():
    table = power_spectrum(first_snapshot({"type": "formula", "phi": "1 + 2*cos(pi*x/2)"}, 1, 8, 32))
    strong = table[table["power"] > 1e-20]
    assert strong[["k", "power"]].to_numpy() == pytest.approx(np.array([[0, 1], [np.pi / 2, 2]]))
