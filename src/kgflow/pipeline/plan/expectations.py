"""Rows of `expect` that name nothing real, found before any job starts."""

from collections.abc import Iterator

from kgflow.config.expectation import Expectation
from kgflow.config.field_names import unknown_name
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.config.sweep import SEED, Sweep, with_values
from kgflow.errors import ConfigError, Fault
from kgflow.pipeline.plan.model import Plan, SweepPlan
from kgflow.studies.expectations import is_same
from kgflow.studies.sweeps.checks import why_no_outcome
from kgflow.support.text import suggest


def _run_faults(row: Expectation, sweep: Sweep) -> Iterator[Fault]:
    along = sweep.main_key if row.feature else sweep.measured_along[0] if row.fit else None
    open_keys = (along, SEED if row.measure else None)
    for key, value in row.member.items():
        if key not in sweep.vary:
            yield Fault(("member", key), f"the sweep does not vary it; {suggest(key, sweep.vary)}")
        elif key == along or (key == SEED and row.fit):
            yield Fault(("member", key), f"the {'fit' if row.fit else 'feature'} is found along this key; remove it.")
        else:
            values = (sweep.value_at(key, place) for place in range(len(sweep.vary[key])))
            if not is_same(nearest := min(values, key=lambda other: abs(other - value)), value):
                yield Fault(("member", key), f"no run has {value:.12g}; the nearest has {nearest:.12g}.")
    missing = [key for key, values in sweep.vary.items() if len(values) > 1 and key not in (*row.member, *open_keys)]
    if missing and row.member.keys() <= sweep.vary.keys():
        example = ", ".join(f"{key}: {sweep.value_at(key, 0):.12g}" for key in missing)
        yield Fault(
            ("member",), f"it does not say which run; add a value of each other varied key, as in {{{example}}}."
        )


def _is_parameter(plan: SweepPlan) -> bool:
    """Whether the main key is a parameter that the initial condition's formulas could use as a speed."""
    return "parameters." in plan.sweep.main_key and plan.base["initial"]["type"] not in (
        "kink",
        "antikink",
        "kink_antikink",
    )


def _why_no_outcomes(plan: SweepPlan) -> str | None:
    """Why a sweep has no outcomes, judged by its first run and its last."""
    try:
        ends = (with_values(plan.base, plan.sweep.values_of_run(index)) for index in {0, plan.sweep.size - 1})
        reasons = [why_no_outcome(validate(Scenario, data)) for data in ends]
    except ConfigError:  # that run fails alone
        return None
    return reasons[0] if all(reasons) else None


def _sweep_faults(row: Expectation, plan: SweepPlan) -> Iterator[Fault]:
    if row.fit and not plan.sweep.measured_along:
        yield Fault(("fit",), "the sweep varies only its seed, so there is nothing to fit against; vary another key.")
        return
    if row.measure:
        known = plan.base["measures"] if row.fit or SEED in row.member else plan.measure_names
        yield from unknown_name("measure", row.measure, known, "the sweep's scenario")
    elif row.feature == "threshold":
        if not plan.sweep.threshold:
            yield Fault(("feature",), "the sweep has no `threshold`; add one to it.")
    elif reason := _why_no_outcomes(plan):
        yield Fault(("feature" if row.feature else "outcome",), f"the sweep has none; check a `measure`. {reason}")
        return
    elif row.feature == "critical_speed" and not plan.sweep.main_key.endswith(".velocity") and not _is_parameter(plan):
        yield Fault(
            ("feature",), "the sweep varies no speed, so it has no critical one; vary one, or check a `window`."
        )
        return
    yield from _run_faults(row, plan.sweep)


def _row_faults(row: Expectation, plan: Plan) -> Iterator[Fault]:
    config = plan.config
    if row.sweep is not None:
        yield from unknown_name("sweep", row.sweep, config.sweeps, "the config")
        if row.sweep in plan.sweeps:  # else it has a fault of its own
            yield from _sweep_faults(row, plan.sweeps[row.sweep])
    elif row.scenario not in config.scenarios:
        yield from unknown_name("scenario", str(row.scenario), config.scenarios, "the config")
    elif row.measure is not None:
        yield from unknown_name("measure", row.measure, config.scenarios[row.scenario].measures, "the scenario")
    elif row.scenario not in plan.simulated or not plan.scenario(row.scenario).initial.has_modes:
        yield Fault(
            ("feature" if row.feature else "mode",),
            "only a kink or a static solution has modes; name a scenario that starts from one.",
        )


def expect_faults(plan: Plan) -> list[Fault]:
    rows = enumerate(plan.config.expect)
    return [fault for place, row in rows for fault in ConfigError(_row_faults(row, plan)).under("expect", place)]
