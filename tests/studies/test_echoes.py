"""`boundary: auto` around a localised disturbance stands for open space, so an echo is an error."""

import numpy as np
import pytest
from helpers import scenario
from scipy.integrate import quad

import kgflow
from kgflow.analysis import check_health, measure_table
from kgflow.config.scenario import Scenario
from kgflow.studies.measures.sweep_run import measure_sweep_run

MASSLESS = {"type": "formula", "V": "0 * phi"}
AT_CENTRE = {"p": {"formula": "phi", "at": 0}}


def formula(phi, **more):
    return {"type": "formula", "phi": phi, **more}


def ball(dimensions, r_max, points):
    return {"grid": {"geometry": "radial", "dimensions": dimensions, "r_max": r_max, "points": points}}


def warned(result):
    health = check_health(result)
    return health[health["status"] == "warning"].set_index("check")["advice"].to_dict()


def hankel(t):
    """φ(0, t) of exp(−r²) at rest in the massless equation of a plane."""
    return quad(lambda k: k / 2 * np.exp(-(k**2) / 4) * np.cos(k * t), 0, 14, limit=400)[0]


PLANE = {"grid": {"x_min": -6, "x_max": 6, "y_min": -6, "y_max": 6, "points": 48}}
ECHOES = {
    # The first two are from finite volumes in a domain that is too wide for an echo.
    "oscillon": (scenario("phi4", formula("-1 + 1.2 * exp(-r^2 / 9)"), end=100) | ball(2, 30, 160), -0.207),
    "drive": (
        scenario("linear", formula(0), end=80, drive="exp(-r^2) * sin(2 * t) * tanh(t / 5)^4") | ball(3, 20, 96),
        0.02094,
    ),
    "line": (scenario(MASSLESS, formula("exp(-x^2)"), 10, 128, 20, 2), 0.0),
    "plane": (scenario(MASSLESS, formula("exp(-x^2 - y^2)"), end=12, snapshots=2) | PLANE, hankel(12)),
}


@pytest.mark.parametrize("name", ECHOES)
def test_an_echo_shows_in_the_error_estimate_and_in_a_measures_error(name):
    case, in_open_space = ECHOES[name]
    measures = {"p": {"formula": "phi", "at": 10, "take": "max", "after": 70}} if name == "drive" else AT_CENTRE
    result = kgflow.simulate(case | {"measures": measures, "solver": {"tolerance": 1e-5}})
    assert "come back from the boundary that `auto` chose" in warned(result)["error_estimate"]
    (row,) = measure_table(result).itertuples()
    assert row.error / 5 < abs(row.value - in_open_space) <= row.error
    assert "may have come back" in row.note


def test_a_sweep_without_verification_says_that_waves_may_have_come_back():
    case = ECHOES["line"][0] | {"measures": AT_CENTRE, "time": {"end": 12}}
    assert "may have come back" in measure_sweep_run(Scenario(**case)).measures["p"].note
    assert not measure_sweep_run(Scenario(**case | {"time": {"end": 4}})).measures["p"].note


def test_the_total_energy_holds_for_open_space_whatever_comes_back():
    measures = {"energy": {"formula": "energy_density", "over": "integral"}}
    (row,) = measure_table(kgflow.simulate(ECHOES["line"][0] | {"measures": measures})).itertuples()
    assert abs(row.value - np.sqrt(np.pi / 8)) <= row.error < 1e-6 and not row.note


def test_a_lone_soliton_may_go_round_but_a_measure_at_a_point_says_so():
    measures = {"p": {"formula": "pi^2", "at": 0}, "voltage": {"formula": "pi", "over": "mean"}}
    result = kgflow.simulate(scenario("sine_gordon", {"type": "kink", "velocity": 0.5}, 20, 192, 80, measures=measures))
    point, voltage = measure_table(result).itertuples()
    assert not warned(result) and point.error >= point.value > 1 and "come back" in point.note
    assert abs(voltage.value + 2 * np.pi * 0.5 / 40) <= voltage.error < 1e-6


@pytest.mark.parametrize(
    "case",
    [
        scenario(MASSLESS, formula("exp(-x^2)"), 10, 128, 20, boundary="periodic"),
        scenario(MASSLESS, formula("exp(-x^2)"), 10, 128, 20, boundary="neumann"),
        scenario("linear", formula("cos(pi * x / 10)"), 10, 64, 20),
        scenario("linear", formula(0), 10, 64, 20, drive="cos(pi * x / 10) * sin(t / 2)^4"),
        scenario("linear", formula(1), 5, "auto", 20, boundary="periodic"),
        scenario("linear", formula(1), 5, "auto", 20),
        scenario("phi4", formula("1.2 + 0.01 * exp(-x^2)"), 20, 256, 10),
    ],
)
def test_a_domain_that_is_meant_to_be_closed_or_a_uniform_background_gets_no_warning(case):
    assert not warned(kgflow.simulate(case))
