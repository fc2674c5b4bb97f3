"""What can be known to be wrong with a scenario's measures before it runs."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from kgflow.analysis.measures.kink_reader import check_count
from kgflow.analysis.measures.methods import quantity_of
from kgflow.analysis.measures.quantity import typed_tree
from kgflow.analysis.measures.reach import check_reach, region_spans
from kgflow.config.measure import Measure
from kgflow.config.scenario import Scenario
from kgflow.config.values import clipped
from kgflow.errors import ConfigError, Fault
from kgflow.formulas.tree import Tree, subtrees, variables
from kgflow.physics.boundaries.absorbing import free_span

Span = tuple[float, float]
_OUTCOME_COLUMNS = ("status", "reason", "warnings", "outcome", "fate", "bounces", "escape_velocity", "seeds")


def _check_formula_and_region(measure: Measure, scenario: Scenario | None, ends: Sequence[Span]) -> None:
    quantity = quantity_of(measure, scenario, len(ends))
    free = [free_span(scenario.grid, axis) if scenario else span for axis, span in enumerate(ends)]
    region_spans(measure, quantity.coordinates, [clipped(own, span) for own, span in zip(free, ends, strict=True)])


def refuse_faults(
    measures: Mapping[str, Measure], scenario: Scenario | None, ends: Sequence[Span], times: Span
) -> None:
    """A file from another program has no scenario."""
    faults = []
    for name, measure in measures.items():
        for check, arguments in (
            (_check_formula_and_region, (measure, scenario, ends)),
            (check_count, (measure, scenario)),
            (check_reach, (measure, ends, times)),
        ):
            try:
                check(*arguments)
            except ConfigError as error:
                faults += error.under("measures", name)
    if faults:
        raise ConfigError(faults)


def check_measures(scenario: Scenario) -> None:
    refuse_faults(scenario.measures, scenario, [axis.span for axis in scenario.grid.axes], scenario.time.span)


def names_in_measures(scenario: Scenario) -> set[str]:
    return set().union(*(variables(typed_tree(measure.formula, scenario)) for measure in scenario.measures.values()))


def _factors(tree: Tree) -> list[Tree]:
    if tree[0] in ("*", "/", "neg"):
        return [factor for operand in tree[1:] for factor in _factors(operand)]
    return [tree]


def _seems_the_number(tree: Tree) -> bool:
    """Whether `pi` is a factor of an angle or of a divisor, or is added to phi."""
    pi = ("var", "pi")
    for part in subtrees(tree):
        in_angle = part[0] in ("sin", "cos", "tan") and "pi" in variables(part)
        divides = part[0] == "/" and pi in _factors(part[2])
        shifts_phi = part[0] in ("+", "-") and ("var", "phi") in part and any(pi in _factors(o) for o in part[1:])
        if in_angle or divides or shifts_phi:
            return True
    return False


def doubtful_measures(scenario: Scenario) -> Iterator[Fault]:
    """Warnings about measures that are valid, but unlikely to be what was meant."""
    for name, measure in scenario.measures.items():
        if _seems_the_number(typed_tree(measure.formula, scenario)):
            message = "here `pi` is the rate of phi; write `PI` for the number, or `phi_t` to confirm the rate."
            yield Fault(("measures", name, "formula"), message)
        if measure.before is not None and measure.before > scenario.time.end:
            message = f"the run ends at t = {scenario.time.end:g}, so it has no effect; remove it, or run for longer."
            yield Fault(("measures", name, "before"), message)
        spans = [free_span(scenario.grid, axis) for axis in range(len(scenario.grid.axes))]
        if any(not low <= own <= high for own, (low, high) in zip(measure.place(len(spans)), spans, strict=False)):
            message = "it lies in an absorbing layer, which damps the field; move it inward, or widen the domain."
            yield Fault(("measures", name, "at"), message)
        for axis, (low, high) in zip(scenario.grid.axes, spans, strict=True):
            given = [own for own in (measure.region or {}).get(axis.coordinate, ()) if own is not None]
            if any(not low <= own <= high for own in given):
                message = "it reaches into an absorbing layer, which is left out; narrow it, or widen the domain."
                yield Fault(("measures", name, "region", axis.coordinate), message)


def refuse_taken_columns(names: Collection[str], varied: Collection[str]) -> None:
    """A sweep's measure may take the name of any column of outcomes.csv but these."""
    derived = (f"{name}_{ending}" for name in names for ending in ("error", "note", "standard_error"))
    for name in set(names) & {*varied, *_OUTCOME_COLUMNS, *derived}:
        raise ConfigError.at(
            "scenario", f"its measure `{name}` has the name of a column of the sweep; rename the measure."
        )
