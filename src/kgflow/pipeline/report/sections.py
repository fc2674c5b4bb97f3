"""The report's sections. Each function gives one, or None if these results have nothing for it."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import pandas as pd
import yaml

from kgflow.config.scenario import Scenario
from kgflow.pipeline.plan.inputs import last_file
from kgflow.pipeline.report.sources import Sources
from kgflow.plots.report.content import film, make_table
from kgflow.plots.report.corrections import corrections
from kgflow.plots.report.health import health
from kgflow.plots.report.page import Card, ClaimCount, ReportSection
from kgflow.plots.report.plane_film import plane_film
from kgflow.storage.netcdf import archive_attrs, open_archive, open_run
from kgflow.storage.tables import read_table
from kgflow.studies.description import domain_text, equation_text
from kgflow.support import provenance

_FIGURES = ("spacetime", "profiles", "conservation", "phase_space", "intensity", "entropy")
COMPARED = ("spacetime", "phase_space")  # the figures that are also drawn with both studies on one scale
_FILM_VALUES = 2_000_000  # for all players together
_STUDY_WORDS = {"paper": "as published", "accurate": "accurate"}


def equations_section(sources: Sources) -> ReportSection:
    equations: dict[str, list[str]] = defaultdict(list)  # the labels of the scenarios that share each
    for name, scenario in sources.config.scenarios.items():
        if isinstance(scenario, Scenario):
            text = f"{equation_text(scenario)}, on {domain_text(scenario)}"
        else:
            text = "Imported from a file, and taken as it is"
        equations[text].append(sources.config.label(name))
    return ReportSection("equations", "The equation" + "s" * (len(equations) > 1), {"equations": equations})


def health_section(sources: Sources) -> ReportSection:
    runs = health({study: read_table(sources.results / study / "stats/health.csv") for study in sources.studies})
    counts = []
    for study in sources.studies:
        passed = [not run["warnings"] for run in runs if run["study"] == study]
        style = "good" if all(passed) else "" if any(passed) else "bad"
        counts.append(ClaimCount(f"{sum(passed)} of {len(passed)}", _STUDY_WORDS[study], style))
    return ReportSection(
        "health", "Health of each run", {"runs": runs}, Card("Which runs pass every health check?", counts)
    )


def scenarios_section(sources: Sources) -> ReportSection:
    config, runs = sources.config, sources.plan.runs
    scenarios: dict[str, Any] = {
        name: {
            "label": config.label(name),
            "films": {},
            "animations": {},
            "comparisons": {},
            "corrections": None,
            "plane": None,
        }
        for name in config.scenarios
    }
    for study, name in sorted(runs, key=lambda run: sources.studies.index(run[0])):
        run = open_run(sources.results / study / "data" / f"{name}.nc")
        values = min(_FILM_VALUES // len(runs) // len(run.fields), 250_000)
        if run.across:
            scenarios[name]["plane"] = plane_film(
                run, 3 * values * len(run.fields), config.figures.colormap, config.figures.layers
            )
        else:
            for field in run.fields:
                key = study if field == run.name else f"{study} {field}"
                scenarios[name]["films"][key] = film(run.seen_as(field), values, config.figures.layers)
        scenarios[name]["animations"][study] = quote(f"{study}/gifs/{name}.{config.animation.suffix}")
    for name in config.paper:
        scenarios[name]["comparisons"] = {
            figure.replace("_", " "): sources.image(path)
            for figure in COMPARED
            if sources.has(path := f"paper/figures/comparison/{name}/{figure}.png")
        }
    if sources.has(table := "paper/stats/corrections.csv"):
        for name, part in read_table(sources.results / table).groupby("scenario"):
            scenarios[name]["corrections"] = corrections(part)
    return ReportSection("scenarios", "Scenarios", {"scenarios": list(scenarios.values())})


def figures_section(sources: Sources) -> ReportSection:
    captions = provenance.workflow_root() / "workflow" / "report"
    figures = [
        {
            "title": name.replace("_", " ").capitalize(),
            "caption": (captions / f"{name}.rst").read_text(encoding="utf-8"),
            "images": {study: sources.image(f"{study}/figures/{name}.png") for study in sources.studies},
        }
        for name in _FIGURES
    ]
    return ReportSection("figures", "Figures", {"figures": figures})


def convergence_section(sources: Sources) -> ReportSection | None:
    if not sources.has(last_file("convergence")):
        return None
    tables = [sources.table(f"convergence/{table}.csv") for table in ("summary", "errors")]
    image = sources.image("convergence/convergence.png")
    return ReportSection("convergence", "Convergence", {"image": image, "tables": tables})


def tables_section(sources: Sources) -> ReportSection:
    tables = {}
    for study in sources.studies:
        paths = (path for path in sources.inputs if path.parent == sources.results / study / "stats")
        tables[study] = [sources.table(f"{study}/stats/{path.name}") for path in paths]
    return ReportSection("tables", "Tables", {"tables": tables})


def _versions(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _origin(sources: Sources, study: str, name: str) -> dict[str, Any]:
    with open_archive(sources.results / study / "data" / f"{name}.nc") as archive:
        attrs, sizes = archive_attrs(archive), {"points": math.prod(archive.shape), "snapshots": len(archive.t)}
    row = {"scenario": sources.config.label(name), "study": study, **sizes}
    row |= {key: attrs.get(key, "–") for key in ("boundary", "integrator", "dt", "steps", "commit")}
    if row["commit"] == provenance.commit():
        row["commit"] = "as above"
    used = json.loads(attrs.get("versions", "{}"))
    others = {package: version for package, version in used.items() if provenance.versions().get(package) != version}
    return row | {"versions": _versions(others) or ("as above" if used else "–")}


def provenance_section(sources: Sources) -> ReportSection:
    runs = [_origin(sources, study, name) for study, name in sources.plan.runs]
    extras = {f"sweeps/{name}": f"the sweep {name}" for name in sources.config.sweeps}
    extras["convergence"] = "the convergence study"
    config = sources.config.model_dump(mode="json", exclude_none=True)
    values = {
        "absent": [words for folder, words in extras.items() if not sources.has(last_file(folder))],
        "commit": provenance.commit(),
        "versions": _versions(provenance.versions()),
        "runs": make_table("", pd.DataFrame(runs), most=len(runs)),
        "config": yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True),
    }
    return ReportSection("provenance", "Provenance", values)
