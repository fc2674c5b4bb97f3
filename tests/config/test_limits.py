"""Each case would exhaust the machine if it were attempted, so it runs with its memory and processor time capped."""

import resource

import pytest
import yaml
from helpers import kgflow, scenario


def config(sweep=None, **changes):
    sweeps = {"sweeps": {"s": {"scenario": "a", "vary": sweep}}} if sweep else {}
    return yaml.safe_dump({"scenarios": {"a": scenario(**changes)}} | sweeps)


def formula(text):
    return config(potential={"type": "formula", "V": text}, initial="gaussian")


THOUSANDS = {"from": 0, "to": 0.5, "count": 5000}
CASES = {
    "size": (lambda: "# " + "x" * 3_000_000, "over the limit of 2,000,000 bytes"),
    "aliases": (
        lambda: "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)),
        "expands to over",
    ),
    "cycle": (lambda: "a: &a [*a]", "no anchor"),
    "nesting": (lambda: "a: " + "[" * 100_000, "nested over"),
    "formula length": (lambda: formula("phi + " * 1000 + "1"), "characters long"),
    "formula depth": (lambda: formula("(" * 900 + "phi" + ")" * 900), "deep"),
    "tower": (lambda: formula("9**9**9**9 * phi"), "too large"),
    "power": (lambda: formula("((phi + phi)^999)^999"), "power over"),
    "points": (lambda: config(points=10**9), "at most 4194304"),
    "snapshots": (lambda: config(snapshots=10**8), "at most 1000000"),
    "steps": (lambda: config(points=2**22, end=1e6), "steps, over the limit"),
    "members": (lambda: config({"damping": THOUSANDS, "drive": THOUSANDS}), "25,000,000 runs"),
    "disk": (lambda: config(points=2**22, snapshots=10**6), "the disk has"),
}


@pytest.mark.parametrize("case", CASES)
def test_past_a_limit_is_refused_in_little_memory(tmp_path, case):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (500 * 10**6,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    make, expected = CASES[case]
    (tmp_path / "config.yaml").write_text(make())
    assert expected in kgflow(tmp_path, "check", ok=False, preexec_fn=cap, env={"OPENBLAS_NUM_THREADS": "1"})
