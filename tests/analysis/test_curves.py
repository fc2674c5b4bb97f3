"""Curves, regions, events and fits, against exact solutions and SciPy's integrators."""

import numpy as np
import pytest
from helpers import breather, scenario
from scipy import integrate, special

import kgflow
from kgflow.analysis import measure_curves, measure_table

CORE = {"formula": "energy_density", "over": "integral", "region": {"x": [-1, 1]}}
BREATHER = scenario("sine_gordon", {"type": "breather", "frequency": 0.5}, 30, 384)
# φ_tt = φ³ − φ from √2 sech(t − 3) has no pole, but from φ = √2/sin(2 − t) it has one at t = 2.
RUNAWAY = {"type": "formula", "V": "phi^2/2 - phi^4/4"}
TO_A_POLE = {"type": "formula", "phi": "sqrt(2)/sin(2)", "pi": "sqrt(2)*cos(2)/sin(2)^2"}


def uniform(potential, initial, end, snapshots=3, **rest):
    return scenario(potential, initial, 4, 16, end, snapshots, "periodic", **rest)


def of_time(formula, end=20, **keys):
    """A measure of a formula in t alone, which must be sampled like any other."""
    measures = {"m": {"formula": formula, "at": 0, **keys}}
    return measured(uniform("linear", {"type": "formula", "phi": 1}, end, measures=measures)).m


def measured(config):
    return measure_table(kgflow.simulate(config)).set_index("measure").T


def holds(found, exact, tolerance):
    assert abs(found.value - exact) <= min(found.error, tolerance), found
    assert found.error < 100 * tolerance, found


@pytest.mark.parametrize("time", [{"snapshots": 2, "series": 5}, {"snapshots": 2}, {"snapshots": 401}])
def test_a_breathers_core_energy_does_not_depend_on_the_snapshots(time):
    result = kgflow.simulate(BREATHER | {"time": {"end": 4, **time}, "measures": {"core": CORE}})
    curve = measure_curves(result).set_index("t")
    assert len(curve) == time.get("series", max(time["snapshots"], 201))
    rows = curve.loc[[0.0, 1.0, 2.0, 3.0]]
    misses = np.abs(rows["value"] - [3.826091203, 4.444279426, 6.694874831, 9.616710947])
    assert (misses < 1e-7).all() and (misses <= rows["error"] + 1e-9).all() and curve["error"].max() < 1e-4


def test_a_curves_error_covers_that_of_a_coarse_run_and_spans_the_run_beyond_the_window():
    solver = {"integrator": "verlet", "dt": 0.05}
    measures = {"centre": {"formula": "phi", "at": 0.3, "take": "max", "after": 5, "before": 6}}
    result = kgflow.simulate(BREATHER | {"time": {"end": 150, "series": 3001}, "solver": solver, "measures": measures})
    curve = measure_curves(result)
    misses = np.abs(curve["value"] - breather(0.3, curve["t"]))
    assert curve["t"].iloc[-1] == 150 and misses.max() > 1e-3 and (misses <= curve["error"] + 1e-9).all()
    assert curve["error"].max() < 5 * misses.max()


def test_a_curve_that_the_run_did_not_keep_comes_from_a_replay_or_from_the_snapshots():
    result = kgflow.simulate(BREATHER | {"measures": {"core": CORE}})
    kept = measure_curves(result)
    assert measure_curves(kgflow.simulate(BREATHER), {"core": CORE}).equals(kept)
    part = measure_curves(result.isel(t=slice(2, 6)))
    assert part["value"].tolist() == pytest.approx(kept.set_index("t")["value"][part["t"]].tolist(), abs=1e-9)


@pytest.mark.parametrize(("axes", "points"), [(2, 64), (3, 48)])
def test_a_range_of_r_is_a_disc_or_a_ball(axes, points):
    grid = {f"{name}_{end}": side * 8 for name in "xyz"[:axes] for end, side in (("min", -1), ("max", 1))}
    initial = {"type": "formula", "phi": f"exp(-({'+'.join(f'{name}^2' for name in 'xyz'[:axes])})/4)"}
    shell = {"r": [1, 2.5]}
    measures = {
        "shell": {"formula": "phi", "over": "integral", "region": shell},
        "half": {"formula": "phi", "over": "integral", "region": shell | {"x": [0, None]}},
        "mean": {"formula": "1 + 0*phi", "over": "mean", "region": {"r": [0, 9]}},
        "top": {"formula": "phi*(x + 2*y)", "over": "max", "region": {"r": [2, 4]}},
        "where": {"formula": "phi*(x + 2*y)", "over": "position_of_max", "region": {"r": [2, 4]}, "coordinate": "y"},
    }
    config = {
        "potential": "linear",
        "initial": initial,
        "grid": grid | {"points": points},
        "time": {"end": 1, "snapshots": 2},
    }
    first = measure_curves(kgflow.simulate(config).isel(t=[0]), measures).set_index("measure")["value"]
    exact = (4 * np.pi) ** (axes / 2) * np.diff(special.gammainc(axes / 2, np.array([1, 2.5]) ** 2 / 4))[0]
    assert first[["shell", "half", "mean"]].tolist() == pytest.approx([exact, exact / 2, 1], rel=1e-8)
    assert first["top"] == pytest.approx(2 * 5**0.5 / np.e, rel=1e-6) and first["where"] == pytest.approx(
        4 / 5**0.5, abs=1e-3
    )


