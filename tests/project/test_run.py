"""`./run` explains a failed install, and knows where the lock has wheels."""

import os
import platform
import runpy
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, call

RUN = runpy.run_path(str(ROOT / "run"))


@pytest.mark.parametrize(
    ("system", "machine", "release", "python", "cause"),
    [
        ("Darwin", "arm64", "14.7", (3, 12), "no wheel for macOS 14.7 on arm64"),
        ("Darwin", "x86_64", "15.1", (3, 12), "no wheel for macOS 15.1 on x86_64"),
        ("Linux", "x86_64", "2.17", (3, 11), "no wheel for Linux with glibc 2.17"),
        ("Linux", "x86_64", "", (3, 11), "no wheel for Linux without glibc"),
        ("Linux", "ppc64le", "2.36", (3, 11), "no wheel for Linux on ppc64le"),
        ("Linux", "aarch64", "2.36", (3, 14), "no wheel for Python 3.14"),
        ("Linux", "x86_64", "2.28", (3, 13), "If the network"),
        ("Darwin", "arm64", "26.0", (3, 11), "If the network"),
    ],
)
def test_the_cause_of_a_failed_install_is_named(system, machine, release, python, cause, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(platform, "system", lambda: system)
        patch.setattr(platform, "machine", lambda: machine)
        patch.setattr(platform, "mac_ver", lambda: (release, (), machine))
        patch.setattr(platform, "libc_ver", lambda: ("glibc" if release else "", release))
        patch.setattr(sys, "version_info", python)
        message = RUN["why_it_failed"]()
    assert cause in message


@pytest.mark.slow
def test_a_failed_install_ends_with_a_way_on_and_is_tried_again(tmp_path):
    for name in ("run", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "envs").mkdir()
    for name in ("requirements.txt", "requirements-uv.txt"):
        (tmp_path / "envs" / name).write_text(f"--no-index\nnumba==0.1 --hash=sha256:{'0' * 64}\n")
    output = call([sys.executable, "run", "true"], tmp_path, ok=False)
    assert "could not be built" in output and "pip install --prefer-binary ." in output
    assert not (tmp_path / ".venv/stamp").exists()


@pytest.mark.slow
@pytest.mark.parametrize("minor", range(RUN["NEEDED"][1], RUN["NEWEST"][1] + 1))
def test_the_lock_has_wheels_wherever_run_says_so(minor, tmp_path):
    glibc = "_".join(map(str, RUN["GLIBC"]))
    command = [sys.executable, "-m", "uv", "pip", "install", "--dry-run", "--no-deps", "--target", tmp_path]
    command += ["-r", ROOT / "envs/requirements.txt", "--python-version", f"3.{minor}"]
    command += ["--only-binary", ":all:", "--no-binary", "connection-pool"]  # which is pure Python
    env = os.environ | {"MACOSX_DEPLOYMENT_TARGET": f"{RUN['MACOS'][0]}.0"}
    for system in (f"x86_64-manylinux_{glibc}", f"aarch64-manylinux_{glibc}", "aarch64-apple-darwin"):
        done = subprocess.run([*command, "--python-platform", system], env=env, capture_output=True, text=True)
        assert done.returncode == 0, f"{system}: {done.stderr}"
