"""Boundary values that vary along the boundary, Robin boundaries, and initial conditions that miss a boundary."""

import numpy as np
import pytest
from boxes.squares import run, scenario, square

import kgflow
from kgflow.analysis import check_health, measure_table

LINE_SOLITON = {"type": "formula", "phi": "4 * arctan(exp(x + y))", "pi": "-2 * sech(x + y)"}
ON_THE_SIDES = {
    "neumann": {"type": "neumann", "value": "2 * sech(x + y - t)"},
    "dirichlet": {"type": "dirichlet", "value": "4 * arctan(exp(x + y - t))"},
    "robin": {
        axis: {
            side: {
                "type": "robin",
                "coefficient": 2,
                "value": f"{sign} * 2 * sech(x + y - t) + 8 * arctan(exp(x + y - t))",
            }
            for side, sign in (("left", -1), ("right", 1))
        }
        for axis in "xy"
    },
}


def warned(result):
    health = check_health(result)
    return set(health["check"][health["status"] == "warning"])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ON_THE_SIDES)
def test_the_line_soliton_of_the_literature(kind):
    result = run("sine_gordon", LINE_SOLITON, square(7, 192, boundary=ON_THE_SIDES[kind]), 7, solver={"dt": 0.035})
    assert np.abs(result.phi - 4 * np.arctan(np.exp(result.x + result.y - result.t))).max() < 1e-6
    assert not warned(result)


def test_a_plane_wave_enters_a_volume_through_its_faces_in_any_number_of_threads():
    wave = "cos(0.5 * x + 0.5 * y + 0.5 * z - sqrt(1.75) * t)"
    initial = {"type": "formula", "phi": "cos((x + y + z) / 2)", "pi": "sqrt(1.75) * sin((x + y + z) / 2)"}
    case = scenario("linear", initial, square(2, 36, 3, boundary={"type": "dirichlet", "value": wave}), 0.5)
    one, two = (kgflow.simulate(case | {"solver": {"dt": 0.025}}, threads=threads) for threads in (1, 2))
    assert np.abs(one.phi - np.cos((one.x + one.y + one.z) / 2 - np.sqrt(1.75) * one.t)).max() < 1e-7
    assert np.array_equal(one.phi, two.phi)


def test_auto_resolves_a_value_that_varies_along_a_boundary_of_a_field_at_rest():
    """It drives one mode of the waveguide, which obeys the equation of a line with another mass."""
    drive = {"left": {"type": "dirichlet", "value": "sin(t / 2)^6 * cos(pi * y)"}, "right": "neumann"}
    grid = {"x_min": 0, "x_max": 4, "y_min": 0, "y_max": 2, "boundary": {"x": drive}}
    plane = run("linear", {"type": "formula", "phi": 0}, grid, 3, solver={"tolerance": 1e-6})
    drive["left"]["value"] = "sin(t / 2)^6"
    grid = {"x_min": 0, "x_max": 4, "points": len(plane.x), "boundary": drive}
    line = run({"type": "linear", "mass": np.hypot(1, np.pi)}, {"type": "formula", "phi": 0}, grid, 3)
    assert np.abs(plane.phi - line.phi * np.cos(np.pi * plane.y)).max() < 1e-6


def test_a_value_that_is_not_periodic_along_its_boundary_is_not_wrapped():
    drive = {"left": {"type": "neumann", "value": "sin(t)^4 * cos(pi * y / 2)"}, "right": "neumann"}
    grid = {"x_min": 0, "x_max": 4, "y_min": 0, "y_max": 2, "points": 32, "boundary": {"x": drive}}
    assert run("linear", {"type": "formula", "phi": 0}, grid, 0.1).attrs["boundary"] == "neumann"
    with pytest.raises(kgflow.ConfigError, match=r"grid\.boundary\.y: .*does not join up"):
        run("linear", {"type": "formula", "phi": 0}, grid | {"boundary": {"x": drive, "y": "periodic"}}, 0.1)


