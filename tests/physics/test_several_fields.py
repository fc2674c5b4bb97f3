import json

import numpy as np
import pytest
from helpers import scenario

import kgflow
from kgflow.config.scenario import Scenario
from kgflow.physics.model.potential import potential_of
from kgflow.storage.datasets import as_run
from kgflow.studies.accuracy.health import verification_findings

MSTB = {"type": "formula", "V": "(phi^2 + psi^2 - 1)^2 / 2 + s^2 * psi^2 / 2", "parameters": {"s": 0.6}}
QBALL = {"type": "formula", "V": "(phi^2 + psi^2) / 2 - (phi^2 + psi^2)^2 / 4"}
ANTIPERIODIC = {"x_min": -50, "x_max": 50, "boundary": "antiperiodic"}


def two(potential, initial, **keys):
    return scenario(potential, {"type": "formula", **initial}, fields=["phi", "psi"], **({"half": 50} | keys))


def balance(result):
    return float(np.ptp((result.energy + result.energy_lost - result.energy_gained).values))


def moving_kink(speed):
    scale = 0.6 / (1 - speed**2) ** 0.5
    return {
        "phi": f"tanh({scale} * x)",
        "pi": f"-{speed * scale} * sech({scale} * x)^2",
        "psi": f"0.8 * sech({scale} * x)",
        "psi_t": f"0.8 * {speed * scale} * sech({scale} * x) * tanh({scale} * x)",
    }


@pytest.mark.parametrize(("speed", "points"), [(0, 768), (0.5, "auto")])
def test_the_two_field_kink_keeps_its_shape_and_mass(speed, points):
    result, gamma = kgflow.simulate(two(MSTB, moving_kink(speed), end=20, points=points)), (1 - speed**2) ** -0.5
    depth = 0.6 * gamma * (result.x - speed * result.t)
    assert np.abs(result.phi - np.tanh(depth)).max() < 1e-8
    assert np.abs(result.psi - 0.8 / np.cosh(depth)).max() < 1e-8
    assert result.energy.values == pytest.approx(gamma * 1.2 * (1 - 0.12), abs=1e-9)
    assert result.momentum.values == pytest.approx(speed * gamma * 1.2 * (1 - 0.12), abs=1e-9)
    assert result.boundary == "phi antiperiodic, psi periodic" and "charge_phi_psi" not in result
    assert kgflow.simulate(json.loads(result.scenario)).equals(result)


@pytest.mark.parametrize("speed", [0, 0.4])
def test_a_q_ball_turns_and_keeps_its_charge(speed):
    gamma = (1 - speed**2) ** -0.5
    size, phase = f"sqrt(2) * 0.6 * sech({0.6 * gamma} * x)", f"(-{0.8 * gamma * speed} * x)"
    growth, turn = f"{0.6 * gamma * speed} * tanh({0.6 * gamma} * x)", 0.8 * gamma
    start = {"phi": f"{size} * cos{phase}", "pi": f"{size} * ({growth} * cos{phase} - {turn} * sin{phase})"}
    start |= {"psi": f"{size} * sin{phase}", "psi_t": f"{size} * ({growth} * sin{phase} + {turn} * cos{phase})"}
    result = kgflow.simulate(two(QBALL, start, end=20, points=768))
    x, t = result.x, result.t
    exact = 2**0.5 * 0.6 / np.cosh(0.6 * gamma * (x - speed * t)) * np.exp(0.8j * gamma * (t - speed * x))
    assert np.abs(result.phi + 1j * result.psi - exact).max() < 1e-8
    assert result.charge_phi_psi.values == pytest.approx(4 * 0.8 * 0.6, abs=1e-10)


def test_the_second_run_sees_an_error_in_the_second_field_alone():
    potential = {"type": "formula", "V": "(phi^2 + 16 * psi^2) / 2"}
    result = kgflow.simulate(two(potential, {"psi": "1"}, points=32, solver={"integrator": "verlet", "dt": 0.02}))
    estimate, _ = verification_findings(as_run(result), "full")
    error = float(np.abs(result.psi - np.cos(4 * result.t)).max())
    assert estimate.status == "warning" and "step" in estimate.advice and error / 3 < estimate.value < 3 * error


@pytest.mark.parametrize(
    "grid",
    [
        {"x_min": -9, "x_max": 9, "points": 192},
        {"x_min": -9, "x_max": 9, "points": 2100, "boundary": "absorbing"},
        {"geometry": "radial", "dimensions": 3, "r_max": 9, "points": 128, "boundary": "neumann"},
    ],
)
def test_uncoupled_fields_move_as_each_would_alone(grid):
    x, time = "r" if "r_max" in grid else "x", {"end": 1, "snapshots": 3}
    shared = {"grid": grid, "time": time, "solver": {"dt": 4 / grid["points"]}}
    each = {
        "u": ("u^4", f"exp(-{x}^2)", 0.1, f"exp(-{x}^2) * cos(t)"),
        "phi": ("1 - cos(phi)", f"exp(-2 * {x}^2)", 0, 0),
        "w": ("w^2", f"{x}^2 * exp(-{x}^2)", f"exp(-{x}^2)", 0),
    }

    def run(names):
        potential = {"type": "formula", "V": " + ".join(each[name][0] for name in names)}
        start, damping, drive = ({name: each[name][place] for name in names} for place in (1, 2, 3))
        keys = {"fields": names, "potential": potential, "damping": damping, "drive": drive}
        return kgflow.simulate(shared | keys | {"initial": {"type": "formula", **start}})

    together, alone = run(list(each)), {name: run([name]) for name in each}
    for name, rate in (("u", "u_t"), ("phi", "pi"), ("w", "w_t")):
        assert np.abs(together[[name, rate]] - alone[name][[name, rate]]).to_array().max() < 1e-9
    for series in ("energy", "energy_lost", "energy_gained"):
        assert together[series].values == pytest.approx(sum(own[series].values for own in alone.values()), abs=1e-9)


