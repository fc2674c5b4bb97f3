import fcntl
import json
import shutil
import sys

import netCDF4
import numpy as np
import pytest
import xarray
from helpers import DATA, call, fields

import kgflow
from kgflow.storage.netcdf import open_run


def test_format_version_1_opens_whole():
    result = kgflow.open_result(DATA / "format_1.nc")
    x, t, phi = fields(result)
    gamma = 1 / np.sqrt(0.84)
    assert (result.format_version, result.boundary, phi.shape) == (1, "shifted", (5, 256))
    assert np.abs(phi - 4 * np.arctan(np.exp(gamma * (x - 0.4 * t)))).max() < 1e-7
    assert np.abs(result.pi - -0.8 * gamma / np.cosh(gamma * (x - 0.4 * t))).max() < 1e-7
    stored = [result[name].values for name in ("energy", "momentum", "charge", "energy_lost", "energy_gained")]
    assert pytest.approx(np.tile([8 * gamma, 3.2 * gamma, 1, 0, 0], (5, 1))) == np.array(stored).T
    assert np.abs(kgflow.simulate(json.loads(result.scenario)).phi - phi).max() < 1e-12
    assert set(kgflow.analysis.check_health(result)["status"]) == {"ok"}


def test_format_version_2_opens_whole_between_walls():
    result = kgflow.open_result(DATA / "format_2_line.nc")
    x, t, phi = fields(result)
    assert np.abs(phi - 4 * np.arctan(np.exp((x - 0.4 * t) / np.sqrt(0.84)))).max() < 1e-7
    assert kgflow.analysis.measure_table(result)["value"][0] == pytest.approx(4 * np.arctan(np.exp(-3.2 / 0.84**0.5)))
    assert len(open_run(DATA / "format_2_line.nc").samples["probe_t"]) == 55
    assert "warning" not in set(kgflow.analysis.check_health(result)["status"])


def test_format_version_2_opens_whole_on_a_radius():
    result = kgflow.open_result(DATA / "format_2_radial.nc")
    r, t = result.r, result.t
    outgoing, incoming = ((r + sign * t) * np.exp(-((r + sign * t) ** 2)) for sign in (-1, 1))
    assert np.abs(result.phi - (outgoing + incoming) / (2 * r)).max() < 1e-7
    assert result.energy.values == pytest.approx(1.5 * (np.pi / 2) ** 1.5)
    assert (result.format_version, result.geometry, result.attrs["dimensions"]) == (2, "radial", 3)


def test_format_version_2_opens_whole_with_two_fields_in_a_plane():
    result, omega = kgflow.open_result(DATA / "format_2_plane.nc"), np.sqrt(3)
    wave = np.exp(1j * (result.x + result.y - omega * result.t))
    assert np.abs(result.phi + 1j * result.psi - wave).max() < 1e-8
    assert np.abs(result.pi + 1j * result.psi_t + 1j * omega * wave).max() < 1e-8
    assert np.abs(result.slice_cut_phi - np.cos(result.x - omega * result.series_t)).max() < 1e-8
    assert result.series_energy.values == pytest.approx([3 * (2 * np.pi) ** 2] * 5)


def test_an_archive_is_what_simulate_returns(default_run, needs):
    path = default_run / "results/accurate/data/kink.nc"
    with xarray.open_dataset(path) as stored:
        again = kgflow.simulate(json.loads(stored.scenario))
        xarray.testing.assert_equal(stored, again)
        assert (
            stored.attrs.keys() - {"identity"}
            == again.attrs.keys()
            >= {"Conventions", "format_version", "versions", "commit"}
        )
        assert json.loads(stored.versions)["numpy"] == np.__version__
        assert all(v.dtype == np.float64 and v.encoding["zlib"] and v.attrs["units"] for v in stored.variables.values())
    assert "double phi(t, x)" in call([needs(shutil.which("ncdump"), "ncdump"), "-h", path], default_run)


def damaged(path):
    content = bytearray((DATA / "format_1.nc").read_bytes())
    with netCDF4.Dataset(DATA / "format_1.nc") as file:
        assert file["phi"].filters()["fletcher32"]
    content[len(content) // 2 : -100] = bytes(len(content) - len(content) // 2 - 100)
    path.write_bytes(content)


def newer(path):
    shutil.copy(DATA / "format_1.nc", path)
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = 99


def classic_cut_short(path):
    kgflow.open_result(DATA / "pulse.nc").drop_attrs().to_netcdf(path, format="NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:-3000])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_bytes((DATA / "format_1.nc").read_bytes()[:9000]), "is truncated"),
        (lambda path: path.touch(), "is truncated"),
        (classic_cut_short, "is truncated"),
        (damaged, "damaged"),
        (lambda path: path.write_text("x,phi\n"), "is not a NetCDF file"),
        (lambda path: xarray.Dataset({"rain": ("x", [1.0])}).to_netcdf(path), "is a foreign NetCDF file"),
        (newer, "upgrade kgflow"),
        (lambda path: None, "cannot be read"),
    ],
)
def test_a_bad_file_is_named_for_what_it_is(tmp_path, make, message):
    make(tmp_path / "a.nc")
    with pytest.raises(kgflow.StorageError, match=rf"a\.nc: .*{message}"):
        kgflow.open_result(tmp_path / "a.nc")


def test_a_locked_file_opens_or_names_the_remedy(tmp_path):

    shutil.copy(DATA / "format_1.nc", tmp_path / "a.nc")
    (tmp_path / "config.yaml").write_text("scenarios: {a: {file: a.nc}}")
    command = [sys.executable, "-m", "kgflow", "check"]
    with (tmp_path / "a.nc").open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "is valid" in call(["env", "-u", "HDF5_USE_FILE_LOCKING", *command], tmp_path)
        assert "set HDF5_USE_FILE_LOCKING=FALSE" in call(
            command, tmp_path, ok=False, env={"HDF5_USE_FILE_LOCKING": "TRUE"}
        )


def test_a_result_has_what_the_cf_checker_asks_for():
    result = kgflow.simulate(json.loads(kgflow.open_result(DATA / "format_1.nc").scenario))
    assert result.history and not any(character.isdigit() for character in result.history)
    assert all(variable.attrs.keys() == {"long_name", "units"} for variable in result.variables.values())
