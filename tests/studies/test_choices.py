"""`dt: auto` and `points: auto`, and the grids that are refused."""

import json
import re
from itertools import pairwise

import numpy as np
import pytest
from helpers import breather, fields, scenario
from scipy.integrate import solve_ivp

import kgflow
from kgflow.analysis import check_health

AT_REST = {"type": "formula", "phi": 0}


def pendulum(force, slope, breaks, end):
    """φ(end) of a uniform field, by SciPy, in pieces between the times at which the force is not smooth."""
    state = [0, 0]
    for start, stop in pairwise([0, *breaks, end]):

        def motion(t, y, start=start, stop=stop):
            return [y[1], force(np.clip(t, start + 1e-13, stop - 1e-13)) - slope(y[0])]

        state = solve_ivp(motion, (start, stop), state, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    return state[0]


DRIVES = {
    "1e5 * exp(-((t - 3.3) / 1e-5)^2)": (lambda t: 1e5 * np.exp(-(((t - 3.3) / 1e-5) ** 2)), [3.2999, 3.3, 3.3001]),
    "0.3 * sign(sin(t))": (lambda t: 0.3 * np.sign(np.sin(t)), np.pi * np.arange(1, 4)),
    "0.5 * step(t - 5)": (lambda t: 0.5 * (t > 5), [5]),
    "max(0, 50 - 5000 * abs(t - 2.001))": (lambda t: max(0, 50 - 5000 * abs(t - 2.001)), [1.991, 2.001, 2.011]),
    "30 * exp(-4000 * (1 - cos(t - 1)))": (lambda t: 30 * np.exp(-4000 * (1 - np.cos(t - 1))), [0.9, 1, 7.2, 7.28]),
    "sqrt(t)": (np.sqrt, []),
}


@pytest.mark.parametrize(("method", "tolerance"), [("rkn6", 1e-9), ("rkn4", 1e-9), ("verlet", 1e-5)])
@pytest.mark.parametrize("drive", DRIVES)
def test_the_step_follows_pulses_jumps_and_corners(drive, method, tolerance):
    result = kgflow.simulate(scenario("sine_gordon", AT_REST, 5, 8, 10, 41, drive=drive, solver={"integrator": method}))
    force, breaks = DRIVES[drive]
    error = abs(result.phi.values[-1, 0] - pendulum(force, np.sin, breaks, 10))
    assert error < 10 * tolerance * np.abs(result.phi).max()


def test_a_brief_pulse_in_one_place_gives_the_field_its_impulse():
    """With V = 0, d²/dt² ∫φ = ∫f, and a Gaussian in x and t has the impulse π·widths·height."""
    drive = "1000 * exp(-(x - 3)^2 - ((t - 2.03) / 0.001)^2)"
    result = kgflow.simulate(scenario({"type": "linear", "mass": 0}, AT_REST, 20, 256, 5, drive=drive))
    assert result.phi[-1].sum() * result.dx == pytest.approx(np.pi * (5 - 2.03), rel=1e-8)


def test_a_result_with_cut_steps_runs_again_from_its_own_attributes():
    result = kgflow.simulate(scenario("sine_gordon", points="auto", drive="0.1 * sign(sin(t))"))
    assert result.dt_changes > 0
    np.testing.assert_array_equal(kgflow.simulate(json.loads(result.scenario)).phi, result.phi)


@pytest.mark.parametrize("snapshots", [2, 201])
def test_the_step_follows_a_growing_curvature(snapshots):
    potential = {"type": "formula", "V": "phi^2 / 2 + phi^4 / 4"}
    result = kgflow.simulate(scenario(potential, AT_REST, 30, 8, 5, snapshots, drive=500))
    assert result.phi.values[-1, 0] == pytest.approx(pendulum(lambda t: 500, lambda p: p + p**3, [], 5), abs=1e-7)


def test_automatic_points_are_the_default_and_meet_the_tolerance():
    case = scenario("sine_gordon", {"type": "breather", "velocity": 0.8}, 40)
    del case["grid"]["points"]
    sizes = []
    for tolerance in (1e-4, 1e-10):
        x, t, phi = fields(kgflow.simulate(case | {"solver": {"tolerance": tolerance}}))
        assert np.abs(phi - breather(x, t, speed=0.8)).max() < 10 * tolerance * np.abs(phi).max()
        sizes.append(len(x))
    assert sizes[0] < sizes[1] / 1.5 and sizes[1] < 2000


def test_automatic_points_grow_with_a_kink_that_a_drive_sharpens():
    case = scenario("sine_gordon", "kink", 20, "auto", 40, damping=0.02, drive=0.15)
    result = kgflow.simulate(case)
    assert len(result.x) > 2 * len(kgflow.simulate(case | {"time": {"end": 1}}).x)
    finer = kgflow.simulate(case | {"grid": case["grid"] | {"points": 2 * len(result.x)}})
    assert np.abs(result.phi.values - finer.phi.values[:, ::2]).max() < 1e-8 * np.abs(result.phi).max()


def advised(case, what):
    with pytest.raises(kgflow.ConfigError, match=f"grid.points: .* cannot hold {what}") as caught:
        kgflow.simulate(case)
    return case | {"grid": case["grid"] | {"points": int(re.search(r"use (\d+) points", str(caught.value))[1])}}


def test_an_aliased_packet_is_refused_with_points_that_hold_it():
    case = scenario("linear", {"type": "gaussian", "wavenumber": 52, "width": 3}, end=0.1, snapshots=3)
    result = kgflow.simulate(advised(case, "the initial condition"))
    assert result.energy[0] == pytest.approx(3 * np.sqrt(np.pi / 2) * (52**2 + 1 / 9 + 1) / 4)
    assert len(result.x) < 2500 and "warning" not in set(check_health(result)["status"])


def test_an_impurity_between_two_points_is_refused_with_points_that_hold_it():
    potential = {"type": "formula", "V": "(1 + 10 * sech((x - 0.049) / 0.01)^2) * (1 - cos(phi))"}
    case = scenario(potential, {"type": "kink", "position": 0.049}, 15, 300, end=1, snapshots=2)
    assert kgflow.simulate(advised(case, "the potential")).energy[0] == pytest.approx(8 + 2 * 0.2, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "what"),
    [
        ({"initial": {"type": "gaussian", "width": 0.01, "position": 0.06}}, "the initial condition"),
        (
            {"initial": {"type": "formula", "phi": "sech(x) + 0.5 * exp(-((x - 7.09) / 0.005)^2)"}},
            "the initial condition",
        ),
        ({"initial": {"type": "formula", "phi": 0, "pi": "exp(-((x - 7.09) / 0.005)^2)"}}, "the initial condition"),
        ({"initial": {"type": "formula", "phi": "cos(2 * pi * x * 512 / 60)"}}, "the initial condition"),
        ({"initial": {"type": "kink", "velocity": 0.9999}}, "the initial condition"),
        ({"initial": AT_REST, "drive": "sin(t) * exp(-((x - 0.06) / 0.01)^2)"}, "the drive"),
        ({"initial": AT_REST, "drive": "cos(53 * x) * sech(x)"}, "the drive"),
    ],
)
def test_whatever_falls_between_the_points_is_refused(changes, what):
    assert advised(scenario("sine_gordon") | changes, what)["grid"]["points"] > 512


