"""The statistics of planes and volumes, against exact values."""

import numpy as np
import pytest
from boxes.squares import run, square

import kgflow
from kgflow import analysis
from kgflow.grid.bounded import Boundary, BoundedAxis, cell_centres
from kgflow.grid.box import Box
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.spectra import shell_power

MASSIVE = {"type": "formula", "V": "phi^2/2"}
LUMP = "exp(-((x-1)^2 + (y+0.5)^2)/2)"


def formula(phi, **more):
    return {"type": "formula", "phi": phi, **more}


@pytest.fixture(scope="module")
def lump():
    return run(MASSIVE, formula(LUMP), square(8, 64), 1.0)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_gaussian_has_its_exact_entropies_centroid_and_envelope(lump, dimensions):
    result = lump if dimensions == 2 else run(MASSIVE, formula(f"{LUMP}*exp(-z^2/2)"), square(8, 32, 3), 0.1, 2)
    first, envelope = analysis.entropy_series(result).iloc[0], analysis.envelope(result).iloc[0]
    assert first["shannon"] == pytest.approx(dimensions / 2 * np.log(np.pi * np.e), abs=1e-9)
    assert first["renyi_2"] == pytest.approx(dimensions / 2 * np.log(2 * np.pi), abs=1e-7)
    assert [first["centroid"], first["centroid_y"]] == pytest.approx([1, -0.5], abs=1e-9)
    assert [envelope["peak"], envelope["peak_position"], envelope["peak_position_y"]] == pytest.approx([1, 1, -0.5])
    assert envelope["rms"] == pytest.approx((np.pi**0.5 / 16) ** (dimensions / 2), rel=1e-9)
    assert analysis.intensity_summary(result)["mean"][0] == pytest.approx(np.abs(result.phi.values).mean())


def test_a_round_start_has_the_statistics_of_the_radial_run(lump):
    grid = {"geometry": "radial", "dimensions": 2, "r_max": 8, "points": 256}
    radial = run(MASSIVE, formula("exp(-r^2/2)"), grid, 1.0)
    found, wanted = analysis.entropy_series(lump), analysis.entropy_series(radial)
    assert found["renyi_2"].to_numpy() == pytest.approx(wanted["renyi_2"].to_numpy(), abs=1e-4)
    at_centre, of_radial = analysis.phase_series(lump, [1, -0.5]), analysis.phase_series(radial, 0)
    assert len(at_centre) > len(lump.t)
    assert at_centre["phi"].iloc[-1] == pytest.approx(of_radial["phi"].iloc[-1], abs=1e-6)


def test_a_centroid_is_followed_across_a_joined_edge_or_is_undefined():
    pulse = formula("exp(-y^2)", pi="2*y*exp(-y^2)")  # it moves along y at the speed of light
    result = run({"type": "formula", "V": "0*phi"}, pulse, square(6, [8, 64]), 9.0, 10)
    often, rarely = (analysis.centroid_summary(analysis.entropy_series(own), 12) for own in (result, result.thin(t=9)))
    assert often["drift_y"].tolist() == pytest.approx([9, 9], abs=0.02)
    assert often["final_y"].tolist() == pytest.approx([-3, -3], abs=1e-4)
    assert often["drift"].tolist() == [0, 0]
    assert rarely["drift_y"].tolist() == pytest.approx([9, 9], abs=1e-4)  # from a replay
    imported = analysis.entropy_series(result.thin(t=9).assign_attrs(imported_from="theirs.nc"))
    assert analysis.centroid_summary(imported, 12)["drift_y"].isna().all()
    assert analysis.envelope(result)["peak_position"].isna().all()


def test_the_probe_finds_a_frequency_that_the_snapshots_miss():
    result = run(MASSIVE, formula("cos(2*x)*cos(2*y)"), square(np.pi, 16), 40.0)
    spectrum = analysis.frequency_spectrum(result, [0, 0])
    assert spectrum["omega"][spectrum["amplitude"].idxmax()] == pytest.approx(3, abs=0.03)
    assert analysis.frequency_spectrum(result.assign(phi=result.phi + 0.1 * np.sin(result.t)))["omega"].isna().all()
    assert analysis.phase_series(result, [0, 9])["phi"].isna().all()


