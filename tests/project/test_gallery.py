"""docs/gallery.md is in step with examples/, and they with the separate solver. CI runs the examples themselves."""

import math
import re
from itertools import chain

import pytest
import yaml
from helpers import ROOT
from reference import gallery, scattering
from reference.gallery import kinks, lumps, planes

from kgflow.config.expectation import Expectation
from kgflow.config.sweep import Sweep

EXAMPLES = {path.stem: path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("examples/*.yaml"))}
PAGE = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
ENTRIES = dict(re.findall(r"<!-- (\w+) -->\n(.*?)<!-- end -->", PAGE, re.DOTALL))
STORED = gallery.stored()
ROWS = {name: [Expectation(**row) for row in yaml.safe_load(text)["expect"]] for name, text in EXAMPLES.items()}


def test_each_example_has_an_entry_and_a_small_picture():
    pictures = list(ROOT.glob("docs/images/gallery/*"))
    assert set(ENTRIES) == set(EXAMPLES) == {path.stem for path in pictures}
    assert max(path.stat().st_size for path in pictures) <= 150_000


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_entry_shows_its_config_and_rows_that_hold(name):
    (shown,) = re.findall(r"```yml\n(.*?)```", ENTRIES[name], re.DOTALL)
    assert f"\n{shown}expect:" in EXAMPLES[name], f"run scripts/gallery.py {name}"
    _, *table = [line.split(" | ")[1:4] for line in ENTRIES[name].splitlines() if line.startswith("| ")]
    for row, cells in zip(ROWS[name], table, strict=True):
        expected, tolerance, computed = map(float, cells)
        assert tolerance == row.tolerance
        assert expected == pytest.approx(row.value, abs=tolerance / 10)
        assert computed == pytest.approx(row.value, abs=tolerance)


@pytest.mark.parametrize("name", EXAMPLES)
def test_what_is_credited_to_the_separate_solver_is_its_own(name):
    pair = scattering.stored()
    of_a_pair = [pair["critical_speed"], *chain(*pair["two_bounce_windows"], *pair["escape_speeds"])]
    values = STORED[name].values() if name in STORED else of_a_pair
    for row in ROWS[name]:
        if "separate solver" in row.source:
            assert min(abs(value - row.value) for value in values) <= row.tolerance / 10


@pytest.mark.parametrize("name", ["quench", "domain_walls"])
def test_a_mean_over_seeds_is_held_to_three_standard_errors(name):
    (sweep,) = yaml.safe_load(EXAMPLES[name])["sweeps"].values()
    seeds = len(Sweep(**sweep).vary["seed"])
    for row in (row for row in ROWS[name] if "separate solver" in row.source):
        nearest = min(STORED[name], key=lambda key: abs(STORED[name][key] - row.value))
        standard_error = STORED[name][f"{nearest}_scatter"] * math.sqrt(1 / seeds + 1 / 32)
        assert row.tolerance == pytest.approx(3 * standard_error, rel=0.05)


def test_the_separate_solver_imports_nothing_of_the_package():
    for path in gallery.FILE.parent.glob("*.py"):
        assert not re.search(r"(import|from) +(kgflow|helpers)", path.read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("compute", [kinks.junction, lumps.q_balls, planes.ring])
def test_stored_values_come_out_again(compute):
    assert compute() == pytest.approx(STORED[compute.__name__], rel=1e-6)
