"""Statistics on radial grids and between walls, against exact answers."""

import numpy as np
import pytest
from scipy import special, stats

import kgflow
from kgflow import analysis
from kgflow.errors import KgflowWarning


def ball(dimensions, phi, potential="linear", r_max=12, points=256, end=0.01, snapshots=2, boundary="dirichlet"):
    grid = {"geometry": "radial", "dimensions": dimensions, "r_max": r_max, "points": points, "boundary": boundary}
    time = {"end": end, "snapshots": snapshots}
    start = {"type": "formula", "phi": phi}
    return kgflow.simulate({"potential": potential, "initial": start, "grid": grid, "time": time})


def half_line(start, wall, side="right", potential="sine_gordon", end=60, snapshots=121):
    x_min, other = (-40, "left") if side == "right" else (0, "right")
    grid = {"x_min": x_min, "x_max": x_min + 40, "points": 256, "boundary": {side: wall, other: "neumann"}}
    time = {"end": end, "snapshots": snapshots}
    return kgflow.simulate({"potential": potential, "initial": start, "grid": grid, "time": time})


def solitons(result):
    tracks = analysis.soliton_tracks(result)
    bounces = analysis.find_bounces(tracks)
    return tracks, bounces, analysis.soliton_summary(tracks, bounces)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_a_round_gaussian_has_the_known_integrals(d):
    """φ² = exp(−r²/2) is the normal density in d dimensions."""
    result = ball(d, "exp(-r^2 / 4)")
    row = analysis.entropy_series(result).iloc[0]
    assert row["shannon"] == pytest.approx(d * stats.norm.entropy())
    assert row["renyi_2"] == pytest.approx(d * np.log(4 * np.pi) / 2)
    assert row["centroid"] == pytest.approx(stats.chi(d).mean(), rel=1e-4)
    volume = np.pi ** (d / 2) / special.gamma(d / 2 + 1) * 12**d
    assert analysis.envelope(result)["rms"][0] == pytest.approx(np.sqrt((2 * np.pi) ** (d / 2) / volume))
    assert analysis.intensity_summary(result.isel(t=0))["mean"][0] == pytest.approx(
        (4 * np.pi) ** (d / 2) / volume, rel=1e-4
    )


def test_intensity_is_weighted_by_volume():
    """In a ball, 1 − (r/R)³ is uniform, and 1 − (r/R)⁶ exceeds it with the probability 2/3."""
    shell = ball(3, "exp(-r^2)", points=1024).isel(t=[0])
    uniform, higher = (shell.assign(phi=0 * shell.phi + 1 - (shell.r / 12) ** power) for power in (3, 6))
    expected = {"mean": 0.5, "std": 12**-0.5, "q1": 0.25, "median": 0.5, "q3": 0.75, "skewness": 0, "kurtosis": -1.2}
    assert analysis.intensity_summary(uniform).iloc[0][list(expected)].to_dict() == pytest.approx(expected, abs=2e-3)
    density = analysis.intensity_density(uniform)
    curve = stats.gaussian_kde(uniform.phi[0], weights=uniform.r**2)(density["intensity"])
    assert density["density"].to_numpy() == pytest.approx(curve / curve.max(), abs=1e-4)
    deltas, ranks = analysis.compare_intensities({"higher": higher, "uniform": uniform})
    assert deltas["delta"][0] == pytest.approx(1 / 3, abs=1e-3) == analysis.cliffs_delta(higher, uniform)
    assert np.isnan(ranks["h"][0]) and "unequal volumes" in ranks["note"][0]


def test_a_field_keeps_its_measure_outside_its_result():
    result = ball(3, "exp(-r^2)")
    expected = np.average(np.abs(result.phi).mean("t"), weights=result.r**2)
    for phi in (result.phi, result.phi.T, -result.phi):
        assert analysis.intensity_summary(phi)["mean"][0] == pytest.approx(expected)
    with pytest.warns(KgflowWarning, match="count alike"):
        analysis.intensity_summary(result.phi.assign_coords(r=result.r.values))
    with pytest.raises(kgflow.StorageError, match="no coordinate"):
        analysis.entropy_series(result.phi)


