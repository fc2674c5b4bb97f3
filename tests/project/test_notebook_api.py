"""What a script or a notebook meets: names, sweeps, progress, and results as arguments."""

import pydoc
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import call, moving_kink, scenario, write_config
from helpers import kgflow as command

import kgflow
from kgflow import plots
from kgflow.storage.tables import read_table

UNIFORM = scenario("linear", {"type": "formula", "phi": 1}, 4, 16, 2, 3, "periodic")
UNIFORM["time"]["series"] = 5
UNIFORM["measures"] = {"last": {"formula": "phi", "at": 0}}


@pytest.mark.parametrize(
    ("package", "name"), [(kgflow, "simulate"), (kgflow.analysis, "check_health"), (plots, "spacetime_figure")]
)
def test_completion_and_help_know_every_public_name(package, name):
    assert name in dir(package) and all(getattr(package, own) for own in dir(package))
    assert f"{name}(" in pydoc.plain(pydoc.render_doc(package))


@pytest.mark.slow
def test_a_type_checker_knows_the_public_names(tmp_path):
    script = "import kgflow\nkgflow.sweep({}, {}).outcome\nkgflow.analysis.envelope()\nkgflow.plots.nothing\n"
    said = call([sys.executable, "-m", "mypy", "--follow-imports=silent", "-c", script], tmp_path, ok=False)
    assert 'maybe "outcomes"' in said and "Missing positional argument" in said and 'no attribute "nothing"' in said


def test_a_sweep_over_an_array_gives_the_exact_oscillation():
    masses = np.linspace(0.5, 2, 4)
    found = kgflow.sweep(UNIFORM, {"potential.mass": masses}, set={"potential": {"type": "linear", "mass": 1}})
    assert found.outcomes["last"].to_numpy() == pytest.approx(np.cos(2 * masses), abs=1e-8)
    assert found.curves["value"].to_numpy() == pytest.approx(
        np.cos(found.curves["t"] * found.curves["potential.mass"]).to_numpy(), abs=1e-7
    )
    assert found.means.empty and "4 finished" in repr(found)
    (line, *_) = kgflow.plot(found, "sweep", fit=False).axes[0].lines
    assert line.get_ydata() == pytest.approx(np.cos(2 * masses), abs=1e-8)
    with pytest.raises(kgflow.ConfigError, match="keeps no fields"):
        kgflow.plot(found, "spacetime")


def test_a_sweep_warns_of_failed_runs_and_refuses_a_key_that_is_not_there():
    with pytest.warns(kgflow.KgflowWarning, match="1 of 2 runs failed.*speed of light"):
        kgflow.sweep(moving_kink(), {"initial.velocity": (0.1, 1.5)}, cores=1)
    with pytest.raises(kgflow.ConfigError, match=r"vary.initial.speed: .*no `speed`"):
        kgflow.sweep(moving_kink(), {"initial.speed": [0.1]})


@pytest.mark.slow
def test_a_sweep_on_several_cores_gives_the_workflows_own_tables(tmp_path):
    quench = scenario("phi4", {"type": "random", "amplitude": 0.05}, 32, 128, 20, 3, damping=0.5, temperature=0.002)
    quench["measures"] = {"size": {"formula": "phi^2", "over": "mean"}}
    vary = {"damping": [0.4, 0.6], "seed": {"from": 1, "to": 60, "count": 60}}
    write_config(tmp_path, {"scenarios": {"q": quench}, "sweeps": {"s": {"scenario": "q", "vary": vary}}})
    command(tmp_path, "run", "results/sweeps/s/curves.csv")
    found = kgflow.sweep(quench, vary | {"seed": range(1, 61)}, cores=3)
    for name in ("outcomes", "means", "curves"):
        written = read_table(tmp_path / f"results/sweeps/s/{name}.csv")
        pd.testing.assert_frame_equal(getattr(found, name), written, check_exact=True)


@pytest.mark.parametrize(("wanted", "is_shown"), [(True, True), (False, False), (None, False)])
def test_progress_is_shown_on_request(wanted, is_shown, capsys):
    kgflow.simulate(UNIFORM, progress=wanted)
    kgflow.sweep(UNIFORM, {"time.end": [1, 2]}, cores=1, progress=wanted)
    said = capsys.readouterr().err
    assert ("simulating: 100%" in said and "sweeping: 100%" in said) if is_shown else not said


def test_arrays_pass_for_lists():
    grid = {"x_min": np.float32(-8), "x_max": 8, "y_min": -8, "y_max": 8, "points": np.array([48, 32])}
    initial = {"type": "gaussian", "width": 2, "centre": np.array([1.0, 0])}
    result = kgflow.simulate({"potential": "linear", "initial": initial, "grid": grid, "time": {"end": 1}})
    assert result.phi.shape[1:] == (48, 32) and result.phi[0].sel(x=1, y=0) == pytest.approx(1)
    figure = kgflow.plot(result, "profiles", times=result.t[[0, -1]], x=np.array([-2, 3]))
    assert figure.axes[0].get_xlim() == (-2, 3)
    assert plots.power_spectrum_figure(result).axes[0].lines


@pytest.mark.parametrize("name", ["spacetime", "profiles", "intensity", "phase_space", "entropy", "conservation"])
def test_a_figure_of_results_is_that_of_their_panels(name):
    result, draw = kgflow.simulate(moving_kink()), getattr(plots, f"{name}_figure")
    figures = [draw({"Kink": result}), draw([plots.make_panel(result, "Kink")])]
    for figure in figures:
        figure.canvas.draw()
    assert np.array_equal(*(figure.canvas.buffer_rgba() for figure in figures))
