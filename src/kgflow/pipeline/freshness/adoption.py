"""Adopting simulations that other code made, once they are shown to be those of the config."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kgflow.config.initial.files import without_initial_paths
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.errors import KgflowError
from kgflow.physics.model.problem import Problem
from kgflow.pipeline.freshness.archives import RETIRED, identity_of, is_edited, own_attrs
from kgflow.pipeline.freshness.identity import Identities
from kgflow.pipeline.freshness.records import Ledger
from kgflow.pipeline.plan.inputs import RunKey, archive_name
from kgflow.pipeline.plan.model import Plan
from kgflow.pipeline.plan.runs import plan_run
from kgflow.storage.frames import FrameReader
from kgflow.storage.netcdf import read_run
from kgflow.studies.paper.setup import build_as_published
from kgflow.studies.preparation import prepare, resolved_physics
from kgflow.studies.sweeps.store import store_name


def _starts_alike(path: Path, problem: Problem) -> bool:
    if path.suffix == ".frames":
        block = next(FrameReader(path).blocks(1))
        stored = np.array([block["phi"][0], block["pi"][0]])
    else:
        run = read_run(path, slice(0, 1))
        stored = np.array([run.phi, run.pi])[:, 0]
    wanted = np.array([problem.phi, problem.pi])
    return stored.shape == wanted.shape and np.abs(stored - wanted).max() <= 1e-12 * np.abs(wanted).max()


def _describes(path: Path, attrs: dict[str, Any], plan: Plan, run: RunKey) -> bool:
    """Whether a file's attributes, in which every `auto` is resolved, are what the config gives."""
    study, name = run
    scenario, paper = plan.scenario(name), plan.config.paper[name] if study == "paper" else None
    if attrs.get("study") != study or "imported_from" in attrs:
        return False
    problem = build_as_published(scenario) if paper else prepare(scenario).problem
    stored = validate(Scenario, json.loads(attrs["scenario"])).physics()
    if not math.isclose(stored["solver"]["dt"], plan_run(scenario, paper).dt, rel_tol=1e-12):
        return False
    if paper and bool(attrs.get("adaptive")) != paper.adaptive:
        return False
    wanted = resolved_physics(problem, stored["solver"]["dt"])
    for physics in (stored, wanted):  # with the step known, this decides nothing more
        physics["solver"].pop("tolerance", None)
    return without_initial_paths(stored) == without_initial_paths(wanted) and _starts_alike(path, problem)


def _fits(ledger: Ledger, name: str, identities: Identities, run: RunKey) -> bool:
    path, identity = ledger.results / name, identity_of(ledger, name)
    if ledger.record(name) and (is_edited(ledger, name) or not identity):
        return False
    if identity and identity.settings == identities.of_run(run).settings:
        return True
    try:
        attrs = own_attrs(path)
        return attrs is not None and _describes(path, attrs, identities.plan, run)
    except (KgflowError, KeyError, ValueError):
        return False


def _keep_run(ledger: Ledger, identities: Identities, run: RunKey) -> str:
    study, scenario = run
    for origin in identities.plan.origins.of_scenario(scenario):
        start = archive_name(origin)
        if origin[1] in identities.plan.simulated and identity_of(ledger, start) != identities.of_run(origin):
            return f"will be simulated, after {origin[1]}"
    names = [f"{study}/raw/{scenario}.frames", archive_name(run), f"{RETIRED}/{archive_name(run)}"]
    present = [name for name in names if ledger.exists(name)]
    fitting = [name for name in present if _fits(ledger, name, identities, run)]
    for name in fitting:
        ledger.enter(name, identities.of_run(run), inputs={})
    if fitting:
        return "kept"
    return "will be simulated: " + ("its result is not that of this config" if present else "it has no result")


def _keep_sweep(ledger: Ledger, identities: Identities, name: str) -> str:
    plan, root = identities.plan.sweeps[name], ledger.results / "sweeps" / name / "members"
    wanted = store_name(plan.base, list(plan.sweep.vary), identities.sweep_initial_file(name))
    files = list(root.glob(f"{wanted.partition('-')[0]}-*/*.jsonl"))
    if not files:
        return "will be computed: it has no runs that this version can use"
    # Of several versions' runs, those of the latest that is not this one.
    older = [path for path in files if path.parent.name != wanted]
    if older:
        (root / wanted).mkdir(exist_ok=True)
        for path in list(max(older, key=lambda path: path.stat().st_mtime).parent.glob("*.jsonl")):
            path.rename(root / wanted / path.name)
    return "kept"


def keep(plan: Plan) -> Iterator[str]:
    """Record each fitting simulation and sweep as made by this code, and say what became of each."""
    ledger, identities = Ledger(plan.origins.results), Identities(plan)
    runs = [run for run in plan.runs if run[1] in plan.simulated]
    for study, name in sorted(runs, key=lambda run: len(plan.origins.chain(run[1]))):
        yield f"{study}/{name}: {_keep_run(ledger, identities, (study, name))}."
    for name in plan.sweeps:
        yield f"sweep {name}: {_keep_sweep(ledger, identities, name)}."
