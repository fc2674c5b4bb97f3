import math

import numpy as np
import pytest
from helpers import DEFAULT, PAPER
from reference.scattering import stored

from kgflow.config.scenario import Scenario
from kgflow.config.sweep import Sweep
from kgflow.errors import ConfigError
from kgflow.pipeline.plan.load import plan_sweep
from kgflow.studies.sweeps.bisection import refine
from kgflow.studies.sweeps.store import SweepStore
from kgflow.studies.sweeps.tables import centre_field, tabulate
from kgflow.studies.sweeps.verdicts import Verdict
from kgflow.studies.sweeps.windows import WindowTable

REFERENCE = stored()
SHIPPED = DEFAULT["sweeps"]["resonance"]["set"]


def toy(others, speed, most_bounces=None):
    """Above 0.8 one bounce does. Below, the interval is 10/√(0.8 − v), and a window lies at each multiple of 5."""
    if speed > 0.8:
        return Verdict("escape", 1)
    interval = 10 / math.sqrt(0.8 - speed + 1e-12)
    number = round(interval / 5)
    outcome = "escape" if abs(interval - 5 * number) < 0.9 and number != 5 else "capture"
    return Verdict(outcome, 2, (interval,), (number,), 5.0)


def sweep_of(folder, scenario, **keys):
    sweep = Sweep(scenario="a", **keys)
    return sweep, SweepStore(folder, plan_sweep(sweep, Scenario(**scenario)).base, sweep, None, 0.0)


def critical_speeds(windows):
    return windows[windows["feature"] == "critical_speed"]


def test_neighbouring_members_of_different_windows_do_not_merge():
    line = {speed: toy((), speed) for speed in (0.8 - (10 / interval) ** 2 for interval in (14.5, 15.5, 20, 30))}
    assert [(row["number"], row["members"]) for row in WindowTable(line, True).rows()] == [(3, 2), (4, 1), (6, 1)]


def test_refinement_begins_with_the_fewest_bounces_and_seeks_the_windows_that_members_missed():
    lines = {(): {speed: toy((), speed) for speed in (0.1, 0.35, 0.6, 0.9)}}
    assert refine(lines, toy, 1e-4, 12) and len(lines[()]) == 16
    assert list(WindowTable(lines[()], True).rows())[-1]["low"] == pytest.approx(0.8, abs=1e-4)
    assert refine(lines, toy, 1e-4, 1000) == 0
    windows = [row for row in WindowTable(lines[()], True).rows() if row["bounces"] == 2]
    assert [row["number"] for row in windows][:9] == [3, 4, 6, 7, 8, 9, 10, 11, 12]
    assert windows[1]["high"] == pytest.approx(0.8 - (10 / 20.9) ** 2, abs=1e-4)


def test_edges_from_a_poor_step_are_corrected_and_their_uncertainty_says_so(tmp_path):
    poor = SHIPPED | {"solver": {"integrator": "verlet", "dt": 0.1}}
    speeds = {"initial.velocity": [0.19, 0.198, 0.21, 0.25, 0.27]}
    keys = {"set": poor, "vary": speeds, "refine": 5e-5, "refine_budget": 30, "rerun_edges": 0}
    tables = tabulate(*sweep_of(tmp_path, PAPER["collision"], **keys))
    ((speed, uncertainty),) = critical_speeds(tables.windows)[["low", "low_uncertainty"]].to_numpy()
    assert abs(speed - REFERENCE["critical_speed"]) < uncertainty
    members_own = tables.refined[tables.refined["bounces"] == 1]["initial.velocity"].min()
    assert abs(members_own - REFERENCE["critical_speed"]) > 3 * uncertainty
    first = tables.windows[(tables.windows["bounces"] == 2) & (tables.windows["number"] == 1)].iloc[0]
    assert first["error_basis"] == "inferred"
    assert abs(first["low"] - REFERENCE["two_bounce_windows"][0][0]) < first["low_uncertainty"]


def test_the_map_is_whole_though_outcomes_come_early(tmp_path):
    sweep, store = sweep_of(tmp_path, PAPER["collision"], set=SHIPPED, vary={"initial.velocity": [0.18, 0.3]})
    field = centre_field(sweep, store)
    assert tabulate(sweep, store).outcomes["end_time"].max() < 200
    assert field.t[-1] == 400 and np.isfinite(field.phi).all()
    assert field.phi[0, -100:].mean() < -0.5 and field.phi[1, -100:] == pytest.approx(1, abs=0.02)


def test_refining_a_start_without_outcomes_is_refused_with_the_reason():
    with pytest.raises(ConfigError, match="nothing to meet"):
        plan_sweep(Sweep(scenario="a", vary={"initial.velocity": [0.1]}, refine=1e-3), Scenario(**PAPER["kink"]))


@pytest.mark.slow
def test_a_narrow_well_has_its_critical_speed(tmp_path):
    """The speed is from a separate sixth-order code, to 5e-5. The kink comes from the right, as the second key."""
    scenario = {
        "potential": {"type": "formula", "V": "(1 - 2 * g * sech(4 * x)^2) * (1 - cos(phi))", "parameters": {"g": 0.7}},
        "initial": {"type": "solitons", "items": [{"type": "kink", "position": 12}]},
        "grid": {"x_min": -26, "x_max": 26, "points": 512, "boundary": "absorbing", "absorber_width": 10},
        "time": {"end": 200},
        "solver": {"integrator": "rkn4", "dt": 0.08},
    }
    vary = {"potential.parameters.g": [0.7], "initial.items.0.velocity": [-0.3, -0.22]}
    tables = tabulate(*sweep_of(tmp_path, scenario, vary=vary, refine=1e-4, refine_budget=10, rerun_edges=0))
    (row,) = critical_speeds(tables.windows).to_dict("records")
    assert (row["fate"], row["error_basis"]) == ("pass", "rerun")
    assert row["low"] == pytest.approx(-0.22780, abs=2e-4)
