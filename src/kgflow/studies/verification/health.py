"""A result's whole health table: its own checks, and those of the second run."""

from typing import TYPE_CHECKING

import numpy as np

from kgflow.analysis.box_health import BoxCase, Inapplicable, layer_entry
from kgflow.analysis.context import scenario_of
from kgflow.analysis.health import Finding, examine, examine_case
from kgflow.errors import ConfigError
from kgflow.storage.run import Result, Run, as_run
from kgflow.support.text import quoted

if TYPE_CHECKING:
    import pandas


def _undefined(reason: str) -> list[Finding]:
    return [Finding(name, np.nan, np.nan, "undefined", reason) for name in ("error_estimate", "trusted_until")]


def second_opinion(run: Run, verify: str) -> list[Finding]:
    scenario = scenario_of(run)
    if scenario is None or "imported_from" in run.attrs:
        return _undefined("An imported file is not run again.")
    if run.is_published:
        return _undefined("The paper's recipe is checked against the accurate study instead.")
    if scenario.temperature:
        return _undefined("Another grid or step would draw other noise: sweep over `seed`, and compare averages.")
    if verify == "off":
        return _undefined("The scenario has `verify: off`.")

    from kgflow.studies.verification.plan import Checks
    from kgflow.studies.verification.verdict import judge

    try:
        checks = Checks(run, scenario, verify)
        return judge(checks) if all(map(len, checks.where)) else _undefined("Every point lies in an absorbing layer.")
    except ConfigError as error:
        advice = f"The scenario cannot be run again, so nothing vouches for this result: {error}"
        return [finding._replace(status="warning") for finding in _undefined(advice)]


def _layer_finding_in_box(case: BoxCase) -> Finding:
    try:
        t = layer_entry(case)
    except Inapplicable as reason:
        return Finding("soliton_in_layer", np.nan, 0.0, "undefined", str(reason))
    if t is None:
        return Finding("soliton_in_layer", 0.0, 0.0, "ok", "")
    advice = (
        f"By t = {t:.4g} a soliton moves within an absorbing layer, which brakes it: widen the box, shorten time.end, "
        "or let only the axes that it does not cross absorb."
    )
    return Finding("soliton_in_layer", 1.0, 0.0, "warning", advice)


def _layer_finding(run: Run) -> Finding:
    from kgflow.analysis.following import layer_entries

    entries = layer_entries(run)
    if not entries:
        return Finding("soliton_in_layer", 0.0, 0.0, "ok", "")
    kind, t = min(entries, key=lambda entry: entry[1])
    advice = (
        f"The {kind} enters an absorbing layer at t = {t:.4g}, which brakes it, so its track and final speed stop "
        "there: widen the box, or shorten time.end."
    )
    return Finding("soliton_in_layer", float(len(entries)), 0.0, "warning", advice)


def own_findings(run: Run) -> list[Finding]:
    """Those that need no second run."""
    if not run.across:
        return [*examine(run), _layer_finding(run)]
    case = BoxCase(run)
    return [*examine_case(case), _layer_finding_in_box(case)]


def check_health(result: Result, verify: str | None = None) -> "pandas.DataFrame":
    """One row a check: its value, its limit, its status, and what to change.

    This makes the second run. `verify` is `auto`, `full` or `off`; by default, what the scenario says.
    """
    import pandas

    run = as_run(result)
    verify = verify or str(run.attrs.get("verify", "auto"))
    if verify not in ("auto", "full", "off"):
        raise ConfigError.at("verify", f"{quoted(verify)} is not a known choice; use `auto`, `full` or `off`.")
    return pandas.DataFrame([*own_findings(run), *second_opinion(run, verify)])
