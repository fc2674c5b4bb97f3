"""Placing the line's shapes in a box, starts from files, and what is refused."""

from contextlib import nullcontext

import numpy as np
import pytest
import xarray
from boxes.squares import run, scenario, square
from helpers import write_config

from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.pipeline.plan.load import load_plan
from kgflow.studies.preparation import prepare

CUBIC = {"type": "formula", "V": "phi^2 / 2 - phi^4 / 4"}


def posed(potential, initial, grid, **more):
    problem = prepare(validate(Scenario, scenario(potential, initial, grid, 1, **more))).problem
    return problem, *problem.grid.place.values()


def test_a_gaussian_is_round_unless_it_has_only_a_direction():
    moving = {"type": "gaussian", "centre": [1, -1], "direction": [3, 4], "velocity": 0.5, "wavenumber": 2}
    problem, x, y = posed("linear", moving, square(12, 64))
    along, envelope = 0.6 * (x - 1) + 0.8 * (y + 1), np.exp(-((x - 1) ** 2 + (y + 1) ** 2) / 4)
    assert problem.phi == pytest.approx(envelope * np.cos(2 * along), abs=1e-13)
    assert problem.pi == pytest.approx(envelope * (along / 4 * np.cos(2 * along) + np.sin(2 * along)), abs=1e-13)
    problem, x, y = posed("linear", {"type": "gaussian", "direction": "y", "position": 1}, square(12, 32))
    assert problem.phi == pytest.approx(np.exp(-((y - 1) ** 2) / 4) + 0 * x, abs=1e-13)


def test_rings_and_planes_add_up_as_solitons():
    ring = {"type": "kink", "position": 5, "velocity": -0.2}
    items = [ring | {"centre": [-12, 0]}, ring | {"centre": [12, 0]}, {"type": "gaussian", "centre": [0, 10]}]
    problem, x, y = posed("phi4", {"type": "solitons", "items": items}, square(30, 128))
    rings = sum(np.tanh((np.hypot(x - at, y) - 5) / np.sqrt(2 * 0.96)) for at in (-12, 12))
    assert problem.phi == pytest.approx(rings - 1 + np.exp(-(x**2 + (y - 10) ** 2) / 4), abs=1e-9)
    crossed = [{"type": "kink"}, {"type": "antikink", "direction": "y", "position": 2}]
    problem, x, y = posed("sine_gordon", {"type": "solitons", "items": crossed}, square(20, 64))
    assert problem.phi == pytest.approx(4 * np.arctan(np.exp(x)) - 4 * np.arctan(np.exp(y - 2)), abs=1e-9)


def test_a_tilted_phi4_kink_changes_sign_along_the_axes_that_it_crosses_once():
    problem, *_ = posed("phi4", {"type": "kink", "direction": [1, 2]}, square(20, 96))
    assert problem.boundary == "x: antiperiodic; y: periodic"


def test_a_phi4_kink_along_an_axis_changes_sign_as_on_a_line():
    assert posed("phi4", "kink", square(15, [96, 8]))[0].boundary == "x: antiperiodic; y: periodic"


def test_static_solutions_are_round_in_r_and_plane_in_one_coordinate():
    problem, *_ = posed(CUBIC, {"type": "static", "phi": "4 * exp(-r^2)"}, square(12, 48, 3))
    assert problem.phi.max() == pytest.approx(4.33738768, abs=1e-6)
    problem, x, y = posed(CUBIC, {"type": "static", "phi": "exp(-y^2)"}, square(20, [4, 128]))
    assert problem.phi == pytest.approx(np.sqrt(2) / np.cosh(y) + 0 * x, abs=1e-7)


def test_a_boosted_round_solution_keeps_its_shape():
    lump = {"type": "static", "phi": "2 * exp(-r^2 / 2)", "velocity": 0.5, "direction": "y"}
    result = run(CUBIC, lump, square(16, 160), 0.8, 2)
    assert np.abs(result.phi[-1].values - np.roll(result.phi[0].values, 2, axis=1)).max() < 1e-5


