"""What is stored beside the fields is used only while the fields are still those that it describes."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray
from helpers import DATA, scenario

import kgflow
from kgflow import analysis, plots

CHANGED = "no longer those of the run"
OMEGA = {"omega": {"formula": "phi", "at": 0, "take": "frequency"}}


def breather(frequency):
    return scenario("sine_gordon", {"type": "breather", "frequency": frequency}, 30, 256, 60, 301, measures=OMEGA)


@pytest.fixture(scope="module")
def pulse():
    initial = {"type": "gaussian", "position": 1, "velocity": 0.3}
    return kgflow.simulate(scenario("linear", initial, 20, 128, 4, 21, "periodic", measures=OMEGA))


def test_each_run_of_a_concatenation_has_its_own_frequency():
    both = xarray.concat([kgflow.simulate(breather(0.5)), kgflow.simulate(breather(0.8))], "run")
    first = analysis.measure_table(both.isel(run=0)).iloc[0]
    with pytest.warns(kgflow.KgflowWarning, match=CHANGED):
        second = analysis.measure_table(both.isel(run=1)).iloc[0]
    assert (first.value, second.value) == pytest.approx((0.5, 0.8), abs=1e-4)
    assert first.error < 1e-3 and np.isnan(second.error)


def with_attrs(changed, result):
    return changed.assign_attrs(result.attrs)


EDITS = {
    "scaled": lambda r: with_attrs(r * 1.0001, r),
    "rate negated": lambda r: r.assign(pi=-r.pi),
    "one point of one snapshot": lambda r: r.assign(phi=r.phi + 1e-3 * ((r.x == 0) & (r.t == 2))),
    "mirrored": lambda r: r.assign_coords(x=-r.x),
    "moved": lambda r: r.assign_coords(x=r.x + 5),
    "later": lambda r: r.assign_coords(t=r.t + 0.07),
    "swapped": lambda r: r.rename(phi="pi", pi="phi"),
    "mean in time": lambda r: with_attrs(r.mean("t"), r),
    "rolled": lambda r: r.roll(x=3),
    "scaled and cropped": lambda r: with_attrs(r * 2, r).sel(x=slice(-5, 5)).isel(t=slice(3, 12)),
}
CUTS = {
    "transposed": lambda r: r.transpose("x", "t"),
    "reversed": lambda r: r.isel(x=slice(None, None, -1), t=slice(None, None, -1)),
    "thinned": lambda r: r.isel(x=slice(1, None, 2), t=slice(1, None, 3)),
    "cropped at one time": lambda r: r.sel(x=slice(-5, 5)).isel(t=7),
    "one time, dropped": lambda r: r.isel(t=7, drop=True),
    "single precision": lambda r: r.astype("f4"),
    "resampled": lambda r: r.interp(x=np.linspace(-10, 10, 301)),
    "renamed": lambda r: r.rename(t="time"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_result_loses_its_equation(pulse, edit, tmp_path):
    edited = EDITS[edit](pulse)
    with pytest.warns(kgflow.KgflowWarning, match=CHANGED), pytest.raises(kgflow.ConfigError):
        kgflow.evaluate(edited, "energy_density")
    edited.to_netcdf(tmp_path / "edited.nc")
    with pytest.warns(kgflow.KgflowWarning, match=CHANGED):
        opened = kgflow.open_result(tmp_path / "edited.nc")
    assert "energy" not in opened and "scenario" not in opened.attrs


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.filterwarnings("error::kgflow.KgflowWarning")
def test_a_result_that_was_only_cut_keeps_its_equation(pulse, cut):
    assert (kgflow.evaluate(CUTS[cut](pulse), "energy_density") >= 0).all()


@pytest.mark.parametrize("name", ["check_health", "measure_table", "measure_curves", "entropy_series", "envelope"])
def test_an_edited_result_gets_the_tables_of_its_bare_fields(pulse, name):
    edited, arguments = pulse.assign(phi=2 * pulse.phi, pi=2 * pulse.pi), [OMEGA] * name.startswith("measure")
    with pytest.warns(kgflow.KgflowWarning, match=CHANGED):
        found = getattr(analysis, name)(edited, *arguments)
        plots.conservation_figure(edited)
    expected = getattr(analysis, name)(edited[["phi", "pi"]].drop_attrs(), *arguments)
    assert found.select_dtypes("number").equals(expected.select_dtypes("number"))


def test_a_file_without_checksums_is_judged_by_its_energy():
    old = kgflow.open_result(DATA / "format_1.nc")
    assert "scenario" in old.attrs and "field_checksums" not in old.attrs
    with pytest.warns(kgflow.KgflowWarning, match=CHANGED):
        analysis.envelope(old.assign(phi=1.01 * old.phi))


@pytest.mark.parametrize("keeps_checksums", [True, False])
@pytest.mark.parametrize("across", [{}, {"y_min": -2, "y_max": 2, "points": [96, 8]}])
def test_a_negated_kink_starts_an_antikink(across, keeps_checksums):
    kink = scenario("sine_gordon", "kink", 20, 96, 1, 2)
    kink["grid"] |= across
    result = kgflow.simulate(kink)
    negated = result.assign(phi=-result.phi, pi=-result.pi)
    if not keeps_checksums:
        del negated.attrs["field_checksums"]
    assert kgflow.simulate(kink | {"initial": negated}).energy[0] == pytest.approx(8 * (4 if across else 1), rel=1e-6)


def test_an_edited_radial_result_keeps_the_volume_of_its_shells():
    grid = {"geometry": "radial", "dimensions": 3, "r_max": 10, "points": 128}
    ball = kgflow.simulate(scenario("linear", {"type": "formula", "phi": "exp(-r^2)"}, end=1) | {"grid": grid})
    with pytest.warns(kgflow.KgflowWarning, match=CHANGED):
        found = analysis.measure_curves(ball.assign(phi=2 * ball.phi), {"m": {"formula": "phi", "over": "integral"}})
    assert found["value"][0] == pytest.approx(2 * np.pi**1.5, rel=1e-8)


@pytest.mark.parametrize(("offset", "extra"), [(0, 0), (0.5, 0), (0, 1)])
def test_an_imported_periodic_field_is_integrated_over_its_whole_period(offset, extra):
    x, y = (np.arange(32 + extra) + offset) / 4, (np.arange(24 + extra) + offset) / 4
    phi = np.cos(np.pi * x[:, None] / 4 + 1) * np.cos(np.pi * y / 3)
    data = xarray.Dataset({"phi": (("t", "x", "y"), [phi] * 3)}, {"t": [0.0, 1, 2], "x": x, "y": y})
    formulas = {"squared": "phi^2", "area": "1 + 0 * phi"}
    found = analysis.measure_table(data, {name: {"formula": own, "over": "integral"} for name, own in formulas.items()})
    assert found["value"].tolist() == pytest.approx([12, 48], rel=1e-7)


def test_a_length_that_could_be_either_is_named_and_can_be_set():
    x, length = np.arange(41.0), {"length": {"formula": "1 + 0 * phi", "over": "integral"}}
    data = xarray.Dataset({"phi": ("x", np.exp(-((x - 20) ** 2) / 9))}, {"x": x})
    with pytest.warns(kgflow.KgflowWarning, match="taken to be 40 long.*period = 41"):
        assert analysis.measure_table(data, length)["value"][0] == pytest.approx(40)
    data.x.attrs["period"] = 41
    assert analysis.measure_table(data, length)["value"][0] == pytest.approx(41)


def test_threads_read_and_simulate_as_one_does(pulse, tmp_path):
    pulse.to_netcdf(path := tmp_path / "pulse.nc")
    plane = scenario("phi4", {"type": "kink", "centre": [0, 0], "position": 8}, 20, 96, 1, 2)
    plane["grid"] |= {"y_min": -20, "y_max": 20}
    cases = [scenario("linear", {"type": "file", "path": str(path)}, 20, 128, 20), breather(0.5), plane]
    with warnings.catch_warnings(), ThreadPoolExecutor(6) as pool:
        opened = pool.map(kgflow.open_result, [path] * 60)
        together = list(pool.map(kgflow.simulate, np.repeat(cases, 4)))
    assert all(own.equals(pulse) for own in opened)
    for index, case in enumerate(cases):
        alone = kgflow.simulate(case)
        assert all(own.equals(alone) for own in together[4 * index : 4 * index + 4])
