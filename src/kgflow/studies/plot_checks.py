"""What can be known to be wrong with a plot before it is drawn. Nothing here imports Matplotlib."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from kgflow.analysis.context import Span, stored_scenario
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.reach import ends_of
from kgflow.config.field_names import refuse, unknown_name
from kgflow.config.messages import validate
from kgflow.config.plot import Plot
from kgflow.config.scenario import Scenario
from kgflow.config.sweep import Sweep, measure_names
from kgflow.config.values import clipped
from kgflow.errors import ConfigError, Fault
from kgflow.grid.spectra import NO_RADIAL_SPECTRUM
from kgflow.grid.stored import grid_of
from kgflow.storage.run import Run, coordinates_of
from kgflow.support.text import quoted, suggest


class RunExtent(NamedTuple):
    """What a plot needs to know of a result, which may not exist yet."""

    scenario: Scenario | None  # None for a file from another program
    spans: Mapping[str, Span]  # of each coordinate
    times: Span

    @classmethod
    def of_scenario(cls, scenario: Scenario) -> "RunExtent":
        return cls(scenario, dict(zip(scenario.grid.coordinates, scenario.grid.spans, strict=True)), scenario.time.span)

    @classmethod
    def of_run(cls, run: Run) -> "RunExtent":
        spans = dict(zip(coordinates_of(run.attrs), ends_of(grid_of(run)), strict=True))
        return cls(stored_scenario(run), spans, (float(run.t[0]), float(run.t[-1])))


def range_faults(key: str, interval: Sequence[float | None] | None, span: Span) -> Iterator[Fault]:
    low, high = clipped(interval, span)
    if interval and (low > high or (low == high and span[0] < span[1])):
        yield Fault((key,), f"nothing lies in this range; use one that overlaps {span[0]:g} to {span[1]:g}.")


def _space_faults(plot: Plot, spans: Mapping[str, Span]) -> Iterator[Fault]:
    names, held = " or ".join(spans), plot.slice or {}
    for key in (key for key in "xyzr" if getattr(plot, key)):
        name = "r" if key == "x" and "r" in spans else key
        if name not in spans:
            yield Fault((key,), f"the grid has no such coordinate; use {names}, `t`, or `range` for the values.")
        elif name in held:
            yield Fault((key,), "`slice` holds this coordinate fixed; remove one of the two.")
        else:
            yield from range_faults(key, getattr(plot, key), spans[name])
    if held and (len(held) >= len(spans) or not held.keys() <= spans.keys()):
        remedy = "write it as {y: 0}" if len(spans) > 1 else "remove it"
        yield Fault(("slice",), f"a slice holds some of {', '.join(spans)} fixed, but not all; {remedy}.")
        return
    for name, place in held.items():
        if not spans[name][0] <= place <= spans[name][1]:
            yield Fault(
                ("slice", name), "{:g} is outside the grid; use a value from {:g} to {:g}.".format(place, *spans[name])
            )
    for key in (key for key in ("tracks", "centroid") if getattr(plot, key) and len(spans) > 1):
        yield Fault((key,), "it is drawn only for a 1D grid; remove this key.")


def _formula_faults(plot: Plot, domain: RunExtent) -> Iterator[Fault]:
    if plot.kind == "occupation":
        fields = {*domain.scenario.declared_fields, *domain.scenario.fields} if domain.scenario else set()
        if not fields or plot.formula not in (None, *fields):
            yield Fault(("formula",), "occupation numbers are those of one field of a simulated scenario; name one.")
    try:
        Quantity(plot.formula or "0", domain.scenario, len(domain.spans), may_be_complex=plot.kind == "occupation")
    except ConfigError as error:
        yield from error.faults
    if plot.draws_wavenumbers and "r" in domain.spans:
        yield Fault(("kind",), NO_RADIAL_SPECTRUM)
    yield from _space_faults(plot, domain.spans) if plot.draws_space else ()
    first, last = clipped(plot.t, domain.times)
    for time in plot.times if isinstance(plot.times, list) and first <= last else ():
        if not first - 1e-9 * abs(first) <= time <= last + 1e-9 * abs(last):
            yield Fault(("times",), f"t = {time:g} is not among the times that are shown; use {first:g} to {last:g}.")


def faults_of_plot(plot: Plot, domains: Sequence[RunExtent]) -> list[Fault]:
    """`domains` are those of its scenarios."""
    faults = []
    if plot.labels and len(plot.labels) != len(domains):
        faults.append(Fault(("labels",), f"it has {len(plot.labels)} for {len(domains)} scenarios; give one for each."))
    if plot.kind == "animation" and len(domains) > 1:
        faults.append(Fault(("kind",), "an animation shows one scenario; name it in `scenario`."))
    for domain in domains:
        on_x = plot.kind == "curves" and plot.x
        faults += range_faults("x" if on_x else "t", plot.x if on_x else plot.t, domain.times)
        faults += () if plot.draws_measure else _formula_faults(plot, domain)
    return list(dict.fromkeys(faults))


def chosen_measures(plot: Plot, known: Collection[str], owner: str) -> list[str]:
    """The measures that a plot draws, among those that are `known`. Raises ConfigError."""
    if not plot.named_measures and len(known) != 1:
        remedy = f"name one of: {', '.join(known)}" if known else f"add one to {owner}, and name it"
        raise ConfigError.at("measure", f"it does not say which measure to draw; {remedy}.")
    key = "measures" if plot.measures else "measure"
    refuse(fault for name in plot.named_measures for fault in unknown_name(key, name, known, owner))
    return plot.named_measures or list(known)


def check_sweep_plot(plot: Plot, sweep: Sweep, base: Mapping[str, Any]) -> None:
    """`base` is the data of the sweep's scenario."""
    names = measure_names(sweep, base) if plot.kind == "sweep" else base["measures"]
    chosen_measures(plot, names if plot.named_measures else base["measures"], "the sweep's scenario")
    if plot.kind == "curves":
        refuse(faults_of_plot(plot, [RunExtent.of_scenario(validate(Scenario, base))] * ("time.end" not in sweep.vary)))
        return
    keys = sweep.measured_along or list(sweep.vary)
    if plot.along is not None and plot.along not in keys:
        raise ConfigError.at("along", f"the sweep has no curve along {quoted(plot.along)}; {suggest(plot.along, keys)}")
    key = plot.along or keys[0]
    values = [sweep.value_at(key, place) for place in range(len(sweep.vary[key]))]
    refuse(range_faults("x", plot.x, (min(values), max(values))))
