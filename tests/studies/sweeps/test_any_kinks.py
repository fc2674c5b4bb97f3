import base64
import math

import numpy as np
import pytest
from reference.scattering import stored

from kgflow.config.scenario import Scenario
from kgflow.studies.sweeps.request import Request
from kgflow.studies.sweeps.run import run_sweep_point

REFERENCE = stored()
ESCAPES = dict(REFERENCE["escape_speeds"])
IN_SECOND_WINDOW = np.mean(REFERENCE["two_bounce_windows"][1])
BARRIER = {"type": "formula", "V": "(1 + 0.5 * sech(2 * x)^2) * (1 - cos(phi))"}


def case(potential, initial, right=40, spacing=0.25, wall=None, end=300, **rest):
    boundary = {"left": "absorbing", "right": wall} if wall else "absorbing"
    points = round((right + 40) / spacing)
    grid = {"x_min": -40, "x_max": right, "points": points, "boundary": boundary, "absorber_width": 12}
    solver = {"integrator": "rkn4", "dt": 0.6 * spacing}
    return {"potential": potential, "initial": initial, "grid": grid, "time": {"end": end}, "solver": solver, **rest}


def run(scenario, **request):
    return run_sweep_point(Scenario(**scenario).model_dump(mode="json"), {}, Request(**{"brief": True} | request))


def kink(position, velocity, kind="kink"):
    return {"type": kind, "position": position, "velocity": velocity}


def row(*items):
    return {"type": "solitons", "items": list(items)}


def leaving(record):
    entries = [entry.split() for entry in record["leaving"].split("; ")]
    return [kind for kind, _ in entries], [float(velocity) for _, velocity in entries]


def boosted(velocity, by):
    return (velocity + by) / (1 + velocity * by)


@pytest.mark.parametrize(("wall", "kind"), [("neumann", "antikink"), ("dirichlet", "kink")])
def test_a_sine_gordon_kink_comes_back_from_a_wall_at_its_own_speed(wall, kind):
    record = run(case("sine_gordon", kink(-14, 0.4), right=0, wall=wall))
    assert (record["fate"], record["bounces"]) == ("reflect", 1)
    assert leaving(record) == ([kind], [pytest.approx(-0.4, abs=2e-4)])


def test_a_kink_at_a_free_wall_does_as_half_of_a_pair():
    slow, resonant, fast = (
        run(case("phi4", kink(-10, speed), right=0, wall="neumann")) for speed in (0.18, IN_SECOND_WINDOW, 0.3)
    )
    assert (slow["fate"], resonant["bounces"], resonant["detail"]["oscillations"]) == ("capture", 2, [2])
    assert fast["escape_velocity"] == pytest.approx(ESCAPES[0.3], abs=1e-3)


def test_unequal_speeds_give_the_boosted_outcome_of_equal_ones():
    record = run(case("phi4", row(kink(-14, boosted(0.4, 0.2)), kink(6, boosted(-0.4, 0.2), "antikink"))))
    expected = [boosted(-ESCAPES[0.4], 0.2), boosted(ESCAPES[0.4], 0.2)]
    assert leaving(record) == (["kink", "antikink"], pytest.approx(expected, abs=2e-3))
    assert record["escape_velocity"] == pytest.approx(ESCAPES[0.4], abs=2e-3)


def test_a_captured_pair_leaves_as_a_lump_at_the_speed_of_its_centre_of_mass():
    record = run(case("phi4", row(kink(-14, boosted(0.15, 0.1)), kink(6, boosted(-0.15, 0.1), "antikink"))))
    assert record["fate"] == "capture" and leaving(record) == (["lump"], [pytest.approx(0.1, abs=0.01)])


def test_two_sine_gordon_kinks_exchange_their_speeds():
    record = run(case("sine_gordon", row(kink(-10, 0.4), kink(10, 0))))
    assert (record["fate"], record["bounces"]) == ("reflect", 1)
    assert leaving(record) == (["kink", "kink"], pytest.approx([0, 0.4], abs=1e-3))


def test_a_typed_pair_has_the_outcome_of_the_built_in_one():
    a, b = "(x + 10) / sqrt(1.82)", "(x - 10) / sqrt(1.82)"
    start = {"phi": f"tanh({a}) - tanh({b}) - 1", "pi": f"-0.3 / sqrt(1.82) * (sech({a})^2 + sech({b})^2)"}
    record = run(case("phi4", {"type": "formula", **start}))
    assert record["detail"]["impact_velocities"] == pytest.approx([0.3, -0.3], abs=1e-3)
    assert record["escape_velocity"] == pytest.approx(ESCAPES[0.3], abs=1e-3)


