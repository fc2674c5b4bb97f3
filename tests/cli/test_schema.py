import jsonschema
import pytest
import yaml
from helpers import ROOT

from kgflow.cli.schema import json_schema
from kgflow.config.loading import load_config

SCHEMA = jsonschema.Draft202012Validator(json_schema())
TEXT = """\
scenarios:
  a: &a
    label: A kink
    potential: {type: phi4, lambda: 1}
    initial: {type: kink, velocity: 0.3}
    grid: {x_min: -30, x_max: 30, points: 1024, boundary: auto}
    time: {end: 1}
    solver: {dt: 0.01}
"""
PHI4, KINK = "{type: phi4, lambda: 1}", "{type: kink, velocity: 0.3}"


def accepted(tmp_path, text):
    """By the schema, as an editor reads the file, and by kgflow."""
    (tmp_path / "a.yaml").write_text(text, encoding="utf-8")
    return SCHEMA.is_valid(yaml.safe_load(text)), not load_config([tmp_path / "a.yaml"], {})[1].faults


def test_the_schema_is_a_valid_schema():
    jsonschema.Draft202012Validator.check_schema(SCHEMA.schema)


@pytest.mark.parametrize("path", [ROOT / "config.yaml", *sorted(ROOT.glob("examples/*.yaml"))], ids=lambda p: p.name)
def test_the_shipped_configs_pass(path):
    SCHEMA.validate(yaml.safe_load(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((PHI4, form) for form in ("phi4", "Sine-Gordon", "{type: sine gordon}", "φ⁴", "{type: formula, V: 0}")),
        *((KINK, form) for form in ("antikink", "{type: solitons, items: [kink]}", "{type: kink, vacua: [0, 2*pi]}")),
        (KINK, "{type: gaussian, velocity: Group}"),
        *(("end: 1", f"end: {form}") for form in ("1e-3", "2*pi", "1/2", "sqrt(2)", "π²", "'max(1, np.e)'", "1d2")),
        *(("1024", form) for form in ('"1024"', "1024.0", "2^10", "1e3")),
        *(("{dt: 0.01}", form) for form in ("", "{dt: auto}", "{dt: }", "{integrator: RKN4, tolerance: 1e-6}")),
        ("-30", "−30"),
        ("auto", "Absorbing"),
        ("A kink", "2024"),
        (TEXT, TEXT + "  b: {<<: *a, damping: 1/10}\npaper:\n  a:\n  b: {adaptive: 'no'}\nsweeps:\nfigures:\n"),
        (TEXT, TEXT + "sweeps: {s: {scenario: a, vary: {damping: [1e-3], time.end: {from: 1, to: pi, count: '3'}}}}"),
    ],
    ids=lambda value: value[-24:],
)
def test_every_documented_form_passes(tmp_path, old, new):
    assert accepted(tmp_path, TEXT.replace(old, new)) == (True, True)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((PHI4, form) for form in ("phi8", "formula", "sinh-Gordon", "{type: phi4, mass: 1}", "{lambda: 1}", "")),
        *(("end: 1", f"end: {form}") for form in ("soon", "'0,5'", "2*x", "[1]", "true", "''", "")),
        *(("end: 1", f"end: 1, series: {form}") for form in ("-1", "-1e3")),
        *(("1024", form) for form in ("10.5", "'10.5'", "4", "many")),
        ("0.3", "1.5"),
        ("velocity", "speed"),
        ("auto", "open"),
        ("0.01", "automatic"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_mistake_is_still_caught(tmp_path, old, new):
    assert accepted(tmp_path, TEXT.replace(old, new)) == (False, False)
