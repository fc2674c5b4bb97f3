"""The statistics stages never hold a field. The limits are lowered, so that a small one counts as large."""

import tracemalloc
from importlib import import_module

import pandas as pd
import pytest
from helpers import scenario

import kgflow
from kgflow.analysis.statistics import distribution
from kgflow.pipeline.job import Job
from kgflow.pipeline.stages import stage_module
from kgflow.storage import snapshots
from kgflow.storage.tables import read_table

TABLES = {"entropy": 4, "intensity": 2, "phase": 3, "diagnostics": 4}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("memory") / "kink.nc"
    case = scenario(initial={"type": "kink", "velocity": 0.5}, points=2048, half=100, end=5, snapshots=301)
    kgflow.simulate(case).to_netcdf(path)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("stage", TABLES)
def test_a_stage_gives_the_same_tables_in_less_memory_than_the_field(stage, archive, tmp_path, monkeypatch):
    def run(name):
        outputs = [tmp_path / f"{name}{number}.csv" for number in range(TABLES[stage])]
        settings = {"study": "accurate", "probe": 1.0, "kde_points": 64, "verify": "off"}
        import_module(stage_module(stage)).main(Job([archive], outputs, settings))
        return outputs

    monkeypatch.setattr(snapshots, "BLOCK_BYTES", 2**30)
    monkeypatch.setattr(distribution, "MOST_VALUES", 2**30)
    whole = run("whole")
    monkeypatch.setattr(snapshots, "BLOCK_BYTES", 2**16)
    monkeypatch.setattr(distribution, "MOST_VALUES", 2**15)
    monkeypatch.setattr(distribution, "_QUANTILES", 2**12)
    tracemalloc.start()
    try:
        in_blocks = run("blocks")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 2048 * 301 * 0.75
    for expected, found in zip(whole, in_blocks, strict=True):
        pd.testing.assert_frame_equal(read_table(found), read_table(expected), rtol=1e-9, atol=1e-12)
