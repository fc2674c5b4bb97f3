"""Walls, against exact solutions."""

import json
from itertools import pairwise

import numpy as np
import pytest
from helpers import fields, scenario

import kgflow
from kgflow import analysis
from kgflow.analysis import check_health
from kgflow.storage.run import energy_balance

U, GAMMA = 0.6, 1.25


def between(left, right, potential, initial, x_min, x_max, points, end, snapshots=21, **rest):
    grid = {"x_min": x_min, "x_max": x_max, "points": points, "boundary": {"left": left, "right": right}}
    return scenario(potential, initial, end=end, snapshots=snapshots, **rest) | {"grid": grid}


def warnings(result):
    return set(analysis.check_health(result).query("status == 'warning'")["check"])


# Each: φ(x, t), and the start at t = −20, as formulas in s = γut and y = γx.
REFLECTIONS = {
    "neumann": (
        lambda x, t: 4 * np.arctan(np.sinh(GAMMA * U * t) / (U * np.cosh(GAMMA * x))),
        "4 * atan(sinh(s) / (u * cosh(g * x)))",
        "4 * g * u^2 * cosh(s) * cosh(g * x) / (u^2 * cosh(g * x)^2 + sinh(s)^2)",
    ),
    "dirichlet": (
        lambda x, t: 4 * np.arctan(U * np.sinh(GAMMA * x) / np.cosh(GAMMA * U * t)),
        "4 * atan(u * sinh(g * x) / cosh(s))",
        "-4 * g * u^2 * sinh(s) * sinh(g * x) / (cosh(s)^2 + u^2 * sinh(g * x)^2)",
    ),
}


def reflection(wall, left, points):
    exact, phi, pi = REFLECTIONS[wall]
    numbers = {"u": U, "g": GAMMA, "s": -20 * GAMMA * U}
    start = {"type": "formula", "phi": phi, "pi": pi}
    result = kgflow.simulate(between(left, wall, "sine_gordon", start, -50, 0, points, 40, parameters=numbers))
    x, t, phi = fields(result)
    return result, np.abs(phi - exact(x, t - 20)).max()


@pytest.mark.parametrize("points", [512, 511])
@pytest.mark.parametrize("left", ["neumann", "dirichlet", "absorbing"])
@pytest.mark.parametrize("wall", REFLECTIONS)
def test_a_sine_gordon_kink_reflects_as_the_exact_solution_does(wall, left, points):
    result, error = reflection(wall, left, points)
    assert error < 1e-8
    assert np.abs(result.energy / (8 * GAMMA) - 1).max() < 1e-9


@pytest.mark.parametrize("wall", REFLECTIONS)
def test_convergence_is_spectral_where_the_mirrored_field_is_smooth(wall):
    errors = [reflection(wall, "neumann", points)[1] for points in (96, 128, 160, 192, 224)]
    assert np.all(np.diff(np.log10(errors)) < -1)  # each 32 points gain the same factor, as no power law does


def test_a_reflection_is_sound_and_tracked():
    result, error = reflection("dirichlet", "absorbing", 320)
    health = analysis.check_health(result).set_index("check")
    assert "warning" not in set(health["status"]) and 1 / 3 < health["value"]["error_estimate"] / error < 3
    tracks = analysis.soliton_tracks(result)
    (kink,) = analysis.soliton_summary(tracks, analysis.find_bounces(tracks)).itertuples()
    assert (kink.initial_velocity, kink.final_velocity) == pytest.approx((U, -U), abs=1e-3)


def plane_wave(left, right, points, k=2, **rest):
    omega = np.hypot(k, 1)
    values = {"dirichlet": "cos(k * ({}) - w * t)", "neumann": "-k * sin(k * ({}) - w * t)"}
    ends = [{"type": kind, "value": values[kind].format(x)} for kind, x in ((left, -10), (right, 13))]
    start = {"type": "formula", "phi": "cos(k * x)", "pi": "w * sin(k * x)"}
    result = kgflow.simulate(
        between(*ends, "linear", start, -10, 13, points, 30, parameters={"k": k, "w": omega}, **rest)
    )
    x, t, phi = fields(result)
    return result, np.abs(phi - np.cos(k * x - omega * t)).max()


