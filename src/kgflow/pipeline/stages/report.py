"""The report, from the files that the other stages wrote."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from kgflow.config.root import Config
from kgflow.pipeline.job import Job
from kgflow.pipeline.plan import plan_of
from kgflow.plots.report import content
from kgflow.plots.report.page import render
from kgflow.storage.netcdf import read_run
from kgflow.storage.tables import read_table
from kgflow.support import provenance
from kgflow.support.files import write_text

_FIGURES = {
    "spacetime": "Spacetime",
    "profiles": "Profiles",
    "intensity": "Intensity",
    "phase_space": "Phase space",
    "entropy": "Entropy",
    "conservation": "Conservation",
}
_FILM_VALUES = 2_000_000  # for all players together
_LARGEST_DOWNLOAD = 1_000_000


def _image(path: Path) -> str:
    return content.data_url("image/png", path.read_bytes())


def _table(path: Path, results: Path, **options: Any) -> content.Table:
    table = content.make_table(path.relative_to(results).as_posix(), read_table(path), **options)
    if path.stat().st_size <= _LARGEST_DOWNLOAD:
        table.download = content.data_url("text/csv", path.read_bytes())
    return table


def _versions(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _scenarios(config: Config, archives: list[Path], corrections: pd.DataFrame | None) -> dict[str, Any]:
    scenarios: dict[str, Any] = {
        name: {"name": name, "label": config.label(name), "films": {}, "corrections": None} for name in config.scenarios
    }
    runs = []
    for path in archives:
        run, study = read_run(path), path.parent.parent.name
        scenarios[path.stem]["films"][study] = content.film(run, min(_FILM_VALUES // len(archives), 250_000))
        row = {"scenario": config.label(path.stem), "study": study, "points": len(run.x), "snapshots": len(run.t)}
        row |= {name: run.attrs.get(name, "–") for name in ("boundary", "integrator", "dt", "steps", "commit")}
        row["commit"] = "as above" if row["commit"] == provenance.commit() else row["commit"]
        used = json.loads(run.attrs.get("versions", "{}"))
        others = {name: version for name, version in used.items() if provenance.versions().get(name) != version}
        runs.append(row | {"versions": _versions(others) or ("as above" if used else "–")})
    for name, part in corrections.groupby("scenario") if corrections is not None else ():
        scenarios[name]["corrections"] = content.corrections(part)
    return {"scenarios": list(scenarios.values()), "runs": content.make_table("", pd.DataFrame(runs), most=len(runs))}


def _claims(path: Path) -> dict[str, Any] | None:
    claims = read_table(path)
    counts = dict.fromkeys(["reproduced", "failed", "undetermined"], 0) | claims["status"].value_counts().to_dict()
    if counts.get("not run") == len(claims):  # the paper's recipe, but none of its scenarios
        return None
    return {"counts": counts, "table": content.make_table("", claims, digits=5, missing="–")}


def _extras(config: Config, results: Path, inputs: list[Path]) -> dict[str, Any]:
    current = {path.parent for path in inputs if path.name == ".stamp"}
    sweeps, convergence, absent = [], None, []
    for name in config.sweeps:
        if (folder := results / "sweeps" / name) not in current:
            absent.append(f"the sweep {name}")
            continue
        paths = (folder / f"{table}.csv" for table in ("windows", "outcomes", "refined"))
        tables = [table for path in paths if (table := _table(path, results, digits=6, missing="–")).rows]
        _, *drawn = (folder / ".stamp").read_text(encoding="utf-8").splitlines()
        images = {figure: _image(folder / "figures" / f"{figure}.png") for figure in sorted(drawn)}
        sweeps.append({"name": name, "images": images, "tables": tables})
    if (folder := results / "convergence") in current:
        tables = [_table(folder / f"{table}.csv", results) for table in ("summary", "errors")]
        convergence = {"image": _image(folder / "convergence.png"), "tables": tables}
    return {
        "sweeps": sweeps,
        "convergence": convergence,
        "absent": absent + ["the convergence study"] * (not convergence),
    }


def main(job: Job) -> None:
    config = plan_of(job.settings).config
    results, inputs = job.outputs[0].parent, job.inputs
    studies = ["paper", "accurate"] if config.paper else ["accurate"]
    captions = provenance.workflow_root() / "workflow" / "report"
    corrections = results / "paper/stats/corrections.csv"
    page = render(
        studies=studies,
        claims=_claims(results / "paper/claims.csv") if config.paper else None,
        health=content.health({study: read_table(results / study / "stats/health.csv") for study in studies}),
        **_scenarios(
            config, [p for p in inputs if p.suffix == ".nc"], read_table(corrections) if corrections in inputs else None
        ),
        figures=[
            {
                "title": title,
                "caption": (captions / f"{name}.rst").read_text(encoding="utf-8"),
                "images": {study: _image(results / study / "figures" / f"{name}.png") for study in studies},
            }
            for name, title in _FIGURES.items()
        ],
        tables={s: [_table(p, results) for p in inputs if p.parent == results / s / "stats"] for s in studies},
        **_extras(config, results, inputs),
        commit=provenance.commit(),
        versions=_versions(provenance.versions()),
        config=yaml.safe_dump(
            config.model_dump(mode="json", exclude_none=True),
            sort_keys=False,
            default_flow_style=None,
            allow_unicode=True,
        ),
    )
    write_text(job.outputs[0], page)
