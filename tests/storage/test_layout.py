"""Results cut with xarray, and those of other programs, in memory and as files."""

import json

import numpy as np
import pytest
import xarray
from helpers import DATA

import kgflow
from kgflow.storage.datasets import as_run
from kgflow.storage.netcdf import read_run
from kgflow.storage.run import energy_balance

GAMMA = 1 / np.sqrt(0.84)
X, T = np.linspace(-24, 24, 97), np.arange(4) / 2


def kink(x, t):
    return 4 * np.arctan(np.exp(GAMMA * (x - 0.4 * t[:, None])))


def foreign(x=X):
    return xarray.Dataset({"phi": (("t", "x"), kink(x, T))}, {"x": x, "t": T}, {"scenario": "no JSON"})


def in_units(factor, units):
    return foreign().assign_coords(t=("t", T * factor, {"units": units}))


@pytest.fixture(scope="module")
def result():
    return kgflow.open_result(DATA / "format_1.nc")


@pytest.fixture(params=["memory", "file"])
def read(request, tmp_path):
    def through_file(dataset):
        dataset.to_netcdf(tmp_path / "a.nc")
        return read_run(tmp_path / "a.nc")

    return as_run if request.param == "memory" else through_file


CUTS = {
    "thinned": (lambda r: r.isel(x=slice(None, None, 2), t=slice(None, None, 2)), (3, 128)),
    "cropped": (lambda r: r.isel(x=slice(100, 150), t=slice(2, None)), (3, 50)),
    "where": (lambda r: r.where(r.x >= 0, drop=True), (5, 128)),
    "reversed": (lambda r: r.isel(x=slice(None, None, -1), t=slice(None, None, -1)), (5, 256)),
    "rolled": (lambda r: r.roll(x=9, roll_coords=True), (5, 256)),
    "transposed": (lambda r: r.transpose("x", "t"), (5, 256)),
    "one time": (lambda r: r.isel(t=[3]), (1, 256)),
    "scalar time": (lambda r: r.isel(t=3), (1, 256)),
    "two variables": (lambda r: r[["phi", "pi"]], (5, 256)),
    "one array": (lambda r: r.phi, (5, 256)),
    "more dimensions": (lambda r: r.expand_dims(run=[7]).transpose("x", "run", "t"), (5, 256)),
}


@pytest.mark.parametrize("name", CUTS)
def test_a_cut_result_holds_the_kink_at_its_own_coordinates(result, read, name):
    cut, shape = CUTS[name]
    run = read(cut(result))
    assert run.phi.shape == shape
    assert (np.diff(run.x) > 0).all() and (np.diff(run.t) > 0).all()
    assert np.abs(run.phi - kink(run.x, run.t)).max() < 1e-7
    assert all(series.shape == run.t.shape for series in run.series.values())


def test_rows_count_along_rising_time(tmp_path):
    foreign().isel(t=slice(None, None, -1)).to_netcdf(tmp_path / "a.nc")
    for rows in (slice(-1, None), slice(0, 2), slice(1, None, 2)):
        np.testing.assert_array_equal(read_run(tmp_path / "a.nc", rows).phi, kink(X, T[rows]))


FOREIGN = {
    "time": lambda: foreign().rename(t="Time", x="position"),
    "u": lambda: foreign().rename(phi="u").assign(u_t=lambda d: 0 * d.u),
    "plain dimensions": lambda: foreign().rename_dims(t="nt", x="nx"),
    "milliseconds": lambda: in_units(1000, "milliseconds"),
    "since": lambda: in_units(1 / 60, "minutes since 2020-01-01"),
    "durations": lambda: foreign().assign_coords(t=(T * 1000).astype("timedelta64[ms]")),
    "dates": lambda: foreign().assign_coords(t=np.datetime64("2020-01-01") + (T * 1000).astype("timedelta64[ms]")),
    "packed": lambda: foreign().assign(phi=lambda d: (d.phi * 1e8).astype("i4").assign_attrs(scale_factor=1e-8)),
}


@pytest.mark.filterwarnings("ignore::kgflow.KgflowWarning")
@pytest.mark.parametrize("name", FOREIGN)
def test_another_programs_result_is_read_rightly(read, name):
    run = read(FOREIGN[name]())
    assert run.t == pytest.approx(T)
    assert np.abs(run.phi - kink(X, T)).max() < 1e-7
    assert "scenario" not in run.attrs


@pytest.mark.parametrize(("name", "note"), [("u", "took `u` for the field"), ("milliseconds", "converted to seconds")])
def test_what_was_assumed_gets_a_note(read, name, note):
    with pytest.warns(kgflow.KgflowWarning, match=note):
        read(FOREIGN[name]())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda r: foreign(np.sinh(X / 8)), "unevenly spaced.*interp"),
        (lambda r: r.drop_isel(x=40), "unevenly spaced"),
        (lambda r: r[["pi", "energy"]], r"no `phi`.*pi\(t, x\)"),
        (lambda r: r.isel(x=3), "one point in x"),
        (lambda r: r.isel(t=slice(0, 0)), "no snapshots"),
        (lambda r: r.where(r.x > 0), "missing"),
        (lambda r: r.drop_vars("x"), "no coordinate `x`"),
        (lambda r: r.drop_vars("t"), "a variable `t`"),
        (lambda r: xarray.concat([r, r], "t"), "rises and falls"),
        (lambda r: r.expand_dims(run=2), "select one entry"),
        (lambda r: foreign().rename(phi="u").assign(v=lambda d: d.u), r"rename.*u\(t, x\).*v\(t, x\)"),
        (lambda r: foreign().rename(phi="energy_density"), "rename"),
        (lambda r: in_units(1, "months since 2020-01-01"), "no fixed length"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused_with_a_remedy(result, read, make, message):
    with pytest.raises(kgflow.StorageError, match=message):
        read(make(result))


@pytest.mark.parametrize(
    "cut",
    [
        lambda r: r.isel(t=-1)[["phi", "pi"]],
        lambda r: r.isel(t=-1, drop=True),
        lambda r: r.isel(t=slice(None, None, -1), x=slice(None, None, -1)),
        lambda r: r.sel(x=slice(-20, 20)),
        lambda r: r.drop_isel(x=[3, 40, 41, 200]),
    ],
)
def test_a_cut_result_starts_a_run_from_its_latest_time(result, tmp_path, cut):
    cut(result).to_netcdf(tmp_path / "a.nc")
    start = {"initial": {"type": "file", "path": tmp_path / "a.nc"}, "time": {"end": 1, "snapshots": 2}}
    run = kgflow.simulate(json.loads(result.scenario) | start)
    assert np.abs(run.phi - kink(run.x.values, 4 + run.t.values)).max() < 1e-6


def test_the_energy_balance_starts_at_the_first_snapshot_kept():
    lost, gained = np.array([2.0, 3, 5]), np.array([1.0, 1, 2])
    series = {"energy": 10 - lost + gained, "energy_lost": lost, "energy_gained": gained}
    assert not energy_balance(series).any()
    assert np.isnan(energy_balance({"energy": series["energy"]})).all()
