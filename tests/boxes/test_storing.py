"""A box's files: series and slices, cuts made with xarray, resuming, and what is planned for it."""

import tracemalloc

import numpy as np
import pytest
import xarray
from boxes.squares import scenario, square
from helpers import write_config

import kgflow
from kgflow.cli.main import main
from kgflow.config.scenario import Scenario
from kgflow.grid.stored import grid_of
from kgflow.pipeline.job import Job
from kgflow.pipeline.plan import memory
from kgflow.pipeline.plan.runs import plan_run
from kgflow.pipeline.stages.runs import netcdf, simulate
from kgflow.solver import stepper
from kgflow.storage.checkpoint import Checkpoint
from kgflow.storage.datasets import as_run
from kgflow.storage.netcdf import open_run
from kgflow.studies.preparation import prepare

BUMP = {"type": "gaussian", "amplitude": 1.5, "background": -1, "centre": [0.5, 0, -1], "velocity": 0.3}
VOLUME = scenario("phi4", BUMP, square(9, [36, 32, 30], 3, boundary={"x": "absorbing"}, absorber_width=2), 1)
VOLUME["time"] |= {"series": 6, "slices": {"middle": {"z": 0}, "axis": {"y": 0.3, "z": -1}}}


def store(folder, given):
    raw = folder / "raw/a.frames"
    simulate.main(Job([], [raw], {"scenario": given, "paper": None, "checkpoint_seconds": 0}))
    netcdf.main(Job([raw], [folder / "a.nc"], {"stored": False}))
    return folder / "a.nc"


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return store(tmp_path_factory.mktemp("volume"), VOLUME)


def test_series_and_slices_are_those_of_a_run_that_stores_everything(archive):
    with xarray.open_dataset(archive) as stored:
        whole = kgflow.simulate(VOLUME | {"time": {"end": 1, "snapshots": 7}})
        assert stored.series_t.values == pytest.approx(whole.t.values, abs=1e-15)
        assert np.abs(stored.phi.values - whole.phi.values[::3]).max() < 1e-13
        assert stored.series_momentum_x.values == pytest.approx(whole.momentum_x.values, abs=1e-12)
        assert np.abs(stored.slice_middle_pi.values - whole.pi.sel(z=0, method="nearest").values).max() < 1e-13
        x = stored.x.values
        start = -1 + 1.5 * np.exp(-((x - 0.5) ** 2 + 0.3**2) / 4)
        assert stored.slice_axis_phi.dims == ("series_t", "x")
        assert np.abs(stored.slice_axis_phi.values[0] - start).max() < 1e-6


def test_the_file_holds_what_simulate_returns_however_it_is_rearranged(archive):
    result = kgflow.open_result(archive)
    assert result.equals(kgflow.simulate(VOLUME))
    assert np.array_equal(open_run(archive).frequent["slice_middle_phi"][3], result.slice_middle_phi[3])
    turned = as_run(result.transpose("z", "x", "t", ...).isel(y=slice(None, None, -1)))
    assert np.array_equal(turned.phi, result.phi)
    assert [line.is_periodic for line in grid_of(as_run(result.isel(x=slice(3, 20)))).axes] == [False, True, True]
    assert "scenario" not in as_run(result.isel(z=4)).attrs


@pytest.mark.parametrize("saves", [1, 4])
def test_a_stopped_box_resumes_to_the_same_bits(archive, tmp_path, monkeypatch, capfd, saves):
    save, left = Checkpoint.save, iter(range(saves, -99, -1))

    def save_or_stop(checkpoint, state):
        if not next(left):
            raise KeyboardInterrupt
        save(checkpoint, state)

    monkeypatch.setattr(stepper, "_BLOCK_WORK", 1)
    monkeypatch.setattr(Checkpoint, "save", save_or_stop)
    with pytest.raises(KeyboardInterrupt):
        store(tmp_path, VOLUME)
    assert kgflow.open_result(store(tmp_path, VOLUME)).identical(kgflow.open_result(archive))
    assert "resumed from the checkpoint" in capfd.readouterr().err


@pytest.mark.slow
def test_a_simulation_holds_at_most_twelve_copies_of_its_field(archive, tmp_path):
    large = VOLUME | {
        "grid": square(12, 96, 3, boundary="absorbing", absorber_width=2),
        "time": {"end": 0.2, "snapshots": 3},
    }
    tracemalloc.start()
    store(tmp_path, large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 6 < peak / (8 * 96**3) < 12


def test_a_large_box_is_planned_from_a_coarser_one():
    given = Scenario.model_validate(scenario("sine_gordon", "kink", square(40, 1100), 50))
    assert plan_run(given).steps == prepare(given).schedule.steps


def test_check_gives_time_and_memory_and_refuses_what_will_not_fit(tmp_path, monkeypatch, capsys):
    config = write_config(tmp_path, {"scenarios": {"a": VOLUME}, "results_dir": str(tmp_path)})
    assert not main(["check", str(config)])
    header, row = capsys.readouterr().out.splitlines()[:2]
    assert header.split()[-2:] == ["time", "memory"]
    assert "36×32×30" in row and row.endswith("308.8 MB")
    monkeypatch.setattr(memory, "free_megabytes", lambda: 301)
    assert main(["check", str(config)])
    assert "scenarios.a.grid.points: the simulation needs 0.3 GB of memory" in capsys.readouterr().err
    monkeypatch.setattr(memory, "free_megabytes", lambda: 305)
    assert main(["check", str(config)])
    assert "set `verify: off`" in capsys.readouterr().err
    write_config(tmp_path, {"scenarios": {"a": VOLUME | {"verify": "off"}}, "results_dir": str(tmp_path)})
    assert not main(["check", str(config)])
    assert "303.3 MB" in capsys.readouterr().out
