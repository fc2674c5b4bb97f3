"""The config's plots: what each is drawn from, and its faults, found before any job starts."""

from typing import Any

from kgflow.config.field_names import refuse, unknown_name
from kgflow.config.plot import Plot
from kgflow.config.root import Config
from kgflow.errors import ConfigError, Fault
from kgflow.pipeline.plan.measures import extent_for
from kgflow.pipeline.plan.model import Plan
from kgflow.studies.plot_checks import check_sweep_plot, chosen_measures, faults_of_plot
from kgflow.support.text import quoted


def _sweep_of(config: Config, plot: Plot) -> str | None:
    """The sweep that a plot shows. A `sweep` plot need not name the only one."""
    if plot.kind == "sweep" and plot.sweep is None and len(config.sweeps) != 1:
        remedy = f"name one of: {', '.join(config.sweeps)}" if config.sweeps else "add one under `sweeps`, and name it"
        raise ConfigError.at("sweep", f"it does not say which sweep to draw; {remedy}.")
    name = plot.sweep or (next(iter(config.sweeps)) if plot.kind == "sweep" else None)
    refuse(unknown_name("sweep", name, config.sweeps, "the config") if name else ())
    return name


def _scenarios_of(config: Config, plot: Plot) -> list[str]:
    known = list(config.paper if plot.study == "paper" else config.scenarios)
    key, owner = "scenarios" if plot.scenarios else "scenario", "`paper`" if plot.study == "paper" else "the config"
    refuse(fault for name in plot.named_scenarios for fault in unknown_name(key, name, known, owner))
    if not known:
        raise ConfigError.at("study", "the config has no `paper` section; remove this key.")
    wanted = set(plot.named_measures)
    suitable = [name for name in known if (own := config.scenarios[name].measures) and wanted <= own.keys()]
    return list(dict.fromkeys(plot.named_scenarios)) or (suitable if plot.draws_measure and suitable else known)


def _check(plan: Plan, plot: Plot) -> None:
    config = plan.config
    if sweep := _sweep_of(config, plot):
        if sweep in plan.sweeps:  # else it has a fault of its own
            check_sweep_plot(plot, plan.sweeps[sweep].sweep, plan.sweeps[sweep].base)
        return
    names = _scenarios_of(config, plot)
    for name in names if plot.draws_measure else ():
        chosen_measures(plot, config.scenarios[name].measures, f"the scenario {quoted(name)}")
    if all(("accurate", name) in plan.runs for name in names):
        extents = (extent_for(config.scenarios[name], plan.origins) for name in names)
        refuse(faults_of_plot(plot, [extent for extent in extents if extent]))


def plot_faults(plan: Plan) -> list[Fault]:
    faults = []
    for name, plot in plan.config.plots.items():
        try:
            _check(plan, plot)
        except ConfigError as error:
            faults += error.under("plots", name)
    return faults


def plot_inputs(plan: Plan, name: str) -> list[str]:
    """The results that a plot is drawn from."""
    plot = plan.config.plots[name]
    if sweep := _sweep_of(plan.config, plot):
        tables = ["outcomes", *["means"] * plan.sweeps[sweep].has_means, *["curves"] * (plot.kind == "curves")]
        return [f"sweeps/{sweep}/sweep.json", *(f"sweeps/{sweep}/{table}.csv" for table in tables)]
    patterns = ["stats/curves/{}.csv", "stats/measures/{}.csv"] if plot.draws_measure else ["data/{}.nc"]
    return [f"{plot.study}/{pattern.format(own)}" for own in _scenarios_of(plan.config, plot) for pattern in patterns]


def plot_settings(plan: Plan, name: str) -> dict[str, Any]:
    """All of the config that decides one plot, beside its inputs."""
    config, plot = plan.config, plan.config.plots[name]
    settings: dict[str, Any] = {"plot": plot.model_dump(mode="json", exclude_unset=True)}
    if sweep := _sweep_of(config, plot):
        return settings | {"sweep": sweep}
    names = _scenarios_of(config, plot)
    settings["labels"] = list(zip(names, plot.labels or map(config.label, names), strict=False))
    for own in names if plot.draws_measure else ():
        measures = config.scenarios[own].measures
        drawn = {key: measures[key].model_dump(exclude_none=True) for key in chosen_measures(plot, measures, "")}
        settings.setdefault("measures", {})[own] = list(drawn.items())
    return settings