def test_a_box_goes_on_from_a_box_a_line_and_a_radial_result(tmp_path):
    def start(result, **more):
        result.to_netcdf(path := tmp_path / f"{len(list(tmp_path.iterdir()))}.nc")
        return {"type": "file", "path": str(path), **more}

    kink, grid = {"type": "kink", "velocity": 0.5, "direction": [1, 1]}, square(20, 96)
    whole = run("sine_gordon", kink, square(20, 120), 2)
    resumed = run("sine_gordon", start(run("sine_gordon", kink, grid, 1)), square(20, 120), 1)
    assert np.abs(resumed.phi[-1].values - whole.phi[-1].values).max() < 1e-6

    line = run("sine_gordon", {"type": "kink", "velocity": 0.5}, {"x_min": -40, "x_max": 40, "points": 512}, 2)
    problem, *_ = posed("sine_gordon", start(line, direction=[1, 1]), square(20, 120))
    assert np.abs(problem.phi - whole.phi[-1].values).max() < 1e-6

    radial = run("linear", "gaussian", {"geometry": "radial", "dimensions": 2, "r_max": 20, "points": 128}, 1)
    problem, *_ = posed("linear", start(radial, centre=[1, 0]), square(14, 56))
    direct = run("linear", {"type": "gaussian", "centre": [1, 0]}, square(14, 56), 1)
    assert np.abs(problem.state[1, 0] - direct.pi[-1].values).max() < 1e-8


def foreign(path, axes, dims="xy", **fields):
    """A file as NumPy and xarray would give it, from functions of x and y."""
    mesh = np.meshgrid(*axes, indexing="ij")
    arrays = {name: (("x", "y"), function(*mesh)) for name, function in fields.items()}
    xarray.Dataset(arrays, dict(zip("xy", axes, strict=True))).transpose(*dims).to_netcdf(path)
    return {"type": "file", "path": str(path)}


@pytest.mark.parametrize(
    ("potential", "phi", "boundary"),
    [
        ("linear", lambda x, y: np.sin(9 * x + 1) * np.cos(7 * y), "periodic"),
        ("phi4", lambda x, y: np.sin(8.5 * x + 1) * np.cos(7 * y), "x: antiperiodic; y: periodic"),
        ("sine_gordon", lambda x, y: 2 * y + np.sin(x + y), "x: periodic; y: shifted"),
    ],
)
def test_another_programs_ring_is_read_as_one_however_coarse(tmp_path, potential, phi, boundary):
    axes = [np.linspace(-np.pi, np.pi, points, endpoint=False) for points in (32, 24)]
    start = foreign(tmp_path / "a.nc", axes, "yx", phi=phi, pi=lambda x, y: 0 * x)
    problem, x, y = posed(potential, start, square(np.pi, [50, 45]))
    assert problem.boundary == boundary
    assert np.abs(problem.phi - phi(x, y)).max() < 1e-6


def test_another_programs_fields_are_taken_by_name_at_any_spacing(tmp_path):
    fields = {"phi": lambda x, y: np.tanh(x) + 0 * y, "psi": lambda x, y: np.exp(-(x**2) - (y - 1) ** 2)}
    fields |= {"pi": fields["psi"], "psi_t": lambda x, y: x * fields["psi"](x, y)}
    axes = [np.sinh(np.linspace(-3, 3, 161)), np.linspace(-10, 10, 201)]
    grid, potential = square(10, 96, boundary="neumann"), {"type": "formula", "V": "(phi^2 + psi^2 - 1)^2"}
    problem, x, y = posed(potential, foreign(tmp_path / "a.nc", axes, **fields), grid, fields=["psi", "phi"])
    expected = [[fields[name](x, y) for name in names] for names in (("psi", "phi"), ("psi_t", "pi"))]
    assert np.abs(problem.state - expected).max() < 1e-6
    for name in ("psi_t", "psi"):
        del fields[name]
        with pytest.raises(ConfigError, match=f"has no `{name}`"):
            posed(potential, foreign(tmp_path / f"{name}.nc", axes, **fields), grid, fields=["phi", "psi"])


