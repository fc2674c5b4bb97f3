import doctest
import re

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
    for text in blocks("yaml")[page]:
        example = yaml.safe_load(text)
        config = example | {"scenarios": DEFAULT["scenarios"] | example.get("scenarios", {})}
        assert load_plan([write_config(tmp_path, config)]).runs


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
