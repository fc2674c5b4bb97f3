"""A result's whole health table: its own checks, and those of the verification run."""

from typing import TYPE_CHECKING

import numpy as np

from kgflow.analysis.context import scenario_of
from kgflow.analysis.health.case import Case
from kgflow.analysis.health.checks import examine
from kgflow.analysis.health.findings import Finding
from kgflow.analysis.health.layers import soliton_in_layer
from kgflow.errors import ConfigError
from kgflow.storage.datasets import as_run
from kgflow.storage.run import BLOW_UP_TIME, Result, Run
from kgflow.studies.accuracy.setting import verify_setting

if TYPE_CHECKING:
    import pandas


def _undefined(reason: str) -> list[Finding]:
    return [Finding(name, np.nan, np.nan, "undefined", reason) for name in ("error_estimate", "trusted_until")]


def verification_findings(run: Run, verify: str) -> list[Finding]:
    scenario = scenario_of(run)
    if scenario is None or "imported_from" in run.attrs:
        return _undefined("An imported file is not run again.")
    if run.is_published:
        return _undefined("The paper's recipe is checked against the accurate study instead.")
    if scenario.temperature:
        return _undefined("Another grid or time step would draw other noise: sweep over `seed`, and compare averages.")
    if verify == "off":
        return _undefined("The scenario has `verify: off`.")

    from kgflow.studies.accuracy.verdict import judge
    from kgflow.studies.accuracy.verification import Verification

    try:
        checks = Verification(run, scenario, verify)
        return judge(checks) if all(map(len, checks.where)) else _undefined("Every point lies in an absorbing layer.")
    except ConfigError as error:
        advice = f"The scenario cannot be run again, so nothing vouches for this result: {error}"
        return [finding._replace(status="warning") for finding in _undefined(advice)]


def _own_findings(case: Case) -> list[Finding]:
    found = [*examine(case), soliton_in_layer(case)]
    if (t := case.run.attrs.get(BLOW_UP_TIME)) is not None:
        advice = f"The field blew up at t = {t:.6g}, so the result ends just before that."
        found.insert(
            0, Finding(BLOW_UP_TIME, float(t), case.scenario.time.end if case.scenario else np.nan, "warning", advice)
        )
    return found


def check_health(result: Result, verify: str | None = None) -> "pandas.DataFrame":
    """Check how far a result can be trusted, from its own fields and from a finer verification run.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        verify: how much of the verification run to make: "auto", "full" or "off". By default the scenario decides.

    Returns:
        One row for each check, with its value, its limit, its status (`ok`, `warning` or `undefined`) and advice.

    Example:
        check_health(result).query("status == 'warning'")
    """
    import pandas

    run = as_run(result)
    verify = verify_setting(run, verify)
    return pandas.DataFrame([*_own_findings(Case(run)), *verification_findings(run, verify)])