@pytest.mark.parametrize("left", ["dirichlet", "neumann"])
@pytest.mark.parametrize("right", ["dirichlet", "neumann"])
def test_a_plane_wave_passes_through_both_walls_at_better_than_fourth_order(left, right):
    result, error = plane_wave(left, right, 512)
    assert error < 1e-7
    assert np.ptp(result.energy_gained.values) > 0.1 and np.abs(energy_balance(result)).max() < 1e-7 * result.energy[0]
    assert np.log2(plane_wave(left, right, 128)[1] / plane_wave(left, right, 256)[1]) > 5


@pytest.mark.parametrize(("method", "dt", "order"), [("verlet", 0.02, 2), ("rkn4", 0.05, 4)])
def test_a_moving_wall_leaves_each_method_its_order(method, dt, order):
    errors = [
        plane_wave("dirichlet", "neumann", 384, solver={"integrator": method, "dt": h})[0] for h in (dt, dt / 2, dt / 4)
    ]
    coarse, fine = (np.abs(a.phi - b.phi).max() for a, b in pairwise(errors))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize(("method", "order"), [("verlet", 2), ("rkn4", 4)])
def test_a_moving_wall_keeps_that_order_under_a_changing_damping(method, order):
    """In an expanding background, φ = sin(w(t + 1) − kx)/(t + 1)."""
    k, w = 1.5, np.hypot(1.5, 1)
    left = {"type": "dirichlet", "value": "sin(w * (t + 1) + 4 * k) / (t + 1)"}
    right = {"type": "neumann", "value": "-k * cos(w * (t + 1) - 5 * k) / (t + 1)"}
    start = {"type": "formula", "phi": "sin(w - k * x)", "pi": "w * cos(w - k * x) - sin(w - k * x)"}
    case = between(left, right, "linear", start, -4, 5, 192, 6, 7, damping="2 / (t + 1)", parameters={"k": k, "w": w})
    runs = [kgflow.simulate(case | {"solver": {"integrator": method, "dt": 0.04 * order / 4 / n}}) for n in (1, 2, 4)]
    coarse, fine = (np.abs(a.phi - b.phi).max() for a, b in pairwise(runs))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)
    x, t, phi = fields(best := kgflow.simulate(case | {"solver": {"dt": 0.04}}))
    assert np.abs(phi - np.sin(w * (t + 1) - k * x) / (t + 1)).max() < 5e-10
    assert np.abs(energy_balance(best)).max() < 1e-9 * best.energy[0]


def test_a_wall_that_is_too_quick_for_the_grid_asks_for_points():
    findings = analysis.check_health(plane_wave("dirichlet", "neumann", 96, solver={"dt": 0.05})[0], verify="off")
    status, advice = findings.set_index("check").loc["energy_error", ["status", "advice"]]
    assert status == "warning" and "raise grid.points" in advice


def test_a_kink_leaves_through_a_wall_that_follows_it():
    kink = "tanh(1.25 * (({}) - 0.6 * t) / sqrt(2))"
    ends = [{"type": "dirichlet", "value": kink.format(x)} for x in (-6, 4)]
    result = kgflow.simulate(between(*ends, "phi4", {"type": "kink", "velocity": U}, -6, 4, "auto", 25))
    x, t, phi = fields(result)
    assert np.abs(phi - np.tanh(GAMMA * (x - U * t) / np.sqrt(2))).max() < 1e-8
    assert result.energy_gained[-1] == pytest.approx(-float(result.energy[0]), abs=1e-6)
    assert warnings(result) == set()
    np.testing.assert_array_equal(kgflow.simulate(json.loads(result.scenario)).phi, phi)


def test_a_junction_in_a_weak_field_settles_into_its_meissner_state():
    """At each end it is the tail of a kink, whose slope there is 2 sin(φ/2)."""
    wall = {"type": "neumann", "value": "0.8 * tanh(t / 5)^4"}
    result = kgflow.simulate(
        between(wall, wall, "sine_gordon", {"type": "formula", "phi": 0}, -15, 15, 256, 120, damping=0.5)
    )
    x, _, phi = fields(result)
    tail = np.tan(np.arcsin(0.4) / 2)
    assert np.abs(phi[-1] - 4 * np.arctan(tail * np.exp(x - 15)) + 4 * np.arctan(tail * np.exp(-x - 15))).max() < 1e-6
    assert np.abs(energy_balance(result)).max() < 1e-6 and warnings(result) == set()


