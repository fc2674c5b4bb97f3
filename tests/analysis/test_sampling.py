from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, PAPER, breather, scenario
from scipy.integrate import solve_ivp

import kgflow
from kgflow import analysis
from kgflow.analysis.observers import feed
from kgflow.analysis.observers.scope import Scope
from kgflow.analysis.observers.solitons import SolitonObserver
from kgflow.analysis.observers.standard import observers_of_run
from kgflow.analysis.observers.stored import stored_samples
from kgflow.config.scenario import Scenario
from kgflow.physics.setup.build import build_problem
from kgflow.solver.stepper import SplittingStepper
from kgflow.solver.timestep import make_schedule
from kgflow.storage.datasets import as_run
from kgflow.storage.netcdf import read_run

KINK = scenario("sine_gordon", {"type": "kink", "velocity": 0.5}, 30, 256, 100, 11)


@pytest.fixture(scope="module")
def kink():
    return kgflow.simulate(KINK)


@pytest.fixture
def replays(monkeypatch):
    """The arguments of each replay from here on."""
    calls, real = [], feed.replay
    monkeypatch.setattr(feed, "_replays", {})
    monkeypatch.setattr(feed, "replay", lambda *arguments: calls.append(arguments) or real(*arguments))
    return calls


def watched(case):
    problem = build_problem(Scenario(**case))
    schedule = make_schedule(problem)
    return SplittingStepper(problem, schedule, observers_of_run(problem, schedule, 0.0))


def peak(result, x=0.0):
    spectrum = analysis.frequency_spectrum(result, x)
    return spectrum["omega"][spectrum["amplitude"].idxmax()]


def speeds(result):
    tracks = analysis.soliton_tracks(result)
    return analysis.soliton_summary(tracks, analysis.find_bounces(tracks))["final_velocity"].tolist()


def centroid_velocities(result):
    return analysis.centroid_summary(analysis.entropy_series(result)).set_index("weight")["velocity"]


@pytest.mark.parametrize("name", PAPER)
def test_the_default_scenarios_need_no_watcher(name):
    assert watched(PAPER[name]).observers == []


@pytest.mark.parametrize("snapshots", [2, 17])
def test_a_breathers_motion_does_not_depend_on_the_snapshots(snapshots):
    result = kgflow.simulate(scenario("sine_gordon", "breather", 30, 384, 64 * np.pi, snapshots))
    exact = breather(1.3, np.linspace(0, 64 * np.pi, 100_001))
    row = analysis.phase_summary(analysis.phase_series(result, 1.3)).iloc[0]
    assert row[["phi_std", "phi_min"]].tolist() == pytest.approx([exact.std(), exact.min()], rel=2e-3)
    assert peak(result, 1.3) == pytest.approx(0.5, abs=0.005)


def test_a_field_that_outruns_its_start_is_sampled_again():
    """The drive carries a uniform field from ω = 1 to ω ≈ 17. An ODE solver gives its motion."""
    potential = {"type": "formula", "V": "phi^2 / 2 + phi^4 / 4"}
    case = scenario(potential, {"type": "formula", "phi": "0"}, 30, 16, 20, 2, drive=500, solver={"dt": 0.005})
    row = analysis.phase_summary(analysis.phase_series(kgflow.simulate(case))).iloc[0]
    t = np.linspace(0, 20, 20_001)
    phi, pi = solve_ivp(lambda _, y: (y[1], 500 - y[0] - y[0] ** 3), (0, 20), (0, 0), "DOP853", t, rtol=1e-9).y
    assert row[["phi_max", "velocity_std"]].tolist() == pytest.approx([phi.max(), pi.std()], rel=2e-3)
    assert peak(kgflow.simulate(case)) == pytest.approx(np.pi * np.count_nonzero(np.diff(pi > 0)) / 20, rel=0.02)


def test_several_tables_cost_one_replay(kink, replays):
    assert speeds(kink) == pytest.approx([0.5], abs=1e-5) and centroid_velocities(kink)["energy"] == pytest.approx(0.5)
    assert len(analysis.phase_series(kink)) > 200 and len(replays) == 1


def test_stored_samples_survive_a_restart_and_spare_the_replay(kink, replays):
    whole, first, second = (watched(KINK) for _ in range(3))
    list(whole.blocks())
    first.first()
    first.advance()
    assert not first.done
    second.restore({name: values.copy() for name, values in first.save().items()})
    while not second.done:
        second.advance()
    np.testing.assert_equal(second.samples(), whole.samples())
    run = replace(as_run(kink), samples=second.samples())
    assert speeds(run) == pytest.approx([0.5], abs=1e-5) and len(analysis.phase_series(run)) > 200 and not replays
    elsewhere = analysis.phase_series(run, 10.0)
    assert elsewhere["t"][elsewhere["phi"] < np.pi].min() == pytest.approx(20, abs=0.4)


def test_a_replay_needs_no_start_file(tmp_path):
    x = np.linspace(-30, 30, 601)
    path = tmp_path / "start.csv"
    np.savetxt(path, np.column_stack([x, breather(x, 0)]), delimiter=",", header="x,phi", comments="")
    result = kgflow.simulate(scenario("sine_gordon", {"type": "file", "path": str(path)}, 30, 256, 200, 2))
    path.unlink()
    assert peak(result) == pytest.approx(0.5, abs=0.005)


def test_a_replay_from_a_later_snapshot_keeps_the_drives_time():
    case = scenario("linear", {"type": "formula", "phi": "0"}, points=16, end=100, drive="sin(3 * t)")
    series = analysis.phase_series(kgflow.simulate(case).sel(t=slice(30, 70)))
    t = series["t"].to_numpy()
    assert (t[0], t[-1]) == (30, 70) and np.diff(t).max() < 0.3
    assert series["phi"].to_numpy() == pytest.approx((3 * np.sin(t) - np.sin(3 * t)) / 8, abs=1e-6)


