"""A methods paragraph and its references, from what the result files say of themselves."""

import json
from collections.abc import Iterator
from pathlib import Path

from kgflow.config.scenario import Scenario
from kgflow.pipeline.console.summary import in_brief
from kgflow.pipeline.console.sweep_summary import describe_sweep
from kgflow.pipeline.plan.inputs import archive_name
from kgflow.pipeline.plan.model import Plan
from kgflow.storage.netcdf import archive_attrs, open_archive
from kgflow.storage.tables import read_records
from kgflow.studies.description import boundary_text, domain_text, equation_text, initial_text
from kgflow.support import provenance

_INTEGRATORS = {
    "verlet": "the second-order Störmer–Verlet method",
    "rkn4": "a fourth-order symplectic Runge–Kutta–Nyström method [@blanes2002]",
    "rkn6": "a sixth-order symplectic Runge–Kutta–Nyström method [@blanes2002]",
    "paper": "the three-level recurrence of [@herho_kaban]",
}
_REFERENCES = {
    "blanes2002": """@article{blanes2002,
  author = {Blanes, S. and Moan, P. C.},
  title = {Practical symplectic partitioned {Runge--Kutta} and {Runge--Kutta--Nystr\\"{o}m} methods},
  journal = {Journal of Computational and Applied Mathematics},
  volume = {142}, number = {2}, pages = {313--330}, year = {2002},
  doi = {10.1016/S0377-0427(01)00492-7}
}""",
    "moelder2021": """@article{moelder2021,
  author = {M\\"{o}lder, Felix and others},
  title = {Sustainable data analysis with {Snakemake}},
  journal = {F1000Research},
  volume = {10}, pages = {33}, year = {2021},
  doi = {10.12688/f1000research.29032.2}
}""",
    "herho_kaban": """@misc{herho_kaban,
  author = {Herho, Sandy H. S. and Kaban, Siti N.},
  title = {amangkurat: A {Python} Library for Symplectic Pseudo-Spectral Solution of the Idealized {(1+1)D}
           Nonlinear {Klein-Gordon} Equation}
}""",
}


def _accuracy(health: Path, name: str, end: float) -> str:
    checks = {row["check"]: row for row in read_records(health) if row["scenario"].removeprefix("'") == name}
    values = {check: float(row["value"]) for check, row in checks.items() if row["value"] != "undefined"}
    sentences = ["No verification run was made."]
    if "error_estimate" in values:
        difference = f"{values['error_estimate']:.1e}"
        sentences = [f"The field differs by at most {difference} from that of a run with a finer grid and time step."]
    if values.get("trusted_until", end) < end:
        sentences.append(f"That run confirms it only up to t = {values['trusted_until']:.4g}.")
    if "energy_error" in values:
        sentences.append(f"The relative error of the energy balance is {values['energy_error']:.1e}.")
    warned = (
        row["advice"] for row in checks.values() if row["status"] == "warning" and row["check"] != "trusted_until"
    )
    if findings := dict.fromkeys(map(in_brief, warned)):
        sentences.append(f"kgflow warned that {'; '.join(findings)}.")
    return " ".join(sentences)


def _of_run(plan: Plan, study: str, name: str) -> tuple[str, str]:
    """The sentences on one run, and the software that made it."""
    results, label = plan.origins.results, plan.config.label(name)
    if name not in plan.simulated:
        return f"“{label}” was imported from a file.", ""
    with open_archive(results / archive_name((study, name))) as archive:
        attrs, shape, end = archive_attrs(archive), archive.shape, float(archive.t[-1])
    scenario, versions = Scenario.model_validate(json.loads(attrs["scenario"])), json.loads(attrs["versions"])
    start = initial_text(scenario.initial)
    if scenario.initial.type == "file" and (origins := plan.origins.of_scenario(name)):
        start = f"the end of “{plan.config.label(origins[0][1])}”"
    step = "a first time step" if attrs.get("adaptive") else "a time step"
    sentences = [
        f"“{label}”{', by the published recipe,' * (study == 'paper')} solves {equation_text(scenario)},",
        f"on {domain_text(scenario)}. The boundaries are {boundary_text(scenario)}.",
        f"At t = {scenario.time.first:.6g} it starts from {start}.",
        f"It used {' × '.join(map(str, shape))} grid points and",
        f"{_INTEGRATORS[attrs['integrator']]} with {step} of {attrs['dt']:.4g}, up to t = {end:.6g}.",
        *[f"The random seed was {scenario.seed}."] * scenario.is_random,
        _accuracy(results / study / "stats/health.csv", name, end),
    ]
    libraries = ", ".join(f"{own} {versions[own.lower()]}" for own in ("Python", "NumPy", "Numba"))
    return " ".join(sentences), f"kgflow {versions['kgflow']} (commit {attrs['commit']}; {libraries})"


def _of_sweeps(plan: Plan, names: list[str]) -> Iterator[str]:
    for name in names:
        sweep, folder = plan.sweeps[name].sweep, plan.origins.results / "sweeps" / name
        varied = []
        for key, values in sweep.vary.items():
            numbers = [sweep.value_at(key, place) for place in range(len(values))]
            varied.append(f"{len(numbers):,} values of `{key}` from {min(numbers):.6g} to {max(numbers):.6g}")
        changes = f", with {json.dumps(sweep.set, ensure_ascii=False).replace(chr(34), '')[1:-1]}" * bool(sweep.set)
        refined = f", refined by bisection to {sweep.refine:g}" if sweep.refine else ""
        found = describe_sweep(read_records(folder / "outcomes.csv"), read_records(folder / "windows.csv"))
        label = plan.config.label(sweep.scenario)
        yield f"The sweep “{name}” ran “{label}”{changes}, for {' and '.join(varied)}{refined}. It gave {found}."


def methods_text(plan: Plan, sweeps: list[str]) -> str:
    """Markdown, with Pandoc's citation keys. `sweeps` are those that were run."""
    runs = [_of_run(plan, study, name) for study, name in plan.runs]
    software = " and ".join(dict.fromkeys(own for _, own in runs if own))
    opening = f"The results were computed with {software or 'kgflow'} [@kgflow], run by Snakemake [@moelder2021]."
    opening += " Derivatives in space are pseudo-spectral." if software else ""
    return "\n\n".join(["# Methods", opening, *(text for text, _ in runs), *_of_sweeps(plan, sweeps)]) + "\n"


def bibtex(methods: str) -> str:
    """The entries that this text cites."""
    own = f"""@software{{kgflow,
  author = {{{{The kgflow developers}}}},
  title = {{kgflow: a reproducible pipeline for the nonlinear {{Klein-Gordon}} equation}},
  version = {{{provenance.versions()["kgflow"]}}},
  note = {{Commit {provenance.commit()}}}
}}"""
    return "\n\n".join([own, *(entry for key, entry in _REFERENCES.items() if f"[@{key}]" in methods)]) + "\n"
