"""What a config asks for, worked out and checked before any job starts. Nothing here compiles or steps."""

import math
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kgflow.config.field_names import refuse, unknown_name
from kgflow.config.loading import file_keys, load_config
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario, StoredScenario
from kgflow.config.sweep import Sweep, locate, with_values
from kgflow.errors import ConfigError, Fault, KgflowWarning
from kgflow.pipeline.plan.disk import disk_faults
from kgflow.pipeline.plan.expectations import expect_faults
from kgflow.pipeline.plan.inputs import Origins
from kgflow.pipeline.plan.measures import check_measures_of
from kgflow.pipeline.plan.memory import memory_faults
from kgflow.pipeline.plan.model import Plan, SweepPlan
from kgflow.pipeline.plan.plots import plot_faults
from kgflow.pipeline.plan.runs import plan_in_turn, plan_run
from kgflow.studies.measures.checks import check_measures, refuse_taken_columns
from kgflow.studies.sweeps.checks import why_no_outcome
from kgflow.studies.unused_keys import unused_at_top, unused_in_scenario, unused_in_sweep

_NUMBERS_OR_AUTO = ("dt", "tolerance", "absorber_width", "points", "value", "seed")


def _blame(error: ConfigError, sweep: Sweep) -> ConfigError:
    """Move each fault of a run to the key of the sweep that caused it, where one did."""
    faults = []
    for fault in error.faults:
        dotted = ".".join(map(str, fault.path))
        causes = [(s, k) for s in ("vary", "set") for k in getattr(sweep, s) if f"{dotted}.".startswith(f"{k}.")]
        faults.append(Fault(causes[0], fault.message) if causes else Fault((), str(fault)))
    return ConfigError(faults)


@contextmanager
def _collect(faults: list[Fault], *keys: str) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        faults += error.under(*keys)