@pytest.mark.parametrize(
    "cut",
    [
        lambda result: result.isel(t=[1, 2, 9]),
        lambda result: result.isel(x=slice(None, None, 8)),
        lambda result: result.sel(x=slice(-10, 20), t=slice(10, 50)),
        lambda result: result[["phi"]],
    ],
)
def test_a_cut_result_gives_the_kinks_track_within_its_own_range(kink, cut):
    result = cut(kink)
    tracks = analysis.soliton_tracks(result)
    assert tracks["path"].to_numpy() == pytest.approx(0.5 * tracks["t"], abs=1e-3)
    assert tracks["t"].iloc[0] == result.t[0] and tracks["t"].iloc[-1] <= result.t[-1]
    assert tracks["position"].between(float(result.x[0]), float(result.x[-1]) + 2).all()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda result: result.assign_attrs(imported_from="theirs.nc"),
        lambda result: result.assign(phi=result.phi + 0.01 * np.sin(result.t)),
        lambda result: result.isel(t=4),
        lambda result: result.drop_attrs(),
        lambda result: result[["phi"]].drop_attrs(),
    ],
)
def test_what_is_too_coarse_and_cannot_be_repeated_is_undefined(kink, spoil):
    result = spoil(kink)
    assert np.isnan(speeds(result)).all() and centroid_velocities(result).isna().all()
    assert analysis.frequency_spectrum(result)["amplitude"].isna().all()
    assert analysis.phase_summary(analysis.phase_series(result)).drop(columns="x").isna().all(axis=None)


def test_an_imported_file_with_enough_snapshots_keeps_its_numbers(replays):
    result = kgflow.simulate(scenario("sine_gordon", "breather", 30, 256, 200, 201)).assign_attrs(imported_from="a.nc")
    assert peak(result) == pytest.approx(0.5, abs=0.005) and speeds(result) == [0] and not replays


def test_both_centroids_of_a_packet_go_round_the_ring_at_its_group_velocity():
    packet = {"type": "gaussian", "wavenumber": 3, "width": 4, "velocity": "group"}
    velocities = centroid_velocities(kgflow.simulate(scenario("linear", packet, end=100, snapshots=2)))
    assert velocities.tolist() == pytest.approx([3 / np.sqrt(10)] * 2, abs=2e-3)


def test_the_centroid_stays_in_the_box_while_its_path_goes_on(kink):
    series = analysis.entropy_series(kink)
    energy = series[series["weight"] == "energy"]
    assert energy["centroid"].between(-30, 30).all()
    assert energy["centroid_path"].to_numpy() == pytest.approx(0.5 * energy["t"], abs=1e-6)
    assert np.isnan(centroid_velocities(kink)["phi_squared"])  # φ gains 2π with each lap
    assert centroid_velocities(kink.isel(x=slice(None, None, 3))).isna().all()


def test_a_damped_kinks_energy_travels_as_far_as_its_momentum_allows():
    """γv decays as exp(−αt), so it goes asinh(γv)/α."""
    case = scenario("sine_gordon", {"type": "kink", "velocity": 0.6}, 20, 256, 600, 2, damping=0.01)
    distance = (np.arcsinh(0.75) - np.arcsinh(0.75 * np.exp(-6))) / 0.01
    assert 600 * centroid_velocities(kgflow.simulate(case))["energy"] == pytest.approx(distance, rel=5e-3)


@pytest.mark.parametrize("position", [0, 5])
def test_a_symmetric_field_does_not_drift(position):
    result = kgflow.simulate(scenario("linear", {"type": "gaussian", "position": position}, end=100, snapshots=2))
    assert centroid_velocities(result).tolist() == [0, 0]


def test_a_result_that_was_thinned_in_space_is_replayed_on_its_own_points():
    result = kgflow.simulate(scenario("sine_gordon", "breather", 30, 256, 5, 201))
    path = analysis.phase_series(result.isel(x=slice(None, None, 8)), 0.7)
    assert path["phi"].to_numpy() == pytest.approx(breather(0.7, path["t"].to_numpy()), abs=1e-5)


def test_stored_samples_do_not_stand_for_a_part_of_the_run():
    run = read_run(DATA / "released/6060ab3/study/results/accurate/data/line.nc")
    observer = SolitonObserver(Scope.of_run(run))
    assert stored_samples(run, observer)
    assert stored_samples(replace(run, t=run.t / 2), observer) is None


def test_a_replay_keeps_the_values_that_a_boundary_took_from_the_initial_condition():
    """The first term is static and is held by the boundary, and the second is a standing wave."""
    initial = {"type": "formula", "phi": "0.1 * exp(x / 2) * cos(y / 2) + sin(x / 2) * sin(y / 2)"}
    grid = {"x_min": 0, "x_max": 2 * np.pi, "y_min": 0, "y_max": 2 * np.pi, "points": 40, "boundary": "dirichlet"}
    case = scenario({"type": "formula", "V": "0 * phi"}, initial, end=4, snapshots=2) | {"grid": grid}
    path = analysis.phase_series(kgflow.simulate(case), [2, 3])
    exact = 0.1 * np.e * np.cos(1.5) + np.sin(1) * np.sin(1.5) * np.cos(path["t"].to_numpy() / np.sqrt(2))
    assert len(path) > 10 and path["phi"].to_numpy() == pytest.approx(exact, abs=1e-5)
