"""The numbers printed in the paper, checked against a run of its recipe.

published.csv holds 200 values from S. H. S. Herho and S. N. Kaban, "amangkurat: A Python Library for
Symplectic Pseudo-Spectral Solution of the Idealized (1+1)D Nonlinear Klein-Gordon Equation".
docs/paper.md explains the tolerances.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kgflow.analysis.statistics.entropy import centroid_summary, entropy_summary, envelope
from kgflow.analysis.statistics.intensity import intensity_summary
from kgflow.analysis.statistics.phase import phase_summary
from kgflow.config.scenario import Scenario
from kgflow.storage.run import Run
from kgflow.studies.paper import statistics


def _scenario(potential: str, start: str, half: float, points: int, end: float, snapshots: int, dt: float) -> Any:
    grid = {"x_min": -half, "x_max": half, "points": points}
    time = {"end": end, "snapshots": snapshots}
    return {"potential": potential, "initial": start, "grid": grid, "time": time, "solver": {"dt": dt}}


# The defaults of every potential and initial condition are the paper's values.
SCENARIOS = {
    "linear_wave": _scenario("linear", "gaussian", 30, 512, 50, 201, 0.005),
    "kink": _scenario("phi4", "kink", 50, 1024, 50, 201, 0.005),
    "breather": _scenario("sine_gordon", "breather", 40, 512, 80, 301, 0.01),
    "collision": _scenario("phi4", "kink_antikink", 50, 1024, 100, 401, 0.005),
}


def published() -> pd.DataFrame:
    """The published values, as text. An undetermined value has no tolerance."""
    return pd.read_csv(Path(__file__).with_name("published.csv"), dtype=str, keep_default_na=False)


def is_as_published(name: str, run: Run) -> bool:
    def essentials(data: Any) -> Any:
        s = Scenario.model_validate(data)
        return s.potential, s.initial, s.grid.x_min, s.grid.x_max, s.grid.points, s.time, s.solver.dt

    ran_the_recipe = run.is_published and run.attrs["adaptive"]
    return bool(ran_the_recipe) and essentials(json.loads(run.attrs["scenario"])) == essentials(SCENARIOS[name])


def quantities(run: Run) -> dict[str, float]:
    """Everything that the paper states of one scenario, by its name in published.csv."""
    found = {name: run.attrs.get(name, np.nan) for name in ("steps", "dt_changes")} | {"snapshots": len(run.t)}
    series = statistics.entropy_series(run)
    for row in entropy_summary(series).to_dict("records"):
        found |= {f"{row['measure']}.{name}": value for name, value in row.items()}
    for row in envelope(run, break_ties=True).to_dict("records"):
        found |= {f"{name}.{row['snapshot']}": value for name, value in row.items()}
    found |= centroid_summary(series).iloc[0].add_prefix("centroid.").to_dict()
    intensity, phase = intensity_summary(run.phi).iloc[0], phase_summary(statistics.phase_series(run)).iloc[0]
    found |= intensity.add_prefix("intensity.").to_dict()
    found |= {"field.min": intensity["field_min"], "field.max": intensity["field_max"]}
    found |= {f"phase_{name.replace('_', '.')}": value for name, value in phase.items()}
    return found | {"phase.correlation": phase["correlation"]}


def sampled_quantities(runs: Mapping[str, Run], seed: int) -> dict[tuple[str, str], float]:
    """The comparisons between scenarios, from one random draw, by their scenario and quantity in published.csv."""
    deltas, ranks = statistics.compare_intensities({name: run.phi for name, run in runs.items()}, seed)
    found = {("all", "kruskal_wallis.h"): ranks["h"][0]}
    for row in deltas.to_dict("records"):
        found[f"{row['first']}:{row['second']}", "cliffs_delta"] = row["delta"]
    return found


def holds(claim: Mapping[str, Any], computed: float) -> bool:
    expected = float(claim["published"])
    if claim["kind"] == "mirror":
        computed, expected = abs(computed), abs(expected)
    return bool(abs(computed - expected) <= float(claim["tolerance"]))


def _status(claim: Mapping[str, Any], computed: float, changed: bool) -> str:
    if changed:
        return "changed"
    if claim["kind"] == "undetermined":
        return "undetermined"
    return "reproduced" if holds(claim, computed) else "failed"


def check_claims(runs: Mapping[str, Run], seed: int) -> pd.DataFrame:
    """Status is reproduced, failed, undetermined, changed (by the user) or not run."""
    runs = {name: runs[name] for name in SCENARIOS if name in runs}
    # A result whose fields were edited has lost its scenario. That is no change of the study, so its numbers must hold.
    edited = {name for name, run in runs.items() if run.attrs.keys().isdisjoint({"scenario", "imported_from"})}
    changed = {name for name, run in runs.items() if name not in edited and not is_as_published(name, run)}
    computed = {(name, key): value for name, run in runs.items() for key, value in quantities(run).items()}
    if len(runs) > 1:
        computed |= sampled_quantities(runs, seed)
    rows = []
    for claim in published().to_dict("records"):
        involved = set(SCENARIOS if claim["scenario"] == "all" else claim["scenario"].split(":"))
        value, status = np.nan, "not run"
        if involved <= runs.keys():
            value = float(computed[claim["scenario"], claim["quantity"]])
            status = _status(claim, value, changed=bool(involved & changed))
        numbers = {name: float(claim[name] or "nan") for name in ("published", "tolerance")}
        rows.append(claim | numbers | {"computed": value, "status": status})
    return pd.DataFrame(rows)[["scenario", "quantity", "published", "computed", "tolerance", "kind", "status"]]
