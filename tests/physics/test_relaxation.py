import numpy as np
import pytest
from helpers import fields, scenario
from scipy.optimize import brentq
from scipy.special import ellipj, ellipk

import kgflow
from kgflow.config.scenario import Scenario
from kgflow.physics.model.exact import exact_solution
from kgflow.physics.setup.build import build_problem

PHI8 = {"type": "formula", "V": "phi^4 * (1 - phi^2)^2 / 2"}
TILTED = {"type": "formula", "V": "(phi^2 - 1)^2 / 4 - 0.01 * (phi - phi^3 / 3)"}


def posed(*args, **keys):
    return build_problem(Scenario.model_validate(scenario(*args, **keys)))


def last_crossing(x, phi, level):
    cell = np.flatnonzero(np.diff(phi > level))[-1]
    return x[cell] + (x[1] - x[0]) * (level - phi[cell]) / (phi[cell + 1] - phi[cell])


@pytest.mark.parametrize(("half", "speed"), [(4, 0), (4, 0.6), (0.5, 0.3)])
def test_a_sine_gordon_kink_on_a_short_ring_is_the_elliptic_wave(half, speed):
    start = {"type": "kink", "velocity": speed, "position": 0.3}
    x, t, phi = fields(kgflow.simulate(scenario("sine_gordon", start, half, 96)))
    gamma = 1 / np.sqrt(1 - speed**2)
    m = brentq(lambda m: np.sqrt(m) * ellipk(m) - gamma * half, 1e-9, 1 - 1e-12, xtol=1e-15)
    assert np.abs(phi - np.pi - 2 * ellipj(gamma * (x - 0.3 - speed * t) / np.sqrt(m), m)[3]).max() < 1e-8


@pytest.mark.parametrize(
    ("start", "half"), [("kink", 3), ({"type": "kink_antikink", "separation": 6, "velocity": 0}, 6)]
)
def test_phi4_kinks_on_a_short_ring_are_the_elliptic_sine(start, half):
    problem = posed("phi4", start, half, 128)
    m = brentq(lambda m: np.sqrt(1 + m) * ellipk(m) - 3, 0.1, 1 - 1e-12, xtol=1e-15)
    wave = np.sqrt(2 * m / (1 + m)) * ellipj((problem.grid.x + half - 3) / np.sqrt(1 + m), m)[0]
    assert np.abs(problem.phi - wave).max() < 1e-9


def test_a_ring_too_short_for_any_kink_is_refused():
    with pytest.raises(kgflow.ConfigError, match="widen the domain"):
        posed("phi4", "kink", 1.4, 64)


def test_kinks_with_long_tails_attract_with_mantons_force():
    start = {"type": "kink_antikink", "separation": 80, "velocity": 0, "vacua": [-1, 0]}
    x, _, phi = fields(kgflow.simulate(scenario(PHI8, start, 64, 512, 200, 2)))
    moved = last_crossing(x, phi[0], -0.5) - last_crossing(x, phi[1], -0.5)
    # The acceleration is 1.4771/(mass·A⁴), where A is half the distance between the poles of the two 1/x tails.
    # The first integral of φ′ = φ²(1 − φ²) puts each pole 2 − artanh ½ behind the kink's midpoint.
    acceleration = 1.4771 / (2 / 15) / (40 + 2 - np.arctanh(0.5)) ** 4
    assert moved == pytest.approx(acceleration * 200**2 / 2, rel=0.05)


@pytest.mark.parametrize("speed", [0, 0.5])
def test_the_walls_of_a_bubble_move_as_a_constant_force_makes_them(speed):
    start = {"type": "kink_antikink", "separation": 20, "velocity": -speed}
    x, _, phi = fields(kgflow.simulate(scenario(TILTED, start, 50, 1024, 30, 2)))
    acceleration, momentum = (0.04 / 3) / (2 * np.sqrt(2) / 3), speed / np.sqrt(1 - speed**2)
    path = (np.hypot(1, momentum + 30 * acceleration) - np.hypot(1, momentum)) / acceleration
    assert last_crossing(x, phi[1], 0) == pytest.approx(10 + path, abs=0.01)


def test_a_relaxed_start_is_smooth_and_does_not_depend_on_the_grid():
    items = [{"type": "antikink", "position": 6, "velocity": -0.1}, {"type": "kink", "position": -7, "velocity": 0.5}]
    items[0]["vacua"] = [-1, 0]
    coarse, fine = (posed(PHI8, {"type": "solitons", "items": items}, 20, points) for points in (512, 1024))
    assert np.array_equal(coarse.phi, fine.phi[::2])
    assert np.abs(fine.grid.modes(np.stack([fine.phi, fine.pi]))[:, 256:]).max() < 1e-10
    assert fine.initial_data(np.array([-7.0, 6.0]))[0] == pytest.approx(-0.5)


def test_an_ordinary_pair_is_the_plain_sum():
    problem = posed("phi4", {"type": "kink_antikink", "separation": 8, "velocity": 0})
    x, k = problem.grid.x, np.sqrt(0.5)
    assert np.abs(problem.phi - (np.tanh(k * (x + 4)) - np.tanh(k * (x - 4)) - 1)).max() < 1e-15


def test_a_lone_kink_with_a_long_tail_keeps_its_speed_behind_layers():
    start = {"type": "kink", "vacua": [0, 1], "velocity": 0.1}
    x, _, phi = fields(kgflow.simulate(scenario(PHI8, start, 100, 1024, 40, 2, "absorbing")))
    assert last_crossing(x, phi[1], 0.5) == pytest.approx(4, abs=0.005)


@pytest.mark.parametrize(
    ("potential", "half", "boundary"), [("sine_gordon", 4, "auto"), (TILTED, 30, "auto"), (PHI8, 100, "absorbing")]
)
def test_no_exact_solution_is_claimed_for_a_kink_that_is_not_the_lines_own(potential, half, boundary):
    problem = posed(potential, "kink", half, boundary=boundary)
    assert exact_solution(problem) is None


def test_a_dense_train_of_fluxons_repeats_the_kink_of_a_short_ring():
    items = [{"type": "kink", "position": 2 * i - 19, "velocity": 0.3} for i in range(20)]
    train = posed("sine_gordon", {"type": "solitons", "items": items}, 20, 640)
    one = posed("sine_gordon", {"type": "kink", "velocity": 0.3}, 1, 32)
    assert np.abs(train.pi - np.tile(one.pi, 20)).max() < 1e-8