@pytest.mark.parametrize("dimensions", [1, 3])
def test_a_mode_of_a_robin_boundary_keeps_its_shape_and_its_energy(dimensions):
    """With k = 1, cos x meets φ_n + cφ = 0 at x = ±4 for c = tan 4, and sin(r)/r at r = 4 for c = 1/4 − cot 4."""
    c = np.tan(4) if dimensions == 1 else 1 / 4 - 1 / np.tan(4)
    grid = {"x_min": -4, "x_max": 4} if dimensions == 1 else {"geometry": "radial", "dimensions": 3, "r_max": 4}
    grid |= {"points": 96, "boundary": {"type": "robin", "coefficient": c}}
    result = run("linear", {"type": "formula", "phi": "cos(x)" if dimensions == 1 else "sin(r) / r"}, grid, 5, 11)
    assert np.abs(result.phi - result.phi[0] * np.cos(np.sqrt(2) * result.t)).max() < 1e-7
    assert np.ptp(result.energy.values) < 1e-7 * result.energy[0] and not warned(result)


RING = {"type": "formula", "phi": "4 * arctan(exp(3 - sqrt(x^2 + y^2)))"}
ROUND = {"geometry": "radial", "dimensions": 2, "r_max": 40, "boundary": "absorbing"}
JUNCTION = {"x_min": 0, "x_max": 10, "boundary": {"type": "neumann", "value": 1}}
STEP = {"x_min": 0, "x_max": 10, "boundary": {"left": {"type": "dirichlet", "value": 1}, "right": "neumann"}}
REST = {"type": "formula", "phi": 0}


@pytest.mark.parametrize(
    ("case", "at", "expected", "its_error"),
    [
        # From finite differences, and the last by d'Alembert's formula.
        (scenario("sine_gordon", RING, square(7, "auto", boundary="neumann"), 5.6), [2, 0], -3.085, 5e-4),
        (scenario("sine_gordon", RING | {"phi": "4 * arctan(exp(3 - r))"}, ROUND, 12), 2, 2.9951, 5e-5),
        pytest.param(
            scenario("sine_gordon", REST, JUNCTION, 80, damping=0.5), 10, 1.0471, 5e-5, marks=pytest.mark.slow
        ),
        (scenario({"type": "formula", "V": "0 * phi"}, REST, JUNCTION, 3), 1, -2, 0),
        pytest.param(scenario({"type": "formula", "V": "0 * phi"}, REST, STEP, 3), 1, 1, 0, marks=pytest.mark.slow),
    ],
)
def test_a_missed_boundary_condition_runs_with_a_warning_and_an_error_that_holds(case, at, expected, its_error):
    with pytest.warns(kgflow.KgflowWarning, match="limits the accuracy"):
        result = kgflow.simulate(case | {"measures": {"p": {"formula": "phi", "at": at}}})
    (row,) = measure_table(result).itertuples()
    assert abs(row.value - expected) <= row.error + its_error
    assert abs(row.value - expected) < (0.02 if case["grid"] is STEP else 2e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::kgflow.KgflowWarning")
@pytest.mark.parametrize(
    ("phi", "pi", "half"),
    [
        ("4 * arctan(exp(x)) + 4 * arctan(exp(y))", "0", 6),
        ("4 * arctan(exp(x + 1 - 2 * sech(y + 7) - 2 * sech(y - 7)))", "0", 7),
        ("4 * arctan(exp((x - 3.5) / 0.954))", "0.629 * sech((x - 3.5) / 0.954)", 7),
        ("4 * arctan(exp(3 - sqrt((x - y)^2 / 3 + (x + y)^2 / 2)))", "0", 7),
        ("4 * arctan(2 * sech(0.866 * sqrt((x - y)^2 / 3 + (x + y)^2 / 2)))", "0", 7),
        (
            "4 * arctan(exp((4 - sqrt((x + 3)^2 + (y + 3)^2)) / 0.436))",
            "4.13 * sech((4 - sqrt((x + 3)^2 + (y + 3)^2)) / 0.436)",
            10,
        ),
    ],
)
def test_the_standard_sine_gordon_problems_run_and_keep_their_energy(phi, pi, half):
    initial = {"type": "formula", "phi": phi, "pi": pi}
    result = run("sine_gordon", initial, square(half, "auto", boundary="neumann"), 2, solver={"tolerance": 1e-5})
    assert np.ptp(result.energy.values) < 1e-3 * result.energy[0]