def test_a_first_crossing_and_what_is_read_at_that_time():
    measures = {
        "rate": {"formula": "pi", "at": 0, "when": "arrives"},
        "arrives": {"formula": "abs(phi)", "over": "max", "take": "first_above", "level": 1},
        "falls": {"formula": "-phi", "at": 1, "take": "first_below", "level": -1},
        "never": {"formula": "phi", "at": 0, "take": "first_above", "level": 2},
        "then": {"formula": "phi", "at": 0, "when": "never"},
    }
    found = measured(uniform("phi4", {"type": "formula", "phi": 0.01}, 30, measures=measures))
    holds(found.arrives, 5.45684936369, 1e-7)
    holds(found.falls, 5.45684936369, 1e-7)
    holds(found.rate, (1 - 0.01**2) / 2**0.5, 1e-7)
    assert "never exceeds 2" in found.never.note and "`never`, which is undefined" in found.then.note


def test_the_position_of_a_moving_kink_and_of_a_mirror_pair():
    place = {"formula": "energy_density", "over": "position_of_max"}
    measures = {"x": place, "passes": place | {"take": "first_above", "level": 2}}
    result = kgflow.simulate(scenario("sine_gordon", {"type": "kink", "velocity": 0.4}, 25, 256, measures=measures))
    curve = measure_curves(result, ["x"])
    assert (np.abs(curve["value"] - 0.4 * curve["t"]) <= np.minimum(curve["error"], 1e-6)).all()
    holds(measure_table(result).iloc[1], 5, 1e-5)
    pair = kgflow.simulate(scenario("phi4", {"type": "kink_antikink", "velocity": 0.3}, 30, 256, end=5))
    assert measure_curves(pair, {"x": place}, "off")["value"].tolist() == pytest.approx(
        np.linspace(10, 8.5, 201), abs=1e-4
    )


@pytest.mark.parametrize(
    ("formula", "keys", "exact", "tolerance"),
    [
        ("exp(0.3*t)*phi", {"take": "growth_rate"}, 0.3, 1e-6),
        ("exp(-0.1*t)*(phi + 0.6*(2*phi^2 - 1))", {"take": "growth_rate", "end": 90}, -0.1, 1e-3),
        ("-exp(0.5*t)*(1 + 0.1*phi)", {"take": "growth_rate", "end": 60}, 0.5, 1e-3),
        ("t^1.5", {"take": "exponent"}, 1.5, 1e-6),
        ("abs(phi)/sqrt(t + 1)", {"take": "exponent", "after": 30, "end": 300}, -0.5, 1e-2),
    ],
)
def test_a_rate_or_an_exponent_is_within_its_error(formula, keys, exact, tolerance):
    found = of_time(formula, **keys)
    holds(found, exact, tolerance)
    assert not found.note


@pytest.mark.parametrize(
    ("formula", "take", "words"),
    [
        ("1 + t^2", "growth_rate", "An exponential does not fit"),
        ("exp(t/5)", "exponent", "A power law does not fit"),
        ("t - 7", "growth_rate", "reaches 0 near t = 7"),
    ],
)
def test_a_law_that_does_not_fit_gets_a_note(formula, take, words):
    assert words in of_time(formula, take=take, after=1).note


def test_the_unstable_lump_grows_at_the_rate_of_its_mode():
    initial = {"type": "formula", "phi": "sqrt(2)*sech(x) + 1e-7*sech(x)^2"}
    measures = {"rate": {"formula": "phi - sqrt(2)", "at": 0, "take": "growth_rate", "after": 2}}
    holds(measured(scenario(RUNAWAY, initial, 25, 512, end=6, measures=measures)).rate, 3**0.5, 1e-3)


