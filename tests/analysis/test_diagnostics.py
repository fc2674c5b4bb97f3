import pytest
from helpers import DEFAULT, PAPER, scenario

import kgflow
from kgflow import analysis


def warnings(result):
    health = analysis.check_health(result)
    flagged = health[health["status"] == "warning"]
    assert flagged["advice"].str.contains(": ").all()  # each says what to change
    return set(flagged["check"])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("kink", {"edge_jump", "top_modes"}),
        ("breather", {"exact_error", "momentum_error"}),
        ("collision", {"off_vacuum"}),
    ],
)
def test_the_checks_flag_the_papers_run_and_not_the_accurate_one(name, expected):
    assert warnings(kgflow.simulate(PAPER[name] | {"solver": DEFAULT["paper"][name]}, "paper")) >= expected | {
        "energy_error"
    }
    assert warnings(kgflow.simulate(PAPER[name])) == set()


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (scenario("linear", "gaussian", end=60, snapshots=61), {"wrapped_radiation"}),
        (scenario("linear", "gaussian", end=60, snapshots=61, boundary="absorbing"), set()),
        (scenario("linear", {"type": "gaussian", "width": 0.2}), {"top_modes"}),
        (scenario("linear", "gaussian", solver={"integrator": "verlet", "dt": 0.05}), {"energy_error", "exact_error"}),
        (scenario("phi4", {"type": "gaussian", "background": 0.9, "amplitude": 0.1}, end=1), {"off_vacuum"}),
        (scenario("linear", {"type": "gaussian", "position": 24.5}, end=0.1), {"edge_jump", "top_modes"}),
        (scenario("phi4", {"type": "kink", "velocity": 0.6}, end=120, snapshots=121), set()),
        (scenario("sine_gordon", {"type": "breather", "velocity": 0.5}, points=768, end=120, snapshots=241), set()),
        (scenario("sine_gordon", "kink_antikink", end=70), set()),
        (scenario("linear", {"type": "formula", "phi": "sin(pi * x)"}), set()),
        (scenario("phi6", {"type": "kink", "velocity": 0.5}, points=768, end=30), set()),
    ],
)
def test_each_check_fires_for_its_own_fault_alone(case, expected):
    assert warnings(kgflow.simulate(case)) == expected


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


def test_a_dispersing_pulse_is_no_soliton():
    assert analysis.soliton_tracks(kgflow.simulate(PAPER["linear_wave"])).empty
