import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

import kgflow
from kgflow.pipeline.plan.load import load_plan

TEXT = """\
scenarios:
  wave:
    label: Überschwinger – 1
    potential: {type: sine_gordon}
    initial: {type: kink, velocity: 0.3}
    grid: {x_min: -30, x_max: 30, points: 1024}
    time: {end: 1, snapshots: 3}
    solver:
      integrator: verlet
      dt: 0.001
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "config.yaml"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_plan([path]).config

    return load


def refusal(load, content):
    with pytest.raises(kgflow.ConfigError) as caught:
        load(content)
    return [line.rpartition("/config.yaml")[2] for line in str(caught.value).split("\n")]


@pytest.mark.parametrize(
    "variant",
    [
        TEXT.replace("0.001", "1e-3"),
        TEXT.replace("1024", "1024.0"),
        TEXT.replace("1024", '"1024"'),
        TEXT.replace("-30", "−30"),
        TEXT.replace("sine_gordon", "Sine-Gordon"),
        TEXT.replace("sine_gordon", "sine gordon"),
        TEXT.replace("verlet", "Verlet"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        f"---\n{TEXT}...\n",
        TEXT + "paper:\nsweeps:\n",
        TEXT.replace("{end: 1, snapshots: 3}", "{<<: {end: 1, snapshots: 7}, snapshots: 3}"),
        TEXT.replace("end: 1,", "end: &one 1,") + "    drive: 0\n    parameters: {}\n",
        unicodedata.normalize("NFD", TEXT),
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
    ],
    ids=lambda variant: "",
)
def test_a_config_reads_the_same_however_it_is_typed_or_saved(load, variant):
    wave = load(variant).scenarios["wave"]
    assert wave == load(TEXT).scenarios["wave"]
    assert (wave.solver.dt, wave.grid.points, wave.label) == (0.001, 1024, "Überschwinger – 1")


@pytest.mark.parametrize("label", ["Волна".encode("cp1251"), "é".encode() + "é".encode("cp1252")])
def test_another_code_page_is_not_guessed_at(load, label):
    (message,) = refusal(load, TEXT.encode().replace("Überschwinger – 1".encode(), label))
    assert message.startswith(":3: the encoding is ambiguous")


def test_an_anchor_shares_a_scenario(load):
    config = load(TEXT.replace("wave:", "wave: &w") + "  other: {<<: *w, damping: 0.5}\n")
    assert config.scenarios["other"] == config.scenarios["wave"].model_copy(update={"damping": 0.5})


@pytest.mark.parametrize(
    ("old", "new", "start", "remedy"),
    [
        ("velocity:", "velocty:", ":5 scenarios.wave.initial.velocty: unknown key", "did you mean `velocity`?"),
        ("points:", "pionts:", ":6 scenarios.wave.grid.pionts: unknown key", "`points`"),
        ("scenarios:", "Scenarios:", ":1 Scenarios: unknown key", "`scenarios`"),
        ("0.3", "1", ":5 scenarios.wave.initial.velocity: 1 is not below", "between -1 and 1"),
        ("0.3", "0,3", ":5 scenarios.wave.initial.velocity: `0,3`", "write 0.3"),
        ("0.001", "0,001", ":10 scenarios.wave.solver.dt: `0,001`", "write 0.001"),
        ("0.3", ".nan", ":5 scenarios.wave.initial.velocity: `.nan` is not a finite", "write one"),
        ("1024", "10.5", ":6 scenarios.wave.grid.points: `10.5` is not a whole", "round"),
        ("sine_gordon", "sine_gorden", ":4 scenarios.wave.potential.type", "`sine_gordon`?"),
        ("sine_gordon", "linear", ":5 scenarios.wave.initial.type: a kink joins", "phi4"),
        ("0.001", "0.2", ":10 scenarios.wave.solver.dt: 0.2 is unstable for verlet", "at most 0.037, or `auto`"),
        ("1024}", "1024, boundary: periodic}", ":6 scenarios.wave.grid.boundary", "use `shifted`"),
        ("x_max: 30", "x_max: -40", ":6 scenarios.wave.grid: x_max", "swap"),
        ("    time: {end: 1, snapshots: 3}\n", "", ":2 scenarios.wave.time: this is missing", "add it"),
        ("dt: 0.001", "dt: 0.001\n      dt: 1", ":11 scenarios.wave.solver.dt: duplicate key", "line 10"),
        ("    time", "\t\ttime", ":7: a tab", "spaces"),
        ("3}\n    solver", "3\n    solver", ":8: not valid YAML", "line 7"),
        (TEXT, "", ":1: the file is empty", "kgflow init"),
        (TEXT, "# nothing\n", ":1: the file is empty", "kgflow init"),
        (TEXT, TEXT + "paper: {wvae: {dt: 0.01}}", ":11 paper.wvae: there is no scenario", "`wave`?"),
        (TEXT, TEXT + "figures: {colormap: virdis}", ":11 figures.colormap", "`viridis`?"),
        (
            TEXT,
            TEXT + "sweeps: {s: {scenario: wave, vary: {initial.velocty: [0.1]}}}",
            ":11 sweeps.s.vary.initial.velocty",
            "`velocity`?",
        ),
        (
            TEXT,
            TEXT + "sweeps: {s: {scenario: wave, vary: {grid.boundary: [1]}}}",
            ":11 sweeps.s.vary.grid.boundary",
            "`set`",
        ),
        (
            TEXT,
            TEXT + "sweeps: {s: {scenario: wave, vary: {damping: [0,2, 0,3]}}}",
            ":11 sweeps.s.vary.damping: `0,2` is ambiguous",
            "0.2",
        ),
        (
            TEXT,
            TEXT + "sweeps: {s: {scenario: wave, set: {time.end: x}, vary: {damping: [1]}}}",
            ":11 sweeps.s.set.time.end",
            "number",
        ),
    ],
    ids=lambda value: value[-20:],
)
def test_a_mistake_gets_its_line_cause_and_remedy(load, old, new, start, remedy):
    (message,) = refusal(load, TEXT.replace(old, new))
    assert message.startswith(start)
    assert remedy in message


def test_all_mistakes_come_at_once_in_the_order_of_their_lines(load):
    second = TEXT.partition("\n")[2].replace("wave", "other").replace("0.001", "0.5")
    text = (
        TEXT.replace("0.3", "0,3").replace("points", "pts").replace("    time", "\t\ttime")
        + second
        + "seed: 1\nseed: 2\n"
    )
    lines = [message.split()[0].rstrip(":") for message in refusal(load, text)]
    assert lines == [":5", ":6", ":7", ":19", ":21"]


@pytest.mark.parametrize("name", ["1", "1.10", "no", "null", "v0.3", "two words", "Überschwinger", "波"])
def test_a_name_stays_as_typed(load, name):
    assert list(load(TEXT.replace("wave:", f"{name}:")).scenarios) == [name]


@pytest.mark.parametrize("name", ["..", "../up", "/root", "a/b", "a\\b", ".hidden", "-x", "{x}", "", "x" * 200])
def test_a_name_that_is_no_plain_file_name_is_refused(load, name):
    assert refusal(load, TEXT.replace("wave:", f"'{name}':"))[0].startswith(":2 scenarios.")


def test_names_that_differ_only_in_case_are_refused(load):
    (message,) = refusal(load, TEXT.replace("wave:", "wave: &w") + "  Wave: *w\n")
    assert "only in case" in message


def test_files_are_found_from_the_configs_own_folder(tmp_path):
    (tmp_path / "start.csv").write_text("x,phi\n-30,0\n30,0\n")
    (tmp_path / "a.yaml").write_text(TEXT.replace("kink, velocity: 0.3", "file, path: start.csv"), encoding="utf-8")
    assert load_plan([tmp_path / "a.yaml"]).runs["accurate", "wave"].boundary == "periodic"


@given(st.floats(-0.9, 0.9), st.sampled_from(["{!r}", "{:.17e}", "'{!r}'", "{:+.17E}"]))
def test_any_number_survives_any_spelling(load, speed, form):
    assert load(TEXT.replace("0.3", form.format(speed))).scenarios["wave"].initial.velocity == speed


@given(
    st.lists(
        st.tuples(st.integers(0, len(TEXT)), st.integers(0, 12), st.text("\n\t :-,[]{}&*!?|>'\"#0a<\x07", max_size=4)),
        max_size=3,
    )
)
def test_a_damaged_config_loads_or_is_refused_with_a_place(load, edits):
    text = TEXT
    for place, length, insert in edits:
        text = text[:place] + insert + text[place + length :]
    try:
        assert load(text).scenarios
    except kgflow.ConfigError as error:
        assert all("config.yaml" in fault.place for fault in error.faults)


SOUND = {
    "potential": "phi4",
    "initial": "gaussian",
    "grid": {"x_min": -20, "x_max": 20, "points": 128},
    "time": {"end": 0.1, "snapshots": 2},
}
# No such value is a section or a formula: its text has a `?`, and its numbers and None stand inside a list or section.
JUNK_LEAVES = st.none() | st.booleans() | st.floats() | st.text(max_size=5).map("{}?".format)
JUNK = st.recursive(
    st.booleans() | st.text(max_size=5).map("{}?".format),
    lambda inner: (
        st.lists(inner | JUNK_LEAVES, max_size=3)
        | st.dictionaries(st.sampled_from(["type", "items", "x_min"]), inner | JUNK_LEAVES)
    ),
    max_leaves=8,
)


def test_the_scenario_that_junk_is_put_into_is_sound():
    assert kgflow.simulate(SOUND).phi.shape == (2, 128)


@given(JUNK, st.sampled_from([*SOUND, "drive"]))
def test_simulate_refuses_any_junk_with_a_value_error(junk, section):
    with pytest.raises(ValueError) as caught:
        kgflow.simulate(SOUND | {section: junk})
    assert isinstance(caught.value, kgflow.ConfigError)
    assert {fault.path[0] for fault in caught.value.faults} == {section}


@pytest.mark.parametrize(
    ("text", "number"), [("1/2", 0.5), ("sqrt(2)", 2**0.5), ("2^3", 8), ("1d-1", 0.1), ("3 - 1", 2)]
)
def test_any_constant_formula_is_a_number(load, text, number):
    assert load(TEXT.replace("end: 1", f"end: {text}")).scenarios["wave"].time.end == number


@pytest.mark.parametrize(("text", "cause"), [("1-3", "could be a range"), ("2*x", "`x`"), ("1/0", "undefined")])
def test_what_is_no_constant_is_refused(load, text, cause):
    (message,) = refusal(load, TEXT.replace("end: 1", f"end: {text}"))
    assert cause in message


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("kink, velocity: 0.3", "formula, phi: max(x, 0) + min(x, 0, x), pi: 0", "initial.phi"),
        ("sine_gordon", "formula, V: 0,5*phi^2", "potential.V"),
        ("velocity: 0.3", "vacua: [min(0, 1), 2*pi]", "initial.vacua.0"),
    ],
)
def test_a_comma_in_an_unquoted_formula_gets_the_advice_to_quote_it(load, old, new, key):
    assert any(
        f"wave.{key}: " in line and "formula in quotes" in line for line in refusal(load, TEXT.replace(old, new))
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("sine_gordon", word) for word in ("phi8", "psi4", "sinh_gordon", "nonlinear", "triple_sine_gordon")),
        *(("type: kink", f"type: {word}") for word in ("antikink_kink", "kink_kink", "antibreather")),
        ("verlet", "rkn8"),
        ("x_min", "w_min"),
        ("1024}", "1024, boundary: aperiodic}"),
        ("    solver:", "    speed: 1\n    solver:"),
    ],
)
def test_no_suggestion_changes_the_physics(load, old, new):
    (message,) = refusal(load, TEXT.replace(old, new))
    assert "use one of" in message
