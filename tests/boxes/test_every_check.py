"""Each health check has a fault that trips it, along either axis of a 2D grid as on a line."""

import numpy as np
import pytest
from boxes.squares import extruded, scenario

import kgflow
from kgflow import analysis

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