def test_a_barrier_turns_back_a_kink_without_the_energy_to_climb_it():
    slow, fast = (run(case(BARRIER, kink(-12, speed), spacing=0.16)) for speed in (0.2, 0.6))
    assert (slow["fate"], fast["fate"]) == ("reflect", "pass")
    assert leaving(slow)[1] == pytest.approx([-0.2], abs=1e-3)
    assert 0.58 < fast["escape_velocity"] < 0.6  # it radiates a little


def test_a_driven_kink_is_pinned_or_leaves_at_mclaughlin_and_scotts_speed():
    weak, strong = (
        run(case(BARRIER, kink(-12, 0.2, "antikink"), spacing=0.2, damping=0.05, drive=drive), lengthen=4)
        for drive in (0.005, 0.05)
    )
    assert (weak["fate"], strong["fate"]) == ("capture", "pass")
    assert strong["escape_velocity"] == pytest.approx((1 + (4 / math.pi) ** 2) ** -0.5, abs=0.02)


def test_an_undecided_member_runs_on_but_its_statistics_are_those_of_its_end():
    scenario = case("phi4", kink(-10, 0.3), right=0, wall="neumann", end=20)
    short, longer = (run(scenario, brief=False, lengthen=factor) for factor in (1, 8))
    assert (short["outcome"], longer["outcome"]) == ("undecided", "escape") and "lengthen" in short["reason"]
    assert (longer["end_time"], longer["rms"]) == (20, short["rms"]) and longer["decided_at"] > 60


@pytest.mark.parametrize(
    ("initial", "words"), [("kink", "nothing to meet"), ({"type": "breather", "frequency": 0.3}, "no kinks")]
)
def test_a_start_without_an_encounter_says_why_it_has_no_outcome(initial, words):
    record = run(case("sine_gordon", initial, end=1))
    assert (record["status"], record["fate"]) == ("ok", "undefined") and words in record["reason"]


def test_radial_statistics_are_means_over_the_ball():
    grid = {"geometry": "radial", "dimensions": 3, "r_max": 12, "points": 64}
    record = run({"potential": "linear", "initial": "gaussian", "grid": grid, "time": {"end": 1e-4, "snapshots": 2}})
    ball = 4 / 3 * math.pi * 12**3
    assert record["mean_intensity"] == pytest.approx((4 * math.pi) ** 1.5 / ball, rel=1e-6)
    assert record["rms"] ** 2 == pytest.approx((2 * math.pi) ** 1.5 / ball, rel=1e-6)
    assert (record["fate"], record["centre_place"]) == ("undefined", 0)


def test_a_plane_has_statistics_and_a_probe_but_no_outcome():
    grid = {"x_min": -6, "x_max": 6, "y_min": -5, "y_max": 7, "points": [48, 48]}
    start = {"type": "formula", "phi": "exp(-(x - 1)^2 - y^2)"}
    record = run({"potential": "linear", "initial": start, "grid": grid, "time": {"end": 1e-4, "snapshots": 2}})
    assert (record["fate"], record["centroid"]) == ("undefined", pytest.approx(1))
    assert record["mean_intensity"] == pytest.approx(math.pi / 144, rel=1e-6)
    assert np.frombuffer(base64.b64decode(record["centre"]), "<f4") == pytest.approx(math.exp(-1))


def test_a_step_that_conserves_energy_but_loses_the_phase_is_named():
    grid, solver = {"x_min": -20, "x_max": 20, "points": 64}, {"integrator": "verlet", "dt": 0.01}
    start = {"type": "formula", "phi": "cos(pi * x / 20)"}
    scenario = {"potential": "linear", "initial": start, "grid": grid, "solver": solver}
    # Verlet's phase is off by ωt(ω dt)²/24: 4e-5 and 0.009.
    short, long = (run(scenario | {"time": {"end": end}}) for end in (10, 2000))
    assert (short["warnings"], long["warnings"]) == ("", "exact_error long_step")


@pytest.mark.parametrize(
    ("factor", "speed", "fate"),
    [
        ("1.1 + 0.1 * tanh(x)", 0.3, "reflect"),
        ("1.1 + 0.1 * tanh(x)", 0.38, "reflect"),  # which turns at x = 1.21, beyond the step's centre
        ("1.1 + 0.1 * tanh(x)", 0.45, "pass"),
        ("1 - 0.2 * sech(x + 2)^2 + 0.5 * sech(x - 4)^2", 0.4, "reflect"),
        ("1 + 0.05 * sech((x + 2) / 2)^2 + 0.3 * sech(2 * (x - 3))^2", 0.3, "reflect"),
    ],
)
def test_one_turn_is_one_bounce_wherever_the_centre_of_the_impurity_lies(factor, speed, fate):
    record = run(case({"type": "formula", "V": f"({factor}) * (1 - cos(phi))"}, kink(-12, speed)))
    assert (record["fate"], record["bounces"]) == (fate, 1)
