"""Integrals over any domain are accurate, and a measure without a verification run says when it is in doubt."""

import numpy as np
import pytest
from scipy.special import i0

from kgflow.analysis.measures.frequency import strongest_line
from kgflow.config.scenario import Scenario
from kgflow.studies.measures.sweep_run import measure_sweep_run

K = 1.6 * np.pi
SQUARE = {"x_min": 0, "x_max": 10, "y_min": 0, "y_max": 10, "points": 48}


def measured(phi, grid, formula, end=1e-6, **more):
    measure = {"formula": formula, **(more or {"over": "integral"})}
    case = {"potential": "linear", "initial": {"type": "formula", "phi": phi}, "grid": grid, "time": {"end": end}}
    return measure_sweep_run(Scenario(**case, measures={"m": measure})).measures["m"]


@pytest.mark.parametrize(
    ("wave", "grid", "formula", "exact"),
    [
        ("cos", SQUARE | {"boundary": "neumann"}, "energy_density", 12.5 * (1 + 2 * K**2)),
        ("sin", SQUARE | {"boundary": "dirichlet"}, "energy_density", 12.5 * (1 + 2 * K**2)),
        ("cos", SQUARE | {"boundary": "neumann"}, "x * phi^2", 125),
        ("cos", SQUARE | {"boundary": "periodic"}, "step(x - 2.5) * y * phi^2", 93.75),
        ("sin", SQUARE | {"boundary": "dirichlet"}, "x * phi * phi_x", -12.5),
        ("cos", SQUARE | {"boundary": "neumann", "z_min": 0, "z_max": 2, "points": [48, 48, 32]}, "y * phi^2", 250),
    ],
)
def test_an_integral_of_short_waves(wave, grid, formula, exact):
    found = measured(f"{wave}(1.6 * pi * x) * {wave}(1.6 * pi * y)", grid, formula)
    assert found.value == pytest.approx(exact, rel=1e-12 if formula == "energy_density" else 1e-7) and not found.note


def test_a_weight_that_is_narrower_than_the_grid_is_resolved():
    line = {"x_min": -10, "x_max": 10, "points": 64}
    found = measured("cos(pi * x / 10)", line, "phi * exp(-(x / 0.02)^2)")
    assert found.value == pytest.approx(0.02 * np.sqrt(np.pi) * np.exp(-((np.pi * 0.001) ** 2)), rel=1e-9)
    assert not found.note


@pytest.mark.parametrize(("points", "is_right"), [(16, False), (128, True)])
def test_a_formula_with_waves_that_the_grid_aliases_says_so(points, is_right):
    found = measured("cos(2 * pi * x)", {"x_min": 0, "x_max": 1, "points": points}, "exp(40 * phi)")
    assert (found.value == pytest.approx(i0(40), rel=1e-3)) == is_right
    assert ("too coarse for this formula" in found.note) != is_right


@pytest.mark.parametrize("phase", [0, 1, 3])
@pytest.mark.parametrize(("apart", "second"), [(0.4, 1), (0.8, 0.3), (1.5, 0.7)])
def test_two_close_lines_are_noticed_and_the_error_covers_the_stronger(apart, second, phase):
    t = np.linspace(-np.pi, np.pi, 2000)
    line = strongest_line(np.cos(20 * t) + second * np.cos((20 + apart) * t + phase))
    assert np.isnan(line.periods) or (line.is_blended and abs(line.periods - 20) <= line.error)


@pytest.mark.parametrize("rate", [0, -0.2, -0.6, 0.3])
def test_one_line_with_harmonics_is_not_taken_for_two_even_if_it_decays(rate):
    t = np.linspace(-np.pi, np.pi, 2000)
    assert not strongest_line(np.exp(rate * t) * (np.cos(7.3 * t) + 0.2 * np.cos(21.9 * t))).is_blended


@pytest.mark.parametrize("phase", [0, 1, 2, 3])
@pytest.mark.parametrize("apart", [1.5, -1.8, 2.4])
def test_a_weak_side_line_gets_no_note_and_a_small_error_that_holds(apart, phase):
    t = np.linspace(-np.pi, np.pi, 2000)
    line = strongest_line(np.cos(20 * t) + 0.08 * np.cos((20 + apart) * t + phase))
    assert not line.is_blended and abs(line.periods - 20) <= line.error < 0.3


def test_two_close_modes_of_a_run_get_a_note():
    line = {"x_min": -30, "x_max": 30, "points": 32}
    found = measured("1 + cos(pi * x / 15)", line, "phi", 150, at=0, take="frequency")
    assert "two close lines" in found.note and 1 - 0.01 < found.value < np.hypot(1, np.pi / 15) + 0.01
