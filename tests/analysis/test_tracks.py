import numpy as np
import pytest
from helpers import scenario

import kgflow
from kgflow import analysis
from kgflow.analysis.solitons.run_tracks import layer_entries
from kgflow.grid.periodic import PeriodicAxis
from kgflow.physics.model.kink_crossings import Crossing, find_crossings


def solitons(result):
    tracks = analysis.soliton_tracks(result)
    return analysis.soliton_summary(tracks, analysis.find_bounces(tracks))


@pytest.mark.parametrize(
    ("potential", "start"), [("phi4", "kink"), ("sine_gordon", "antikink"), ("sine_gordon", "breather")]
)
def test_one_track_follows_a_soliton_across_the_edge(potential, start):
    tracks = analysis.soliton_tracks(
        kgflow.simulate(scenario(potential, {"type": start, "velocity": 0.5}, 30, 768, 100, 101))
    )
    assert tracks["track"].tolist() == [1] * 101
    assert tracks["path"].to_numpy() == pytest.approx(0.5 * tracks["t"], abs=0.5 if start == "breather" else 1e-5)
    assert tracks["position"].between(-30, 30).all()


@pytest.mark.parametrize(("speed", "bounces"), [(0.3, 1), (0.2, 2)])
def test_tracks_count_a_collisions_bounces(speed, bounces):
    case = scenario("phi4", {"type": "kink_antikink", "velocity": speed}, 50, 512, 150, 301, "absorbing")
    tracks = analysis.soliton_tracks(kgflow.simulate(case))
    summary = analysis.soliton_summary(tracks, analysis.find_bounces(tracks))
    assert summary[["kind", "bounces"]].to_numpy().tolist() == [["kink", bounces], ["antikink", bounces]]
    assert summary["initial_velocity"].tolist() == pytest.approx([speed, -speed], abs=1e-4)


def test_a_breather_beside_a_kink_is_one_lump():
    items = [{"type": "kink", "position": -20}, {"type": "breather", "position": 10}]
    case = scenario("sine_gordon", {"type": "solitons", "items": items}, 40, end=50, snapshots=101)
    tracks = analysis.soliton_tracks(kgflow.simulate(case))
    assert tracks.groupby(["track", "kind"])["position"].mean().to_dict() == pytest.approx(
        {(1, "kink"): -20, (2, "lump"): 10}, abs=1e-3
    )


@pytest.mark.parametrize(
    ("potential", "pulse"),
    [
        ("sine_gordon", {"amplitude": 0.1}),
        ("phi4", {"amplitude": 0.05, "background": 1}),
        ("sine_gordon", {"amplitude": 0.3, "width": 4, "wavenumber": 1.5, "velocity": "group"}),
        ({"type": "formula", "V": "phi^2 / 2"}, {"amplitude": 3}),
    ],
)
def test_a_dispersing_pulse_is_no_soliton(potential, pulse):
    assert solitons(kgflow.simulate(scenario(potential, {"type": "gaussian", **pulse}, end=25, snapshots=51))).empty


@pytest.mark.parametrize("snapshots", [2, 41])
def test_a_fluxon_that_laps_between_snapshots_has_mclaughlin_and_scotts_speed(snapshots):
    case = scenario("sine_gordon", "antikink", 10, 128, 1000, snapshots, damping=0.01, drive=0.01)
    (fluxon,) = solitons(kgflow.simulate(case)).itertuples()
    assert (fluxon.turns, fluxon.final_velocity) == (0, pytest.approx((1 + (4 / np.pi) ** 2) ** -0.5, abs=1e-3))


def test_a_bump_makes_the_same_six_kinks_however_it_is_typed_or_stored():
    bump = {"type": "gaussian", "amplitude": 3.2, "width": 4, "background": -1}
    formula = {"type": "formula", "phi": "3.2 * exp(-x^2 / 16) - 1"}
    typed, written = (
        solitons(kgflow.simulate(scenario("phi4", start, 60, 768, 50, snapshots)))
        for start, snapshots in ((bump, 201), (formula, 2))
    )
    assert sorted(typed["kind"]) == sorted(written["kind"]) == ["antikink"] * 3 + ["kink"] * 3
    assert sorted(typed["final_position"]) == pytest.approx(sorted(written["final_position"]), abs=1e-4)