@pytest.mark.parametrize("wall", [{"type": "neumann", "value": 0}, {"type": "dirichlet", "value": 1}])
def test_walls_that_are_not_smooth_stay_stable_for_a_long_time(wall):
    potential = {"type": "formula", "V": "(1 + x / 20) * (phi^2 - 1)^2 / 4"}
    bump = {"type": "gaussian", "background": 1, "amplitude": 0.3, "width": 1.5}
    result = kgflow.simulate(between(wall, wall, potential, bump, -8, 8, 192, 2500, solver={"dt": 0.05}))
    assert np.abs(result.energy / result.energy[0] - 1).max() < 1e-4


@pytest.mark.parametrize(
    ("right", "initial", "message"),
    [
        ({"type": "neumann", "value": "y"}, "kink", r"grid\.boundary\.right\.value: `y`"),
        ({"type": "robin"}, "kink", "needs the `coefficient`"),
        ({"type": "neumann", "coefficient": 1}, "kink", "takes no `coefficient`"),
        ({"type": "dirichlet", "value": "1 + step(t - 1)"}, "kink", "a boundary's value jumps.* near t = 1"),
        ({"type": "dirichlet", "value": "1 + sin(90 * t)"}, "kink", r"cannot hold a boundary's value.*use \d+ points"),
        ({"type": "absorbing", "value": 1}, "kink", "takes no `value`"),
        ("periodic", "kink", r"grid\.boundary\.right\.type: `periodic` is not"),
    ],
)
def test_what_does_not_fit_a_wall_is_refused_with_the_remedy(right, initial, message):
    with pytest.raises(kgflow.ConfigError, match=message):
        kgflow.simulate(between("neumann", right, "phi4", initial, -10, 10, 256, 5))


def test_a_wall_that_starts_with_a_jerk_is_reported():
    wall = {"type": "dirichlet", "value": "0.1 * sin(t)"}
    assert "edge_jump" in warnings(
        kgflow.simulate(between(wall, "absorbing", "linear", {"type": "formula", "phi": 0}, 0, 30, 256, 5))
    )


def test_a_drive_that_no_ring_respects_gets_free_ends():
    """Away from the kink, the field is a uniform, driven oscillator, which an antiperiodic edge would disturb."""
    result = kgflow.simulate(scenario("phi4", "kink", drive="1e-4 * cos(1.2 * t)"))
    t = result.t.values
    assert result.boundary == "neumann" and warnings(result) == set()
    assert result.phi.values[:, -1] - 1 == pytest.approx(1e-4 / 0.56 * (np.cos(1.2 * t) - np.cos(2**0.5 * t)), abs=1e-6)


@pytest.mark.parametrize(
    ("right", "initial", "message"),
    [
        ({"type": "dirichlet", "value": 0}, "kink", r"at x = 10 .* has φ = 0\.99.*boundary has 0\. .*jump.*gently"),
        ({"type": "neumann", "value": 0.3}, "kink", r"boundary has 0\.3\. .*`value: 0\.3 \* tanh"),
        ("neumann", {"type": "kink", "position": 9}, "φ_x = 0.44.*corner"),
        ({"type": "robin", "coefficient": 0.5}, "kink", "coefficient·φ = 0.5"),
    ],
)
def test_an_initial_condition_that_misses_a_boundary_runs_with_a_warning(right, initial, message):
    with pytest.warns(kgflow.KgflowWarning, match=message):
        result = kgflow.simulate(between("neumann", right, "phi4", initial, -10, 10, 256, 5))
    assert check_health(result, "off").set_index("check")["status"]["edge_jump"] == "warning"


def test_a_dirichlet_boundary_that_starts_to_move_at_once_is_warned_of():
    boundary = {"left": {"type": "dirichlet", "value": "0.1 * sin(1.5 * t)"}, "right": "neumann"}
    case = {"potential": "linear", "initial": {"type": "formula", "phi": 0}, "time": {"end": 1, "snapshots": 2}}
    with pytest.warns(kgflow.KgflowWarning, match="has φ_t = 0, and the `dirichlet` boundary has 0.15.*gently"):
        kgflow.simulate(case | {"grid": {"x_min": 0, "x_max": 10, "points": 64, "boundary": boundary}})
