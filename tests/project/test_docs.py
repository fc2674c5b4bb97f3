import doctest
import re
import runpy

import pytest
import yaml
from helpers import DATA, DEFAULT, ROOT, write_config

from kgflow.pipeline.plan.load import load_plan

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    found = {
        page.name: re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        for page in PAGES
    }
    return {name: texts for name, texts in found.items() if texts}


@pytest.mark.parametrize("page", blocks("pycon"))
def test_python_examples_give_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest("\n".join(blocks("pycon")[page]), {}, page, page, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", blocks("yaml"))
def test_yaml_examples_are_valid_beside_the_default_scenarios(page, tmp_path):
    (tmp_path / "outputs").mkdir()
    (tmp_path / "outputs/collision.nc").symlink_to(DATA / "collision.nc")
    scenarios = dict(DEFAULT["scenarios"])
    for text in blocks("yaml")[page]:
        example = yaml.safe_load(text)
        scenarios |= example.get("scenarios", {})  # a later example may build on an earlier one
        config = example | {"scenarios": scenarios, "results_dir": str(tmp_path / "results")}
        assert load_plan([write_config(tmp_path, config)]).runs


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_api_reference_is_that_of_the_docstrings():
    script = runpy.run_path(str(ROOT / "scripts/api_reference.py"))
    assert (ROOT / "docs/api.md").read_text(encoding="utf-8") == script["reference"](), "run scripts/api_reference.py"