def test_a_resonant_mode_grows_at_its_floquet_exponent():
    def mathieu(t, y):
        return [y[1], -(1 + 0.3 * np.cos(2 * t)) * y[0]]

    columns = [integrate.solve_ivp(mathieu, (0, np.pi), y, rtol=1e-12, atol=1e-12).y[:, -1] for y in np.eye(2)]
    measures = {"rate": {"formula": "phi", "at": 0, "take": "growth_rate", "after": 60}}
    potential = {"type": "formula", "V": "(1 + 0.3*cos(2*t))*phi^2/2"}
    found = measured(uniform(potential, {"type": "formula", "phi": 1}, 120, measures=measures)).rate
    holds(found, np.log(np.abs(np.linalg.eigvals(columns)).max()) / np.pi, 1e-4)


POLE_MEASURES = {
    "large": {"formula": "abs(phi)", "over": "max", "take": "first_above", "level": 4},
    "early": {"formula": "phi", "at": 0, "before": 1},
    "final": {"formula": "phi", "at": 0},
    "rate": {"formula": "pi", "at": 0, "when": "large"},
}
LARGE = 2 - np.arcsin(2**0.5 / 4)


@pytest.mark.parametrize("time", [{"snapshots": 2}, {"snapshots": 51, "series": 201}])
def test_a_run_ends_at_its_event_and_its_measures_end_there_too(time):
    result = kgflow.simulate(
        uniform(RUNAWAY, TO_A_POLE, 10, measures=POLE_MEASURES) | {"time": {"end": 10, "stop": "large", **time}}
    )
    assert 0 <= result.t[-1] - LARGE < 0.1 and result.phi[-1, 0] == pytest.approx(
        2**0.5 / np.sin(2 - result.t[-1].item())
    )
    found = measure_table(result).set_index("measure").T
    for name, exact in {"large": LARGE, "early": 2**0.5 / np.sin(1), "final": 4, "rate": 112**0.5}.items():
        holds(found[name], exact, 1e-5)
    holds(measure_table(result, {"mean": {"formula": "t", "at": 0, "take": "mean"}}).iloc[0], LARGE / 2, 1e-6)
    assert measure_curves(result)["t"].max() <= result.t[-1]
    assert "warning" not in set(kgflow.analysis.check_health(result)["status"])


def test_a_run_that_blows_up_keeps_what_was_measured():
    measures = POLE_MEASURES | {"huge": POLE_MEASURES["large"] | {"level": 1e30}}
    with pytest.raises(kgflow.SimulationError, match="blew up") as caught:
        kgflow.simulate(uniform(RUNAWAY, TO_A_POLE, 10, measures=measures))
    assert caught.value.t == pytest.approx(2, abs=2 * caught.value.result.dt)
    found = measure_table(caught.value.result).set_index("measure").T
    for name, exact, tolerance in (
        ("large", LARGE, 1e-7),
        ("rate", 112**0.5, 1e-5),
        ("blow_up_time", 2, 0.05),
        ("huge", 2, 0.1),
    ):
        holds(found[name], exact, tolerance)
    assert np.isnan(found.final.value) and "blew up at t = " in found.final.note
    curve = measure_curves(caught.value.result, ["final"])
    true_error = np.abs(curve["value"] - 2**0.5 / np.sin(2 - curve["t"]))
    assert curve["t"].max() > 2 - 4 * caught.value.result.dt  # the last steps before the pole are not resolved
    assert (true_error <= curve["error"]).all() and true_error[curve["t"] < 1.3].max() < 1e-6


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        (CORE | {"region": {"y": [0, 1]}}, "region.y: the grid has no such coordinate; use x"),
        (CORE | {"region": {"x": [1, -1]}}, "region.x: the range from 1 to -1 is empty"),
        (CORE | {"region": {"x": [40, 50]}}, "region.x: it misses"),
        (CORE | {"when": "m"}, "when: it waits for itself"),
        (CORE | {"when": "other"}, "when: there is no measure `other`"),
        (CORE | {"take": "first_above"}, "has no `level`"),
        ({"formula": "phi", "over": "lumps"}, "has no `threshold`"),
        ({"formula": "phi + i*pi", "over": "vortices"}, "need a 2D or 3D grid"),
        ({"formula": "phi + i*pi", "at": 0}, "it is complex"),
    ],
)
def test_a_bad_measure_is_refused(measure, words):
    with pytest.raises(kgflow.ConfigError, match=words):
        kgflow.simulate(BREATHER | {"measures": {"m": measure}})


def test_only_a_first_crossing_can_stop_a_run():
    with pytest.raises(kgflow.ConfigError, match=r"time\.stop: `core` is not a measure of a first crossing"):
        kgflow.simulate(BREATHER | {"time": {"end": 1, "stop": "core"}, "measures": {"core": CORE}})