@pytest.mark.parametrize("frequency", [0.5, 0.1])
def test_a_breather_typed_as_a_formula_is_one_lump(frequency):
    eta = np.sqrt(1 - frequency**2)
    start = {"type": "formula", "phi": f"4 * atan({eta / frequency} / cosh({eta} * (x - 3)))"}
    (lump,) = solitons(kgflow.simulate(scenario("sine_gordon", start, end=100, snapshots=2))).itertuples()
    assert (lump.kind, lump.first_seen, lump.last_seen) == ("lump", 0, 100)
    assert lump.final_position == pytest.approx(3, abs=1e-2)


def test_a_meeting_across_the_edge_is_a_bounce():
    found = solitons(kgflow.simulate(scenario("phi4", {"type": "kink_antikink", "velocity": -0.4}, end=80)))
    assert found[["bounces", "turns"]].to_numpy().tolist() == [[1, 0], [1, 0]]


def test_a_wall_between_unequal_vacua_accelerates_as_the_pressure_says():
    """The pressure 2ε on the mass 2√2/3 gives γv = 2εt/M."""
    potential = {"type": "formula", "V": "(phi^2 - 1)^2 / 4 - 0.005 * phi"}
    walls = solitons(kgflow.simulate(scenario(potential, {"type": "kink_antikink", "velocity": 0}, end=30)))
    momentum = 0.01 * 28.5 / (2 * np.sqrt(2) / 3)  # in the middle of the last tenth
    speed = momentum / np.hypot(1, momentum)
    assert walls["final_velocity"].tolist() == pytest.approx([-speed, speed], rel=0.02)


def test_a_kink_with_a_shoulder_is_one_kink():
    found = solitons(kgflow.simulate(scenario("double_sine_gordon", {"type": "kink", "velocity": 0.4})))
    assert found["final_velocity"].tolist() == pytest.approx([0.4], abs=1e-4)


def test_wobbling_kinks_that_enter_the_layers_keep_the_open_lines_speed():
    result = kgflow.simulate(scenario("phi4", {"type": "kink_antikink", "velocity": 0.5}, 50, 512, 150, 2, "absorbing"))
    found = solitons(result)
    assert found["final_velocity"].tolist() == pytest.approx([-0.3898, 0.3898], abs=1e-3)
    assert found["final_position"].abs().between(29, 30).all()
    assert sorted(entry.kind for entry in layer_entries(result)) == ["antikink", "kink"]


def test_a_soliton_enters_the_layer_when_it_reaches_it():
    case = scenario("sine_gordon", {"type": "kink", "velocity": 0.5}, 45, 512, 80, 2, "absorbing")
    result = kgflow.simulate(case)
    assert layer_entries(result) == [("kink", pytest.approx(25 / 0.5, abs=0.02))]
    assert solitons(result)["entered_layer"].tolist() == pytest.approx([50], abs=0.02)
    assert layer_entries(result.isel(x=slice(150, 350))) == []


def test_an_accelerating_kink_has_the_speed_with_which_it_entered():
    case = scenario("sine_gordon", "antikink", 50, 512, 120, 2, "absorbing", drive=0.01)
    (kink,) = solitons(kgflow.simulate(case)).itertuples()
    momentum = 2 * np.pi * 0.01 * kink.entered_layer / 8
    assert kink.final_velocity == pytest.approx(momentum / np.hypot(1, momentum), abs=5e-3)


@pytest.mark.parametrize(("velocity", "count"), [(0.85, 1), (0.95, 0)])
def test_a_peak_at_nearly_the_speed_of_light_is_taken_for_a_wave_front(velocity, count):
    moving = {"type": "breather", "frequency": 0.9, "velocity": velocity}
    tracks = analysis.soliton_tracks(kgflow.simulate(scenario("sine_gordon", moving, 40, 1024, 30, 121)))
    assert tracks["track"].nunique() == count


@pytest.mark.parametrize("rounding", [-1e-15, -5e-16, -2e-16, 0, 3e-16, 6e-16, 1e-15])
@pytest.mark.parametrize("hysteresis", [0, 0.5])
def test_a_kink_that_rests_on_a_periodic_boundary_is_found_once(rounding, hysteresis):
    grid = PeriodicAxis(np.arange(-20, 20, 0.25), 0.25)
    phi = np.sin(np.pi * grid.x / 20) + rounding
    found = find_crossings(grid, phi[None], [Crossing(-hysteresis, 0.0, hysteresis)])
    assert sorted(np.abs(found.position)) == pytest.approx([0, 20], abs=1e-9)
