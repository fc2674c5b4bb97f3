import re
import tomllib

import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pins(lines):
    found = [Requirement(line) for line in lines]
    assert all([spec.operator for spec in pin.specifier] == ["=="] for pin in found)
    return {(canonicalize_name(pin.name), str(pin.specifier)[2:]) for pin in found}


def lock(name="requirements"):
    entries = re.findall(r"^(\w.*?) \\\n((?: +--hash.*\n)*)", (ROOT / f"envs/{name}.txt").read_text(), re.MULTILINE)
    assert all(hashes for _, hashes in entries)
    return pins(pin for pin, _ in entries)


@pytest.mark.parametrize("extra", PROJECT["optional-dependencies"])
def test_each_lock_satisfies_pyproject_and_holds_the_main_lock(extra):
    locked = lock("requirements" if extra == "dev" else f"requirements-{extra}")
    assert locked >= lock()
    for wanted in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"][extra]):
        versions = [version for name, version in locked if name == canonicalize_name(wanted.name)]
        assert versions and all(version in wanted.specifier for version in versions), wanted


def test_the_core_lock_is_the_main_one_without_the_test_tools():
    core = {name for name, _ in lock("requirements-core")}
    assert lock("requirements-core") | lock("requirements-uv") < lock() and not core & {"pytest", "playwright", "mypy"}
    assert core >= {canonicalize_name(Requirement(wanted).name) for wanted in PROJECT["dependencies"]}


def test_the_cf_checker_is_pinned():
    assert "compliance-checker" in {name for name, _ in lock("cf-checker")}


def test_the_rules_name_conda_files_that_are_well_formed_and_agree_with_the_lock():
    named = re.findall(r'"\.\./\.\./(envs/.*)"', (ROOT / "workflow/rules/common.smk").read_text(encoding="utf-8"))
    assert sorted(ROOT / name for name in named) == sorted(ROOT.glob("envs/*.yaml")) != []
    for name in named:
        environment = yaml.safe_load((ROOT / name).read_text())
        assert environment["channels"] == ["conda-forge"]
        *specs, pip = environment["dependencies"]
        assert [re.fullmatch(r"([a-z][a-z0-9-]*)=\d+(\.\d+)+", spec)[1] for spec in specs] == ["python", "pip"]
        assert pins(pip["pip"]) <= lock()
        assert {"numba", "rocket-fft", "netcdf4", "pydantic"} <= {package for package, _ in pins(pip["pip"])}