def test_a_cut_keeps_the_measure_of_its_axis(lump):
    line = lump.sel(x=1)
    first = analysis.entropy_series(line).iloc[0]
    assert [first["shannon"], first["centroid"]] == pytest.approx([np.log(np.pi * np.e) / 2, -0.5], abs=1e-9)
    level = analysis.entropy_series(line.assign(phi=0 * line.phi + 1))
    assert level["shannon"][0] == pytest.approx(np.log(16))
    assert level[level["weight"] == "energy"]["shannon"].isna().all()
    assert analysis.power_spectrum(line, 1)["power"].sum() == pytest.approx(float((line.phi[0] ** 2).mean()))


def test_tracks_are_undefined_with_the_reason(lump):
    tracks = analysis.soliton_tracks(lump)
    assert "along a line" in analysis.soliton_summary(tracks, analysis.find_bounces(tracks))["reason"][0]


def test_the_power_spectrum_of_a_gaussian_is_gaussian(lump):
    table = analysis.power_spectrum(lump, times=1)
    k = np.hypot(*np.meshgrid(*[2 * np.pi * np.fft.fftfreq(64, 0.25)] * 2)).ravel()
    exact = np.bincount(np.rint(k / table["k"][1]).astype(int), (2 * np.pi / 16**2) ** 2 * np.exp(-(k**2)))
    assert table["power"].to_numpy() == pytest.approx(exact, abs=1e-13)
    assert table["power"].sum() == pytest.approx(np.pi / 16**2)


def _walled(left, right):
    return BoundedAxis(cell_centres(0, np.pi, 32), np.pi / 32, (left, right))


FIXED, FREE, ROUND = Boundary(True, True, 2.0), Boundary(False, True), 2 * np.pi / 32 * np.arange(32)
AXES = {
    "periodic": (PeriodicAxis(ROUND, ROUND[1]), lambda x: np.sin(3 * x + 1), 0, 3),
    "antiperiodic": (PeriodicAxis(ROUND, ROUND[1], -1), lambda x: np.sin(7.5 * x + 1), 0, 7.5),
    "shifted": (PeriodicAxis(ROUND, ROUND[1], 1, 2 * np.pi), lambda x: np.sin(3 * x), ROUND, 3),
    "fixed": (_walled(FIXED, FIXED), lambda x: np.sin(3 * x), 2, 3),
    "free": (_walled(FREE, FREE), lambda x: np.cos(3 * x), 0, 3),
    "fixed, free": (_walled(FIXED, FREE), lambda x: np.sin(7.5 * x), 2, 7.5),
    "free, fixed": (_walled(FREE, FIXED), lambda x: np.cos(7.5 * x), 2, 7.5),
}


@pytest.mark.parametrize("ends", AXES)
def test_a_standing_wave_has_all_its_power_in_one_shell(ends):
    (axis, wave, background, k), across = AXES[ends], AXES["periodic"][0]
    box, phi = Box([across, axis]), np.outer(np.cos(4 * ROUND), wave(axis.x)) + background
    shells = shell_power(box, phi)
    assert [shells.power.max(), shells.power.sum()] == pytest.approx([1 / 4, 1 / 4], abs=1e-13)
    assert abs(shells.k[shells.power.argmax()] - np.hypot(4, k)) <= 0.5 + 1e-9
    noise = np.random.default_rng(0).normal(size=box.shape)
    assert shell_power(box, noise + background).power.sum() == pytest.approx(np.mean(noise**2))
    assert shells.waves.sum() == box.points


def test_the_energy_of_several_fields_is_their_sum():
    start = {"type": "formula", "a": LUMP, "b": "exp(-((x+3)^2 + y^2)/2)"}
    scenario = {"fields": ["a", "b"], "potential": {"type": "formula", "V": "(a^2 + b^2)/2"}, "initial": start}
    result = kgflow.simulate(scenario | {"grid": square(10, 64), "time": {"end": 0.1, "snapshots": 2}})
    energy = analysis.entropy_series(result).query("weight == 'energy'").iloc[0]
    assert [energy["centroid"], energy["centroid_y"]] == pytest.approx([-1, -0.25], abs=1e-8)
    assert set(analysis.power_spectrum(result)["field"]) == {"a", "b"}