def test_a_jump_in_the_start_is_refused_with_its_place():
    with pytest.raises(kgflow.ConfigError, match=r"initial: the initial condition jumps.* near x = 2\b"):
        kgflow.simulate(scenario("phi4", {"type": "formula", "phi": "sign(x - 2)"}))


@pytest.mark.parametrize(
    "changes",
    [
        {"potential": {"type": "formula", "V": "(1 + 1e-6 * sech(x / 0.01)^2) * (1 - cos(phi))"}},
        {"potential": {"type": "formula", "V": "(1 + 10 * sech((x - 27) / 0.01)^2) * (1 - cos(phi))"}},
        {"potential": {"type": "formula", "V": "(1 + 0.2 * step(3 - abs(x))) * (1 - cos(phi))"}},
        {"initial": {"type": "formula", "phi": 0, "pi": "step(3 - abs(x))"}},
        {"initial": {"type": "formula", "phi": "0.1 * cos(2 * pi * x * 200 / 60)"}},
        {"initial": {"type": "formula", "phi": "exp(-abs(x - 0.05))"}},
    ],
    ids=["weak", "out of reach", "barrier", "kick", "short wave", "corner"],
)
def test_what_comes_out_nearly_right_still_runs(changes):
    assert len(kgflow.simulate(scenario("sine_gordon", end=2) | changes).x) == 512