def plan_sweep(
    sweep: Sweep,
    scenario: Scenario | StoredScenario,
    origins: Origins | None = None,
    probe: float | list[float] = 0.0,
    seed: int = 0,
) -> SweepPlan:
    """A bad run fails alone when it runs. The sweep is refused only if none of those tried here is good.

    `seed` is the config's, for runs that are random where their scenario is not.
    """
    if isinstance(scenario, StoredScenario):
        raise ConfigError.at("scenario", "a stored result cannot be run again; name a simulated scenario.")
    faults: list[Fault] = []
    data = {"solver": {}, "parameters": {}} | scenario.model_dump(mode="json", exclude_unset=True)
    for dotted, value in sweep.set.items():
        with _collect(faults, "set"):
            data = with_values(data, {dotted: value})
    try:
        changed = validate(Scenario, data)
    except ConfigError as error:
        raise ConfigError(faults + _blame(error, sweep).faults) from None
    base = changed.model_dump(mode="json", exclude={"label"})
    if changed.seed is None and (changed.is_random or "temperature" in sweep.vary):
        base["seed"] = seed
    for dotted in sweep.vary:
        with _collect(faults, "vary"):
            container, key = locate(base, dotted)
            if not (isinstance(container[key], int | float) or key in _NUMBERS_OR_AUTO):
                raise ConfigError([Fault((dotted,), "only numbers can be varied; put this key under `set`.")])
    if faults:
        raise ConfigError(faults)
    refuse_taken_columns(base["measures"], sweep.vary)
    if sweep.threshold:
        refuse(unknown_name("threshold.measure", sweep.threshold.measure, base["measures"], "the sweep's scenario"))
    sweep_runs, errors, unused, no_outcomes = [], [], [], []
    for index in sorted({(sweep.size - 1) * part // 4 for part in range(5)}):
        try:
            sweep_run = validate(Scenario, with_values(base, sweep.values_of_run(index)))
            check_measures(sweep_run)
            sweep_runs.append(plan_in_turn(sweep_run, origins) if origins else plan_run(sweep_run))
            unused.append({".".join(map(str, fault.path)): fault.message for fault in unused_in_scenario(sweep_run)})
            no_outcomes.append(why_no_outcome(sweep_run) if sweep.refine and not sweep.threshold else None)
        except ConfigError as error:
            errors.append(error)
    if not sweep_runs:
        raise _blame(errors[0], sweep)
    if all(no_outcomes):
        raise ConfigError.at(
            "refine", f"there are no outcomes to locate; add a `threshold`, or remove this key. {no_outcomes[0]}"
        )
    if useless := [dotted for dotted in sweep.vary if all(dotted in found for found in unused)]:
        raise ConfigError(
            Fault(("vary", dotted), f"every run would be the same: {unused[0][dotted]}") for dotted in useless
        )
    return SweepPlan(base, sweep, max(sweep_runs, key=lambda sweep_run: sweep_run.seconds), probe)


def _line(fault: Fault) -> int:
    found = re.search(r":(\d+)$", fault.place)
    return int(found[1]) if found else 0


def _fill(plan: Plan, runs_here: bool) -> list[Fault]:
    """Add each run and sweep that is sound, and return the faults of the others."""
    config, origins = plan.config, plan.origins
    faults = [fault for name in config.scenarios if (fault := origins.fault(name))]
    faults += disk_faults(config, origins.results)
    for name in plan.simulated if runs_here else ():
        faults += ConfigError(memory_faults(plan.scenario(name))).under("scenarios", name)
    refused = {fault.path[1] for fault in faults}
    for name, scenario in config.scenarios.items():
        if refused.intersection(origins.chain(name)):
            continue
        with _collect(faults, "scenarios", name):
            plan.runs["accurate", name] = plan_in_turn(scenario, origins)
            if name in config.paper:
                plan.runs["paper", name] = plan_in_turn(scenario, origins, config.paper[name])
            check_measures_of(scenario, origins)
    refused = {fault.path[1] for fault in faults if fault.path[2:3] == ("measures",)}
    for name, sweep in config.sweeps.items():
        if ("accurate", sweep.scenario) in plan.runs and sweep.scenario not in refused:
            with _collect(faults, "sweeps", name):
                plan.sweeps[name] = plan_sweep(
                    sweep, config.scenarios[sweep.scenario], origins, config.analysis.probe, config.seed
                )
    return faults + expect_faults(plan) + plot_faults(plan)


def _unused_keys(plan: Plan) -> list[Fault]:
    config = plan.config
    faults = list(unused_at_top(config))
    for name in plan.simulated:
        faults += ConfigError([*unused_in_scenario(plan.scenario(name)), *plan.runs["accurate", name].warnings]).under(
            "scenarios", name
        )
        first_step = plan.runs["paper", name].dt if name in config.paper else math.nan
        if name in config.paper and first_step != config.paper[name].dt and "dt" in config.paper[name].model_fields_set:
            message = f"the recipe clamps it to {first_step:.3g} on this grid, so it has no effect."
            faults.append(Fault(("paper", name, "dt"), message))
    for name, sweep in plan.sweeps.items():
        faults += ConfigError(unused_in_sweep(sweep.sweep, sweep.base)).under("sweeps", name)
    return faults


def load_plan(
    paths: Sequence[str | Path],
    overrides: Mapping[str, Any] | None = None,
    place: Callable[[str], Path] = Path,
    runs_here: bool = False,
    awaited: Collection[str] = (),
) -> Plan:
    """Raises one ConfigError with every mistake found, in the order of their lines.

    `place` gives the folder on disk that `results_dir` stands for. `runs_here` says that this machine's memory must do.
    The `awaited` input files are not read.
    """
    config, document = load_config(paths, overrides or {})
    faults = document.faults
    if config:
        plan = Plan(config, Origins(config, place(config.results_dir), awaited))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", KgflowWarning)
            faults += _fill(plan, runs_here)
    if faults:
        raise ConfigError(sorted(map(document.place, faults), key=_line))
    notes = [str(warning.message) for warning in caught if issubclass(warning.category, KgflowWarning)]
    unused = [*document.warnings, *_unused_keys(plan)]
    plan.warnings = [*map(str, sorted(map(document.place, unused), key=_line)), *dict.fromkeys(notes)]
    return plan


def load_plan_awaiting(
    paths: Sequence[str | Path],
    overrides: Mapping[str, Any],
    place: Callable[[str], Path] = Path,
    runs_here: bool = False,
) -> tuple[Plan, ConfigError | None]:
    """As `load_plan`, but an input file that is missing or does not fit is awaited, since a rule may make it.

    The error that this has put off is returned with the plan.
    """
    try:
        return load_plan(paths, overrides, place, runs_here), None
    except ConfigError as error:
        named = (container[key] for container, key in file_keys(load_config(paths, overrides)[1].data))
        if not (awaited := {path for path in named if any(path in fault.message for fault in error.faults)}):
            raise
        try:
            return load_plan(paths, overrides, place, runs_here, awaited), error
        except ConfigError:
            raise error from None


def plan_of(settings: Mapping[str, Any]) -> Plan:
    """The plan for a job that reads the config itself, which must be the config that its run began with."""
    plan, _ = load_plan_awaiting(
        settings["files"], settings["overrides"], lambda folder: Path(settings.get("results", folder))
    )
    if settings.get("config", plan.digest) != plan.digest:
        raise ConfigError.in_file(", ".join(settings["files"]), "has changed since this run began; run again.")
    return plan
