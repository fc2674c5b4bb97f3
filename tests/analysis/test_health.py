import pytest
from helpers import DEFAULT, PAPER, scenario

import kgflow
from kgflow import analysis

VERIFICATION = {"error_estimate", "trusted_until"}
SLOW_TAILS = {"type": "formula", "V": "phi^4 * (1 - phi^2)^2 / 2"}


def warnings(result):
    health = analysis.check_health(result)
    flagged = health[health["status"] == "warning"]
    assert flagged["advice"].str.contains(": ").all()  # each says what to change
    return set(flagged["check"])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("kink", {"edge_jump", "top_modes"}),
        ("breather", {"exact_error", "momentum_error"}),
        ("collision", {"off_vacuum"}),
    ],
)
def test_the_checks_flag_the_papers_run_and_not_the_accurate_one(name, expected):
    published = kgflow.simulate(PAPER[name] | {"solver": DEFAULT["paper"][name]}, "paper")
    assert warnings(published) >= expected | {"energy_error"}
    assert warnings(kgflow.simulate(PAPER[name])) == set()


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (scenario("linear", "gaussian", end=60, snapshots=61), {"wrapped_radiation"} | VERIFICATION),
        (scenario("linear", "gaussian", end=60, snapshots=2), {"wrapped_radiation"} | VERIFICATION),
        (scenario("linear", "gaussian", 50, end=60, snapshots=61, boundary="absorbing"), set()),
        (scenario("linear", {"type": "gaussian", "width": 0.2}), {"top_modes"} | VERIFICATION),
        (
            scenario("linear", "gaussian", solver={"integrator": "verlet", "dt": 0.05}),
            {"energy_error", "exact_error"} | VERIFICATION,
        ),
        (scenario("phi4", {"type": "gaussian", "background": 0.9, "amplitude": 0.1}, end=1), {"off_vacuum"}),
        (
            scenario("linear", {"type": "gaussian", "position": 24.5}, end=0.1),
            {"edge_jump", "top_modes"} | VERIFICATION,
        ),
        (scenario("phi4", {"type": "kink", "velocity": 0.6}, end=120, snapshots=121), set()),
        (scenario("sine_gordon", {"type": "breather", "velocity": 0.5}, points=768, end=120, snapshots=241), set()),
        (scenario("sine_gordon", "kink_antikink", end=70), set()),
        (scenario("linear", {"type": "formula", "phi": "sin(pi * x)"}), set()),
        (scenario("phi6", {"type": "kink", "velocity": 0.5}, points=768, end=30), set()),
        (scenario("sine_gordon", {"type": "gaussian", "amplitude": 1e-7}), set()),
        (scenario("sine_gordon", "antikink", 4, 128), set()),
        (scenario(SLOW_TAILS, {"type": "kink", "vacua": [0, 1]}, 100, 1024, boundary="absorbing"), set()),
        (scenario("sine_gordon", {"type": "gaussian", "background": 0.10016742}, drive=0.1), set()),
    ],
)
def test_each_check_fires_for_its_own_fault_alone(case, expected):
    assert warnings(kgflow.simulate(case)) == expected


def test_a_kink_that_crosses_an_edge_which_the_potential_does_not_respect_is_reported():
    assert "edge_symmetry" in warnings(
        kgflow.simulate(scenario("phi6", {"type": "kink", "velocity": 0.8}, 20, 256, 30))
    )


def test_a_kink_that_enters_a_layer_is_reported_with_the_time():
    result = kgflow.simulate(scenario("phi4", {"type": "kink", "velocity": 0.5}, 45, 384, 70, 2, "absorbing"))
    row = analysis.check_health(result, verify="off").set_index("check").loc["soliton_in_layer"]
    assert row["status"] == "warning"
    assert float(row["advice"].split("t = ")[1].split(",")[0]) == pytest.approx(25 / 0.5, abs=1.5)


def test_energy_error_is_judged_against_the_energy_above_the_fields_own_vacuum():
    """The lowest well of this V lies far below the one that the field is in."""
    tilted = {"type": "formula", "V": "1 - cos(phi) - 0.01 * phi"}
    bump = {"type": "gaussian", "amplitude": 0.1, "position": 5, "background": 0.010000166674167114}
    result = kgflow.simulate(scenario(tilted, bump, snapshots=201, solver={"integrator": "verlet", "dt": 0.05}))
    excess = 0.1**2 * 1.25 * (3.141592653589793 / 2) ** 0.5  # of a small Gaussian of width 2
    row = analysis.check_health(result, verify="off").set_index("check").loc["energy_error"]
    assert row["value"] == pytest.approx(float(abs(result.energy - result.energy[0]).max()) / excess, rel=0.01)
    assert row["status"] == "warning"
