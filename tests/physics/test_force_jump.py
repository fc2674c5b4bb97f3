import numpy as np
import pytest
from helpers import fields, scenario

import kgflow
from kgflow.config.scenario import Scenario
from kgflow.physics.boundaries.force_jump import force_jump
from kgflow.physics.setup.build import build_problem

TWO = {"type": "solitons", "items": [{"type": "antikink", "position": -10}, {"type": "antikink", "position": 10}]}
STEP = {"type": "formula", "V": "(2 + tanh(x)) * (1 - cos(phi))"}
FAST = {"type": "kink", "velocity": 0.8}


def posed(*args, **keys):
    return build_problem(Scenario.model_validate(scenario(*args, **keys)))


def test_two_antifluxons_both_reach_the_speed_of_power_balance():
    result = kgflow.simulate(scenario("sine_gordon", TWO, 20, 256, 200, 3, damping=0.05, drive=0.05))
    assert result.boundary == "shifted"
    speed = float(result.pi[-1].mean()) * 40 / (4 * np.pi)
    assert speed == pytest.approx((1 + (4 / np.pi) ** 2) ** -0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("potential", "initial", "keys", "message"),
    [
        ("sine_gordon", TWO, {"boundary": "antiperiodic", "drive": 0.05}, "change sign.*use `shifted`"),
        ("phi4", "kink", {"boundary": "antiperiodic", "drive": 1e-4}, "change sign.*use `absorbing`"),
        ("phi4", "kink", {"boundary": "antiperiodic", "drive": "0.01 * sin(2 * pi * t)"}, "change sign"),
        ("phi6", "kink", {"boundary": "shifted", "drive": 0.01}, "moves the field at the boundary"),
        ("linear", "gaussian", {"boundary": "periodic", "drive": "0.01 * x"}, "jumps at the boundary"),
        (
            {"type": "formula", "V": "phi^2 / 2 + 0.01 * x * phi"},
            "gaussian",
            {"boundary": "periodic"},
            "V′ on the initial condition differs",
        ),
        (STEP, {"type": "formula", "phi": "sin(pi * x / 30)"}, {}, "V′ on the initial condition differs"),
    ],
)
def test_a_wrap_that_the_equation_breaks_at_once_is_refused(potential, initial, keys, message):
    with pytest.raises(kgflow.ConfigError, match=f"grid.boundary: .*{message}"):
        posed(potential, initial, **keys)


def test_auto_takes_free_walls_where_no_wrap_is_respected():
    assert posed("phi4", "kink", drive=1e-4).boundary == "neumann"
    assert posed("linear", "gaussian", drive="0.01 * x").boundary == "neumann"


@pytest.mark.parametrize(
    ("potential", "initial", "keys", "faulty"),
    [
        ("phi6", FAST, {"end": 10}, False),
        ("phi6", FAST, {"end": 60}, True),
        (STEP, FAST, {"end": 10}, False),
        (STEP, {"type": "kink", "velocity": -0.8, "position": -10}, {"end": 60}, True),
        ("phi4", FAST, {"end": 60}, False),
        ("phi4", "kink", {"drive": "0.01 * sech(x)"}, False),
        ("phi4", "kink", {"drive": "0.01 * sin(pi * x / 60)"}, False),
        ("phi4", "kink", {"drive": 0.01, "boundary": "absorbing"}, False),
        ({"type": "formula", "V": "1 - cos(phi) - 0.01 * phi"}, FAST, {"end": 60}, False),
    ],
)
def test_the_seam_is_at_fault_only_once_a_broken_symmetry_has_acted(potential, initial, keys, faulty):
    _, t, phi = fields(kgflow.simulate(scenario(potential, initial, **keys)))
    problem = posed(potential, initial, **keys)
    fault = force_jump(
        problem.scenario, problem.one_field_potential, problem.grid, t[:, 0], phi[:, 0], lambda rows: phi[rows]
    )
    assert fault > 0.1 if faulty else fault < 1e-6


@pytest.mark.parametrize(
    ("potential", "initial"),
    [
        ("phi4", {"type": "kink_antikink", "separation": 30}),
        ("phi4", {"type": "formula", "phi": "tanh((x - 12) / sqrt(2))"}),
        ("phi4", {"type": "gaussian", "amplitude": -0.7, "width": 2.5, "background": 1, "position": 15}),
        ("sine_gordon", {"type": "breather", "frequency": 0.98, "position": -12}),
        ("sine_gordon", {"type": "formula", "phi": "0", "pi": "3.2 * sech(0.8 * (x - 15))"}),
    ],
)
def test_a_soliton_that_starts_in_a_layer_is_refused(potential, initial):
    with pytest.raises(kgflow.ConfigError, match=r"in an absorbing layer.*Widen the domain"):
        posed(potential, initial, boundary="absorbing")


@pytest.mark.parametrize(
    ("potential", "initial"),
    [
        ("phi4", {"type": "gaussian", "amplitude": 0.1, "background": 1, "position": 15}),
        ("phi4", {"type": "gaussian", "amplitude": 0.5, "wavenumber": 4, "background": 1, "position": 15}),
        ("phi4", {"type": "formula", "phi": "0.01 * cos(pi * x / 3)"}),
        ("sine_gordon", {"type": "formula", "phi": "1.5 * cos(pi * x / 10)"}),
        ("linear", {"type": "gaussian", "amplitude": 5, "position": 15}),
    ],
)
def test_waves_may_start_in_a_layer(potential, initial):
    assert posed(potential, initial, boundary="absorbing").boundary == "absorbing"


def test_a_kink_from_a_file_may_not_start_in_a_layer_either(tmp_path):
    x = np.linspace(-30, 30, 601)
    np.savetxt(tmp_path / "a.csv", np.c_[x, np.tanh((x + 14) / np.sqrt(2))], delimiter=",", header="x,phi")
    with pytest.raises(kgflow.ConfigError, match="a kink starts at x = -14, in an absorbing layer"):
        kgflow.simulate(scenario("phi4", {"type": "file", "path": str(tmp_path / "a.csv")}, boundary="absorbing"))