def test_each_field_has_its_own_wall_values_and_their_work_is_booked():
    """Two plane waves, of the masses 1 and 2."""
    left = {"type": "dirichlet", "value": {"phi": "sin(-sqrt(2) * t)", "psi": "cos(sqrt(5) * t)"}}
    right = {"type": "neumann", "value": {"phi": "cos(7 - sqrt(2) * t)", "psi": "-sin(7 - sqrt(5) * t)"}}
    start = {"phi": "sin(x)", "pi": "-sqrt(2) * cos(x)", "psi": "cos(x)", "psi_t": "sqrt(5) * sin(x)"}
    case = two({"type": "formula", "V": "phi^2 / 2 + 2 * psi^2"}, start)
    result = kgflow.simulate(
        case | {"grid": {"x_min": 0, "x_max": 7, "points": 128, "boundary": {"left": left, "right": right}}}
    )
    assert np.abs(result.phi - np.sin(result.x - 2**0.5 * result.t)).max() < 1e-7
    assert np.abs(result.psi - np.cos(result.x - 5**0.5 * result.t)).max() < 1e-7
    assert balance(result) < 1e-6 < np.ptp(result.energy.values)


def test_a_coupling_decides_which_fields_change_sign_together():
    potential = {"type": "formula", "V": "(phi^2 - 1)^2 / 4 + psi^2 + phi * psi * (phi^2 - 1)"}
    assert kgflow.simulate(two(potential, {"phi": "tanh(x)"}, end=1)).boundary == "antiperiodic"


def test_a_result_of_several_fields_is_stored_and_continued(tmp_path):
    whole = kgflow.simulate(two(MSTB, moving_kink(0.5), end=2, snapshots=3))
    whole.isel(t=[0, 1]).to_netcdf(tmp_path / "half.nc")
    assert kgflow.open_result(tmp_path / "half.nc").equals(whole.isel(t=[0, 1]))
    rest = two(MSTB, {}, end=1) | {"initial": {"type": "file", "path": tmp_path / "half.nc"}}
    assert np.abs(kgflow.simulate(rest).psi[-1].values - whole.psi[-1].values).max() < 1e-9


def test_each_point_finds_the_circle_of_vacua_of_its_own_time():
    hat = {"type": "formula", "V": "(phi^2 + psi^2 - 1 - t)^2"}
    landscape = potential_of(Scenario.model_validate(two(hat, moving_kink(0))))
    points, t = np.random.default_rng(1).uniform(1, 3, (2, 9)), np.linspace(0, 2, 9)
    vacua = landscape.vacua_near(points, None, t)
    assert np.hypot(*vacua) == pytest.approx(np.sqrt(1 + t), abs=1e-14)
    assert np.array_equal(vacua[:, 4], landscape.vacuum_near(points[:, 4], None, t[4]))


def test_a_field_may_be_named_as_another_starts_key_is():
    usual = two(MSTB, moving_kink(0.5), end=1)
    text = json.dumps(usual).replace("psi", "items")
    assert np.array_equal(kgflow.simulate(json.loads(text))["items"], kgflow.simulate(usual).psi)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fields": ["phi", "x"]}, "fields.1: `x` is the name of a coordinate"),
        ({"fields": ["phi", "Sin"]}, "`Sin` is the name of a function"),
        ({"fields": ["phi", "s"], "initial": {"type": "formula", "phi": 1}}, "`s` is also the name of a parameter"),
        ({"fields": ["phi", "energy"]}, "`energy` is the name of a stored variable"),
        ({"fields": ["phi", "weight"]}, "`weight` is the name of a variable of the modes"),
        ({"grid": {"x_min": -9, "x_max": 9, "boundary": {"φ": "neumann"}}}, "grid.boundary: all fields share"),
        (
            {"grid": {"x_min": -9, "x_max": 9, "boundary": {"left": {"psi": "dirichlet"}, "right": "neumann"}}},
            "grid.boundary.left: all fields share",
        ),
        ({"fields": ["psi", "psi_t"]}, "`psi_t` is the name of a derivative"),
        ({"fields": ["phi", "φ"]}, "`phi` appears twice"),
        ({"fields": list("abcdfghij")}, "over the limit of 8"),
        ({"potential": "phi4"}, "potential.type: .* one real field"),
        ({"initial": "kink"}, "initial.type: .* one field"),
        ({"initial": {"type": "formula", "phi": 1, "pis": 1}}, "initial.pis: unknown key"),
        ({"damping": {"chi": 1}}, "damping.chi: this is not one of"),
        ({"damping": {"psi": -1}}, "damping.psi: -1 is too small"),
        ({"drive": {"psi": "chi"}}, "drive.psi: `chi` is not an allowed name"),
        ({"drive": {"phi": 0.01}, "grid": ANTIPERIODIC}, "the drive does not respect"),
        (
            {"potential": {"type": "formula", "V": "(phi^2 - 1)^2 + psi^2 * (2 + phi)"}, "grid": ANTIPERIODIC},
            "V does not respect",
        ),
        ({"grid": {"x_min": -50, "x_max": 50, "boundary": "periodic"}}, "phi runs from -1 to 1, so `periodic`"),
        ({"temperature": 0.1}, "temperature: .* add `damping`"),
    ],
)
def test_what_cannot_be_right_is_refused_by_name(changes, message):
    with pytest.raises(kgflow.ConfigError, match=message):
        kgflow.simulate(two(MSTB, moving_kink(0)) | changes)
