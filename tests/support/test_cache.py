import sys

import pytest
from helpers import call, scenario

from kgflow.support import cache


def pretend_installed(folder, package):
    """With `folder` first on the path, the package seems to have another version."""
    info = folder / f"{package.replace('-', '_')}-99.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 99.0\n")


@pytest.fixture
def folder_in_a_new_process(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path)
    monkeypatch.setattr(cache, "_versions_digest", cache._versions_digest.__wrapped__)
    return lambda: cache.cache_folder("code")


@pytest.mark.parametrize("package", ["numba", "llvmlite", "rocket-fft", "numpy", "sympy", "pandas"])
def test_only_a_library_that_is_embedded_changes_the_folder(package, folder_in_a_new_process, tmp_path, monkeypatch):
    before = folder_in_a_new_process()
    pretend_installed(tmp_path / "site", package)
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert (folder_in_a_new_process() == before) == (package == "pandas")


def test_another_python_changes_the_folder(folder_in_a_new_process, monkeypatch):
    before = folder_in_a_new_process()
    monkeypatch.setattr(sys, "version", "3.99.0")
    assert folder_in_a_new_process() != before


@pytest.mark.slow
def test_nothing_cached_is_loaded_after_an_upgrade(tmp_path):
    case = scenario({"type": "formula", "V": "2 * phi^2"}, {"type": "formula", "phi": 0.5}, points=16, end=1)
    command = [sys.executable, "-c", f"import kgflow, sys; kgflow.simulate({case}); print('sympy' in sys.modules)"]
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    call(command, tmp_path, env=env)
    assert "data loaded" in call(command, tmp_path, env=env)
    pretend_installed(tmp_path, "rocket-fft")  # `python -c` puts its folder first on the path
    upgraded = call(command, tmp_path, env=env)
    assert "data loaded" not in upgraded
    assert upgraded.split()[-1] == "True"