def test_auto_takes_free_walls_where_the_equation_does_not_join_up():
    problem, *_ = posed("phi6", "kink", square(20, 64))
    assert problem.boundary == "x: neumann; y: periodic"
    problem, *_ = posed("linear", "gaussian", square(12, 48), drive="0.01 * y * exp(-x^2)")
    assert problem.boundary == "x: periodic; y: neumann"


@pytest.mark.parametrize(
    ("potential", "initial", "grid", "message"),
    [
        ("phi4", "kink", square(9, [32, 32, 32]), r"grid.points: the grid has 2 axes; write \[nx, ny\]"),
        ("phi4", "kink", square(9, 32, z_min=0), "grid.z_max: this is missing"),
        ("phi4", "kink", square(9, 32, boundary={"z": "neumann"}), "grid.boundary.z: a 2D grid has no z"),
        ("phi4", "kink", square(9, 32, boundary={"left": "neumann"}), "grid.boundary.left: unknown key"),
        ("phi4", "kink", square(9, [64, 8], boundary="neumann"), "boundary needs at least 32 points along y"),
        ("phi4", "kink", square(9, 64, boundary={"x": "periodic"}), "grid.boundary.x: along x, .* from -0.99"),
        ("phi4", "kink", square(9, 64, boundary={"x": "shifted"}), "along x, V does not respect"),
        ("phi4", {"type": "kink", "direction": [1, 0.377]}, square(9, 64), "never meets itself"),
        ("phi4", {"type": "kink", "direction": [0, 0]}, square(9, 64), "points nowhere"),
        ("phi4", {"type": "kink", "centre": [0, 0]}, {"x_min": -9, "x_max": 9}, "only a 2D or 3D grid has this key"),
        ("phi4", {"type": "formula", "phi": "tanh(x + y)"}, square(9, 64), "no periodic boundary condition fits it"),
        ("phi4", {"type": "formula", "phi": "z"}, square(9, 64), "initial.phi: .*z"),
        ("phi4", {"type": "static", "phi": "tanh(x + y)"}, square(9, 64), "varies in one way only"),
        (
            "phi4",
            {"type": "solitons", "items": [{"type": "kink"}, {"type": "kink", "centre": [-10, 0], "position": 4}]},
            square(20, 96),
            "initial.items.1: it lies in the vacuum 1, but the items before it leave -1 there",
        ),
    ],
)
def test_faults_name_the_place_and_the_remedy(potential, initial, grid, message):
    with pytest.raises(ConfigError, match=message):
        posed(potential, initial, grid)


TALL = {"x_min": -4, "x_max": 4, "y_min": -40, "y_max": 40, "points": [8, 320]}


def test_a_kinks_position_is_judged_along_its_own_direction():
    result = run("phi4", {"type": "kink", "position": 15, "direction": "y"}, TALL, 1)
    assert result.phi[-1, 0].values == pytest.approx(np.tanh((result.y.values - 15) / np.sqrt(2)), abs=1e-6)


@pytest.mark.parametrize(("direction", "positions", "is_refused"), [("y", [10, 20], False), ("x", [10, 20], True)])
def test_a_sweep_moves_a_kink_along_its_own_direction(direction, positions, is_refused, tmp_path):
    case = scenario("phi4", {"type": "kink", "direction": direction}, TALL | {"points": [64, 320]}, 1)
    config = {"scenarios": {"a": case}, "sweeps": {"s": {"scenario": "a", "vary": {"initial.position": positions}}}}
    with pytest.raises(ConfigError, match="position") if is_refused else nullcontext():
        assert "s" in load_plan([write_config(tmp_path, config)]).sweeps
