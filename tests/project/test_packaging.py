"""Any clone and any archive holds the same workflow. scripts/package_check.py also installs and runs the package."""

import subprocess
import sys
import tarfile
import zipfile

import pytest
from helpers import ROOT, call, kgflow, scenario, write_config

pytestmark = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="these need a git clone")


def clone(folder, *settings):
    """Of the last commit."""
    subprocess.run(["git", "clone", "--quiet", *(f"--config={s}" for s in settings), ROOT, folder], check=True)
    return folder


@pytest.fixture(scope="module")
def windows_clone(tmp_path_factory):
    return clone(tmp_path_factory.mktemp("windows"), "core.autocrlf=true", "core.symlinks=false")


def wheel_contents(project, folder):
    call([sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder], project)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        return {name: wheel.read(name) for name in wheel.namelist()}


def test_a_windows_clone_has_the_same_bytes_as_any_other(windows_clone, tmp_path):
    plain = clone(tmp_path, "core.autocrlf=false", "core.symlinks=false")
    names = call(["git", "ls-files"], plain).splitlines()
    assert "run" in names
    assert [name for name in names if (windows_clone / name).read_bytes() != (plain / name).read_bytes()] == []


def test_the_wheel_is_the_same_from_a_clone_a_windows_clone_and_the_sdist(windows_clone, tmp_path):
    plain = clone(tmp_path / "plain")
    call([sys.executable, "-m", "hatchling", "build", "--target", "sdist", "--directory", tmp_path], plain)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        sdist.extractall(tmp_path / "unpacked", filter="data")
    (unpacked,) = (tmp_path / "unpacked").iterdir()

    expected = wheel_contents(plain, tmp_path / "from_plain")
    assert expected["kgflow/_workflow/commit"].decode() == call(["git", "rev-parse", "HEAD"], plain).strip()
    assert "kgflow/_workflow/workflow/profiles/slurm/config.yaml" in expected
    assert wheel_contents(unpacked, tmp_path / "from_sdist") == expected
    assert wheel_contents(windows_clone, tmp_path / "from_windows") == expected


@pytest.mark.slow
def test_a_windows_clone_runs(windows_clone, tmp_path):
    assert "usage: ./run" in call([windows_clone / "run"], tmp_path, ok=False)
    write_config(tmp_path, {"scenarios": {"kink": scenario()}})
    kgflow(tmp_path, "run", "netcdf", env={"PYTHONPATH": str(windows_clone / "src")})
    assert (tmp_path / "results/accurate/data/kink.nc").is_file()
