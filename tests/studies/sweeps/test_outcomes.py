import numpy as np
import pytest
from helpers import ROOT, scenario
from reference.scattering import stored

import kgflow
from kgflow.analysis.solitons.scattering.outcome import cannot_return
from kgflow.config.scenario import Scenario
from kgflow.pipeline.plan.load import load_plan
from kgflow.studies.sweeps.run import run_sweep_point
from kgflow.studies.sweeps.verdicts import verdict
from kgflow.studies.sweeps.windows import WindowTable

SHIPPED = load_plan([ROOT / "config.yaml"]).sweeps["resonance"].base


def collide(speed, base=SHIPPED, **changes):
    return run_sweep_point(base, {"initial.velocity": speed, **changes})


def pair(potential, end=400, **start):
    case = scenario(potential, {"type": "kink_antikink", **start}, 50, 768, end, boundary="absorbing")
    return Scenario(**case).model_dump(mode="json")


@pytest.mark.parametrize(("speed", "expected"), stored()["escape_speeds"])
def test_escape_speeds_meet_the_reference(speed, expected):
    record = collide(speed)
    assert (record["outcome"], record["bounces"]) == ("escape", 1)
    assert record["escape_velocity"] == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("speed", stored()["captures"])
def test_a_capture_stops_early(speed):
    record = collide(speed)
    assert record["outcome"] == "capture" and record["end_time"] < 200


@pytest.mark.parametrize("end", [20, 60, 100, 130])
def test_a_slow_pair_that_will_fall_back_has_not_escaped(end):
    assert collide(0.2595, **{"time.end": end, "time.snapshots": end + 1})["outcome"] == "undecided"
    assert collide(0.2595)["bounces"] > 1


def test_sine_gordon_kinks_pass_through_at_their_own_speed():
    record = collide(0.3, pair("sine_gordon"))
    assert (record["outcome"], record["bounces"]) == ("escape", 1)
    assert record["escape_velocity"] == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize(
    ("potential", "vacua", "speed", "outcome"),
    [
        ("phi6", [0, 1], 0.2, "capture"),
        ("phi6", [0, 1], 0.35, "escape"),
        ("phi6", [1, 0], 0.1, "escape"),
        ("double_sine_gordon", None, 0.4, "escape"),
    ],
)
def test_an_early_verdict_agrees_with_the_whole_run(potential, vacua, speed, outcome):
    base = pair(potential, vacua=vacua, velocity=speed)
    record = collide(speed, base)
    assert record["outcome"] == outcome
    wide = base | {
        "grid": base["grid"] | {"x_min": -150, "x_max": 150, "points": 2048},
        "time": {"end": 300, "snapshots": 101},
    }
    tracks = kgflow.analysis.soliton_tracks(kgflow.simulate(wide))
    far = tracks[(tracks["t"] > 240) & (tracks["position"] > 10) & (tracks["kind"] != "lump")]
    assert far.empty == (outcome == "capture")
    if outcome == "escape":
        assert record["escape_velocity"] == pytest.approx(far["velocity"].mean(), abs=0.005)


def test_several_pairs_get_a_speed_each():
    """The speeds are those of the kinks in a box wide enough to follow them to t = 250."""
    start = {"type": "kink_antikink", "vacua": [0.775, 5.508]}
    case = scenario({"type": "double_sine_gordon", "r": -0.35}, start, 100, 2048, 250, 201, "absorbing")
    record = collide(0.3, Scenario(**case, solver={"integrator": "rkn4", "dt": 0.05}).model_dump(mode="json"))
    assert (record["outcome"], record["fate"], record["pairs"]) == ("escape", "multiple", 3)
    assert np.isnan(record["escape_velocity"])
    assert list(map(float, record["pair_velocities"].split())) == pytest.approx([0.990, 0.967, 0.865], abs=0.012)


def test_a_change_of_kink_is_not_the_critical_speed():
    case = scenario({"type": "double_sine_gordon", "r": -1}, "kink_antikink", 70, 2048, 300, 201, "absorbing")
    base = Scenario(**case, solver={"integrator": "rkn4", "dt": 0.04}).model_dump(mode="json")
    records = {speed: collide(speed, base) for speed in (0.3, 0.5, 0.9, 0.95)}
    assert [records[speed]["fate"] for speed in (0.3, 0.5, 0.95)] == ["capture", "reflect", "convert"]
    assert records[0.95]["escape_vacuum"] == pytest.approx(np.arccos(1 / 4) - 2 * np.pi)

    def critical(speeds):
        line = {speed: verdict(records[speed]) for speed in speeds}
        return [row["low"] for row in WindowTable(line, True).rows() if row["feature"] == "critical_speed"]

    assert (critical(records), critical([0.9, 0.95])) == ([0.4], [])


def test_fast_sine_gordon_kinks_that_could_pay_for_more_pairs_pass_as_one():
    record = collide(0.9, pair("sine_gordon"))
    assert (record["fate"], record["pairs"], record["escape_vacuum"]) == ("pass", 1, pytest.approx(-2 * np.pi))
    assert record["escape_velocity"] == pytest.approx(0.9, abs=1e-3)


def test_a_speed_is_measured_short_of_the_layers():
    record = collide(-0.5, pair("phi4", separation=10))
    assert (record["bounces"], record["escape_velocity"]) == (0, pytest.approx(0.5, abs=1e-3))


@pytest.mark.parametrize(
    ("speed", "acceleration", "escapes"),
    [
        (0.1, 0, True),
        (0.1, 1e-3, True),
        (0.1, -0.0024, True),
        (0.1, -0.0026, False),
        (0, 0, False),
        (-0.1, 1e-3, False),
    ],
)
def test_a_kink_escapes_only_if_its_slowing_cannot_stop_it_within_reach(speed, acceleration, escapes):
    """Uniform slowing stops it after the distance u²/2|a|, which is the reach of 2 at a = −0.0025."""
    assert cannot_return(speed, acceleration, 2.0) == escapes
