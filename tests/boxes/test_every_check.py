"""Each health check has a fault that trips it, along either axis of a 2D grid as on a line."""

import numpy as np
import pytest
from boxes.squares import extruded, scenario, square

import kgflow
from kgflow import analysis
from kgflow.config.scenario import Scenario
from kgflow.physics.setup.build import build_problem

pytestmark = pytest.mark.filterwarnings("ignore::kgflow.KgflowWarning")
TWO = {"type": "formula", "V": "(phi^2 + psi^2) / 2"}
ROTATING = {"type": "formula", "V": "(phi^2 + psi^2) / 2 + (phi^2 + psi^2)^2"}


def line(potential, initial, end, half=20, points=128, boundary="auto", snapshots=11, dt=0.05, **more):
    initial = initial if "type" in initial else {"type": "formula", **initial}
    grid = {"x_min": -half, "x_max": half, "points": points, "boundary": boundary}
    return {"solver": {"dt": dt}} | scenario(potential, initial, grid, end, snapshots, **more)


def turned(case):
    """The extrusion of a 1D scenario, with the axes x and y exchanged."""
    case, initial = extruded(case), case["initial"]
    grid = case["grid"]
    edges = {"x_min": grid["y_min"], "x_max": grid["y_max"], "y_min": grid["x_min"], "y_max": grid["x_max"]}
    grid = grid | edges | {"points": grid["points"][::-1], "boundary": {"y": grid["boundary"]["x"]}}
    if initial["type"] == "formula":
        initial = {key: value.replace("x", "y").replace("eyp", "exp") for key, value in initial.items()}
    else:
        initial = initial | {"direction": "y"}
    return case | {"grid": grid, "initial": initial}


TWO_PHI6 = {"type": "formula", "V": "phi^2 * (1 - phi^2)^2 / 2 + psi^2 / 2"}
MOVING_PHI6_KINK = {
    "phi": "sqrt((1 + tanh(x / 0.6)) / 2)",
    "pi": "-2 / 3 * sqrt((1 + tanh(x / 0.6)) / 2) * (1 - tanh(x / 0.6))",
}
BUMP = {"phi": "exp(-x^2 / 4)"}
VERLET = {"integrator": "verlet", "dt": 0.1}
COARSE = {"integrator": "verlet", "dt": 0.25}
BATH = {"temperature": 0.1, "damping": 1, "snapshots": 41}
FAULTS = [
    ("energy_error", line("linear", BUMP, 5, solver=VERLET)),
    ("exact_error", line("linear", BUMP, 5, solver=VERLET)),
    ("momentum_error", line("phi4", {"type": "kink", "velocity": 0.6}, 10, points=48)),
    ("top_modes", line("linear", {"phi": "exp(-x^2 / 4) + 1e-3 * cos(3 * pi * x)"}, 2)),
    ("top_modes", line(TWO, BUMP | {"psi": "1e-5 * cos(3 * pi * x)"}, 2, fields=["phi", "psi"])),
    ("edge_jump", line("linear", {"phi": "exp(-(x - 14.5)^2 / 4)"}, 1)),
    ("edge_jump", line(TWO, BUMP | {"psi": "1e-3 * exp(-(x - 14.5)^2 / 4)"}, 2, fields=["phi", "psi"])),
    ("edge_jump", line("linear", {"phi": "exp(-(x - 15)^2 / 4)"}, 1, boundary="neumann")),
    ("edge_symmetry", line("phi6", {"type": "kink", "velocity": 0.8}, 30, points=256)),
    ("edge_symmetry", line(TWO_PHI6, MOVING_PHI6_KINK, 30, points=256, fields=["phi", "psi"])),
    ("edge_jump", line("linear", {"phi": "exp(-x^2 / 4) + 2e-4"}, 1, boundary={"type": "dirichlet", "value": 0})),
    ("top_modes", line("linear", BUMP | {"pi": "0.01 * cos(3 * pi * x)"}, 1e-3, snapshots=2)),
    ("off_vacuum", line("phi4", {"phi": "0.9 + 0.1 * exp(-x^2 / 4)"}, 1)),
    ("wrapped_radiation", line("linear", BUMP, 50, snapshots=2)),
    ("soliton_in_layer", line("phi4", {"type": "kink", "velocity": 0.6}, 50, 45, 384, "absorbing")),
    (
        "soliton_in_layer",
        line("sine_gordon", {"type": "breather", "velocity": 0.6, "frequency": 0.9}, 50, 45, 384, "absorbing", 51),
    ),
    ("thermal_step", line("linear", {"phi": "0"}, 10, points=64, solver=COARSE, **BATH)),
    ("thermal_grid", line("phi4", {"phi": "1"}, 1, points=32, **BATH)),
    (
        "thermal_walls",
        line("linear", {"phi": "0"}, 1, boundary={"type": "dirichlet", "value": "sin(t / 8)^4"}, **BATH),
    ),
    (
        "temperature_error",
        line("linear", {"phi": "0"}, 60, 64, 256, solver=COARSE, **BATH | {"damping": 8, "snapshots": 241}),
    ),
]


