"""The rules of docs/development.md on how the package is laid out."""

import ast
import importlib.metadata
import inspect
import shutil
import tomllib
from collections import Counter
from graphlib import CycleError, TopologicalSorter

import matplotlib.pyplot
import pytest
from helpers import DATA, ROOT, moving_kink
from packaging.requirements import Requirement
from packaging.version import Version

import kgflow
from kgflow import analysis, plots

SOURCE = ROOT / "src"
MOST_FILES = 29
PUBLIC = {name: getattr(kgflow, name) for name in ("simulate", "sweep", "modes", "open_result", "evaluate", "plot")}
PUBLIC |= {name: getattr(module, name) for module in (analysis, plots) for name in module.__all__ if name.islower()}


def modules_in(source):
    """Each module's syntax tree, by its dotted name."""
    paths = {".".join(path.relative_to(source).with_suffix("").parts): path for path in source.rglob("*.py")}
    return {name.removesuffix(".__init__"): ast.parse(path.read_bytes()) for name, path in paths.items()}


def imported_by(tree):
    """Every dotted name that it imports, also inside functions and for type checking alone."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "the code digest does not follow relative imports"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def circle_in(modules):
    """Modules that import each other in a circle, or None."""
    graph = {}
    for name, tree in modules.items():
        targets = {target if target in modules else target.rpartition(".")[0] for target in imported_by(tree)}
        graph[name] = targets & modules.keys() - {name}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


MODULES = modules_in(SOURCE)


def test_no_modules_import_each_other_in_a_circle():
    assert circle_in(MODULES) is None


def test_a_circle_through_a_function_and_a_package_is_found(tmp_path):
    (tmp_path / "p").mkdir()
    files = {"__init__": "from p.a import f", "a": "def f():\n    from p import b", "b": "from p import f"}
    for name, text in files.items():
        (tmp_path / "p" / f"{name}.py").write_text(text)
    assert set(circle_in(modules_in(tmp_path))) == {"p", "p.a", "p.b"}


def test_no_folder_is_a_flat_heap():
    counts = Counter(path.parent for top in (SOURCE, ROOT / "tests") for path in top.rglob("*.py"))
    assert {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}


def test_no_two_classes_share_a_name():
    names = Counter(node.name for tree in MODULES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_only_the_adapter_imports_snakemake():
    """Apart from its command line, which is public."""
    imports = {name: set(imported_by(tree)) - {"snakemake.cli.main"} for name, tree in MODULES.items()}
    users = {name for name, names in imports.items() if any(own.startswith("snakemake") for own in names)}
    assert users == {"kgflow.pipeline.snakemake_adapter"}


def test_snakemake_is_bounded_to_the_minor_version_that_is_tested():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (bounds,) = (own.specifier for own in map(Requirement, project["dependencies"]) if own.name == "snakemake")
    tested = Version(importlib.metadata.version("snakemake"))
    assert tested in bounds and f"{tested.major}.{tested.minor + 1}" not in bounds


@pytest.fixture(scope="module")
def results():
    grid = {"x_min": -8, "x_max": 8, "y_min": -8, "y_max": 8, "points": 32}
    plane = {"potential": "linear", "initial": {"type": "gaussian", "width": 2}, "grid": grid, "time": {"end": 1}}
    return {"result": kgflow.simulate(moving_kink()), "result_2d": kgflow.simulate(plane)}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_function_documents_each_argument_and_its_example_runs(name, results, tmp_path, monkeypatch):
    text = inspect.getdoc(PUBLIC[name])
    for argument in inspect.signature(PUBLIC[name]).parameters:
        assert f"\n    {argument}: " in text
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results/accurate/data").mkdir(parents=True)
    shutil.copy(DATA / "format_1.nc", tmp_path / "results/accurate/data/kink.nc")
    example = inspect.cleandoc("\n" + text.partition("Example:\n")[2])
    assert f"{name}(" in example
    exec(example, PUBLIC | results)
    matplotlib.pyplot.close("all")