def test_the_probe_reads_the_centre():
    """A massless wave from f at rest has φ(0, t) = (tf)′."""
    path = analysis.phase_series(ball(3, "exp(-r^2)", {"type": "linear", "mass": 0}, end=4))
    t = path["t"].to_numpy()
    assert path["phi"].to_numpy() == pytest.approx((1 - 2 * t**2) * np.exp(-(t**2)), abs=1e-7)


@pytest.mark.parametrize("value", [None, 0.3])
def test_the_probe_on_a_fixed_wall_finds_it_still(value):
    start = {"type": "formula", "phi": f"{value or 0} * exp(x) + exp(-(x + 8)^2)"}
    result = half_line(start, {"type": "dirichlet", "value": value}, potential="linear", end=20, snapshots=201)
    row = analysis.phase_summary(analysis.phase_series(result)).iloc[0]
    assert row["phi_mean"] == pytest.approx(value or 0) and row["phi_std"] == row["velocity_rms"] == 0
    assert analysis.frequency_spectrum(result)["amplitude"].isna().all()


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize(("wall", "final_kind"), [("dirichlet", "kink"), ("neumann", "antikink")])
def test_a_kink_bounces_off_a_wall(side, wall, final_kind):
    """The wall's image is a second soliton, and the pair's exact solution has the shift 2 ln(1/u)/γ."""
    u, toward = 0.5, 1 if side == "right" else -1
    start = {"type": "kink", "position": -15 * toward, "velocity": u * toward}
    tracks, bounces, summary = solitons(half_line(start, wall, side))
    assert summary[["kind", "final_kind", "bounces", "turns"]].to_numpy().tolist() == [["kink", final_kind, 1, 0]]
    assert summary["final_velocity"][0] == pytest.approx(-u * toward, abs=1e-4)
    shift = np.log(1 / u) * np.sqrt(1 - u**2)
    assert tracks["position"].iloc[-1] == pytest.approx(-toward * (60 * u - 15 + 2 * shift), abs=1e-3)
    assert bounces["t"][0] == pytest.approx((15 - shift) / u, abs=1.6)


@pytest.mark.parametrize("side", ["left", "right"])
def test_half_a_breather_is_one_lump_on_its_wall(side):
    tracks, _, summary = solitons(half_line({"type": "breather", "frequency": 0.4}, "neumann", side))
    assert summary["kind"].tolist() == ["lump"]
    assert len(tracks) > 115 and tracks["position"].abs().max() < 1e-9


def test_the_field_that_a_wall_holds_is_no_soliton():
    start = {"type": "formula", "phi": "4 * atan(exp(x - 0.5))"}
    assert solitons(half_line(start, {"type": "neumann", "value": 2 / np.cosh(0.5)}, end=30))[2].empty


@pytest.mark.parametrize("d", [2, 3])
def test_an_oscillon_is_one_lump_at_the_centre(d):
    result = ball(d, "-1 + 2 * exp(-r^2 / 2.7^2)", "phi4", 40, 256, 100, 201, "absorbing")
    tracks, bounces, summary = solitons(result)
    assert summary[["kind", "first_seen", "last_seen"]].to_numpy().tolist() == [["lump", 0, 100]]
    assert (tracks["position"] == 0).all() and bounces.empty


def test_a_thin_bubble_collapses_as_a_string_does():
    """In two dimensions R = R₀ cos(t/R₀)."""
    tracks, _, summary = solitons(ball(2, "tanh((r - 20) / sqrt(2))", "phi4", 40, 512, 24, 49))
    assert summary["kind"].tolist() == ["kink"]
    assert tracks["position"].to_numpy() == pytest.approx(20 * np.cos(tracks["t"] / 20), abs=0.1)