def row_of(case, check):
    return analysis.check_health(kgflow.simulate(case), "off").set_index("check").loc[check]


@pytest.mark.parametrize("form", [dict, extruded, turned])
@pytest.mark.parametrize(("check", "case"), FAULTS, ids=[check for check, _ in FAULTS])
def test_its_fault_trips_the_check(check, case, form):
    row = row_of(form(case), check)
    assert row["status"] == "warning" and row["value"] > row["limit"]


@pytest.mark.parametrize("form", [dict, extruded, turned])
def test_a_charge_that_drifts_is_reported(form):
    """The splitting methods keep the charge to rounding, so the drift is put into the result."""
    case = line(ROTATING, BUMP | {"psi_t": "exp(-x^2 / 4)"}, 1, fields=["phi", "psi"])
    result = kgflow.simulate(form(case))
    for drift, status in ((0, "ok"), (1e-3, "warning")):
        spoiled = result.assign(charge_phi_psi=result["charge_phi_psi"] * (1 + drift * result.t))
        assert analysis.check_health(spoiled, "off").set_index("check")["status"]["charge_phi_psi_error"] == status


@pytest.mark.parametrize("form", [dict, extruded, turned])
def test_the_value_of_top_modes_is_the_share_of_the_short_wave(form):
    """Each standing wave has the power k²A² in its gradient at t = 0, and the long one has no more later."""
    case = line("linear", {"phi": "cos(pi * x / 2) + 0.01 * cos(3 * pi * x)"}, 1e-3, snapshots=2)
    short, long = (0.01 * 3 * np.pi) ** 2, (np.pi / 2) ** 2
    assert row_of(form(case), "top_modes")["value"] == pytest.approx(short / (short + long), rel=1e-3)


@pytest.mark.parametrize("form", [dict, extruded, turned])
def test_the_value_of_edge_jump_is_the_jump_over_the_range(form):
    case = line("linear", {"phi": "exp(-x^2 / 4) + 1e-3 * x / 40"}, 1e-3, boundary="periodic", snapshots=2)
    assert row_of(form(case), "edge_jump")["value"] == pytest.approx(1e-3, rel=0.01)


@pytest.mark.parametrize("axis", "xy")
@pytest.mark.parametrize(
    ("check", "potential", "formula", "points", "end"),
    [
        ("top_modes", "linear", "exp(-(x^2 + y^2) / 8) + 1e-3 * cos(3 * pi * {0})", 128, 0.1),
        ("momentum_error", "phi4", "tanh(({0} - 0.3) / 1.1) * (1 + 0.01 * cos(pi * {1} / 20))", 40, 10),
    ],
)
def test_a_fault_along_one_axis_is_not_hidden_by_the_other(check, potential, formula, points, end, axis):
    initial = {"type": "formula", "phi": formula.format(axis, "xy".replace(axis, ""))}
    if check == "momentum_error":
        initial["pi"] = f"-0.6 / 1.1 * sech(({axis} - 0.3) / 1.1)^2"
    case = scenario(potential, initial, square(20, points), end, solver={"dt": 0.05})
    assert row_of(case, check)["status"] == "warning"


@pytest.mark.parametrize("axis", "xy")
def test_waves_that_reach_only_the_nearer_sides_are_reported(axis):
    grid = square(40, 96) | {f"{axis}_min": -10, f"{axis}_max": 10}
    case = scenario("linear", {"type": "gaussian", "width": 2}, grid, 25, solver={"dt": 0.05})
    assert row_of(case, "wrapped_radiation")["status"] == "warning"


def test_an_axis_along_which_only_the_drive_varies_is_checked():
    case = extruded(line("linear", BUMP, 2)) | {"drive": "1e-3 * sin(t) * cos(pi * y / 4)"}
    assert build_problem(Scenario(**case)).varying_axes == (0, 1)


def test_momentum_is_not_judged_where_unequal_vacua_push_the_kink():
    tilted = {"type": "formula", "V": "1 - cos(phi) - 0.01 * phi"}
    row = row_of(line(tilted, {"type": "kink"}, 10), "momentum_error")
    assert row["status"] == "undefined" and "V differs" in row["advice"]


def test_a_kink_of_several_fields_is_reported_at_an_edge_that_the_potential_does_not_respect():
    case = line(TWO_PHI6, MOVING_PHI6_KINK, 45, 30, 384, "absorbing", fields=["phi", "psi"])
    case["grid"] |= {"absorber_width": 5, "absorber_rate": 0.01}
    assert row_of(case, "edge_symmetry")["status"] == "warning"
    assert row_of(case | {"time": {"end": 5}}, "edge_symmetry")["status"] == "ok"
