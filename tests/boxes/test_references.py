"""A box against the line, the radial grid and exact solutions."""

import numpy as np
import pytest
from boxes.squares import run, square

from kgflow.grid.stored import grid_of
from kgflow.storage.datasets import as_run
from kgflow.storage.run import energy_balance


@pytest.mark.parametrize(
    ("dimensions", "half", "points", "end", "tolerance"),
    [(2, 20, 144, 8, 1e-7), pytest.param(3, 13, 80, 3, 1e-6, marks=pytest.mark.slow)],
)
def test_a_round_start_matches_the_radial_run(dimensions, half, points, end, tolerance):
    bump = {"type": "gaussian", "amplitude": 2, "width": 2.7, "background": -1}
    box = run("phi4", bump, square(half, points, dimensions), end)
    radial = run("phi4", bump, {"geometry": "radial", "dimensions": dimensions, "r_max": 40, "points": 512}, end)
    r = np.sqrt(sum(box[name] ** 2 for name in "xyz"[:dimensions])).values
    expected = grid_of(as_run(radial)).interpolate(radial.phi.values[-1], r.ravel()).reshape(r.shape)
    assert np.abs(box.phi.values[-1] - expected).max() < tolerance
    assert box.energy.values == pytest.approx({2: 13.917255455, 3: 72.951052345}[dimensions], rel=1e-8)


RAMP = {"type": "neumann", "value": "0.3 * tanh(t / 2)^4"}
SHAKEN = {"type": "dirichlet", "value": "0.5 * sin(t)^4"}


@pytest.mark.parametrize("along", ["x", "y"])
@pytest.mark.parametrize(
    ("potential", "initial", "boundary", "more"),
    [
        ("phi4", {"type": "kink", "velocity": 0.5}, "auto", {}),
        ("sine_gordon", {"type": "kink", "velocity": 0.3}, "absorbing", {"damping": 0.1, "drive": 0.05}),
        ("sine_gordon", {"type": "breather"}, {"left": SHAKEN, "right": RAMP}, {}),
    ],
)
def test_a_start_along_one_axis_matches_the_line(along, potential, initial, boundary, more):
    across, more = "y" if along == "x" else "x", more | {"solver": {"dt": 0.05}}
    line = run(potential, initial, {"x_min": -20, "x_max": 20, "points": 192, "boundary": boundary}, 4, **more)
    grid = {f"{along}_min": -20, f"{along}_max": 20, f"{across}_min": 0, f"{across}_max": 3}
    grid |= {"points": [192, 4] if along == "x" else [4, 192], "boundary": {along: boundary}}
    box = run(potential, initial | {"direction": along}, grid, 4, **more)
    assert np.abs(box.phi.transpose(across, "t", along).values - line.phi.values).max() < 1e-11
    for name in ("energy", "energy_lost", "energy_gained"):
        assert box[name].values == pytest.approx(3 * line[name].values, abs=1e-9)
    assert box[f"momentum_{along}"].values == pytest.approx(3 * line.momentum.values, abs=1e-9)
    assert np.abs(box[f"momentum_{across}"]).max() < 1e-10


@pytest.mark.parametrize(("direction", "points"), [([1, 1], [128, 128]), ([1, -2], [96, 160])])
def test_a_tilted_moving_kink_is_exact_on_a_box_shifted_along_both_axes(direction, points):
    speed, gamma, half = 0.4, (1 - 0.4**2) ** -0.5, 20 + 5 * (direction[1] < 0)
    kink = {"type": "kink", "velocity": speed, "direction": direction}
    result = run("sine_gordon", kink, square(half, points), 5)
    normal = np.array(direction) / np.hypot(*direction)
    period, along = 2 * half * normal[0], normal[0] * result.x + normal[1] * result.y - speed * result.t
    kinks = sum(4 * np.arctan(np.exp(gamma * (along - n * period))) - 2 * np.pi * (n < 0) for n in range(-4, 5))
    assert result.attrs["boundary"] == "shifted"
    assert np.abs(result.phi - kinks).max() < 1e-7
    energy = 8 * gamma * (2 * half) ** 2 / period
    assert result.energy.values == pytest.approx(energy, rel=1e-8)
    assert [float(result[f"momentum_{name}"][-1]) for name in "xy"] == pytest.approx(speed * energy * normal, rel=1e-8)


@pytest.mark.parametrize("boundary", ["dirichlet", "absorbing"])
@pytest.mark.filterwarnings("ignore:.*absorbing layers cover")
def test_walls_that_hold_a_kink_in_place_leave_it_static(boundary):
    result = run("phi4", {"type": "kink", "direction": [4, 3]}, square(6, 64, boundary=boundary), 3)
    assert np.abs(result.phi - np.tanh((4 * result.x + 3 * result.y) / np.sqrt(50))).max() < 1e-6
    assert np.abs(energy_balance(as_run(result).series)).max() < 1e-6


def test_two_fields_keep_their_charge_and_each_has_its_own_wrap():
    potential = {"type": "formula", "V": "(phi^2 + psi^2 - 1)^2 / 4"}
    wave = "x * pi / 8 + y * pi / 4 + 0.3 * t"  # one half turn along x, and a whole one along y
    size = np.sqrt(1 + 0.3**2 - (np.pi / 8) ** 2 - (np.pi / 4) ** 2)
    phi, psi = (f"{size:.17g} * {name}({wave.replace('* t', '* 0')})" for name in ("cos", "sin"))
    initial = {"type": "formula", "phi": phi, "psi": psi, "pi": f"-0.3 * {psi}", "psi_t": f"0.3 * {phi}"}
    result = run(potential, initial, square(4, 16), 2, fields=["phi", "psi"])
    assert result.attrs["boundary"] == "x: antiperiodic; y: periodic"
    assert np.abs(result.psi - size * np.sin(result.x * np.pi / 8 + result.y * np.pi / 4 + 0.3 * result.t)).max() < 1e-8
    assert result.charge_phi_psi.values == pytest.approx(64 * 0.3 * size**2)
