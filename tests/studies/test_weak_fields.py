"""Each field, and a small disturbance on a large background, is judged on its own scale."""

import numpy as np
import pytest
from helpers import scenario

import kgflow
from kgflow.analysis import check_health

SLOPPY = {"integrator": "verlet", "dt": 0.08}


def estimate(case):
    return check_health(kgflow.simulate(case)).set_index("check").loc["error_estimate"]


def beside_a_kink(chi, coupling, **more):
    potential = {"type": "formula", "V": f"(phi^2 - 1)^2 / 4 + {coupling}"}
    initial = {"type": "formula", "phi": "tanh(x / sqrt(2))", "chi": chi}
    return scenario(potential, initial, 20, **{"points": 256, "fields": ["phi", "chi"]} | more)


@pytest.mark.parametrize("height", [1e-5, 1e-14])
def test_a_weak_field_that_the_step_spoils_is_named(height):
    row = estimate(beside_a_kink(f"{height} * exp(-x^2)", "25 * phi^2 * chi^2 / 2", end=10, solver=SLOPPY))
    assert row["status"] == "warning" and "step is too long" in row["advice"] and "worst in chi" in row["advice"]


def test_auto_resolves_a_weak_field_that_is_narrower_than_the_strong_one():
    result = kgflow.simulate(beside_a_kink("1e-10 * exp(-(x / 0.3)^2)", "0 * chi", points="auto", end=5, snapshots=2))
    x = result.x.values
    exact = 0.5e-10 * (np.exp(-(((x - 5) / 0.3) ** 2)) + np.exp(-(((x + 5) / 0.3) ** 2)))
    assert np.abs(result.chi[-1].values - exact).max() < 1e-16
    assert "warning" not in set(check_health(result)["status"])


def test_a_ripple_on_a_kink_is_judged_against_the_ripple():
    ripple = {"type": "formula", "phi": "tanh(x / sqrt(2)) + 1e-6 * exp(-x^2) * cos(4 * x)"}
    row = estimate(scenario("phi4", ripple, 30, 384, 15, solver=SLOPPY))
    assert row["status"] == "warning" and "step is too long" in row["advice"]
    assert estimate(scenario("phi4", ripple, 30, 384, 15))["status"] == "ok"


@pytest.mark.parametrize("solver", [SLOPPY, {}])
def test_a_static_kink_and_a_field_at_rest_raise_no_alarm(solver):
    assert estimate(beside_a_kink("0", "chi^2 / 2", end=10, solver=solver))["status"] == "ok"
