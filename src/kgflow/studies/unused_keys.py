"""Keys that would have no effect, or that another key hides. A key at its default value is never named."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from kgflow.config.field_names import FormulaForEachField
from kgflow.config.initial.bounce import Bounce
from kgflow.config.initial.random import RandomInitial, is_vacuum
from kgflow.config.initial.static import StaticInitial
from kgflow.config.initial.types import FileInitial, Gaussian, Kink, Solitons
from kgflow.config.messages import validate
from kgflow.config.root import Config
from kgflow.config.scenario import Scenario
from kgflow.config.sweep import Sweep, with_values
from kgflow.errors import ConfigError, Fault, KeyPath
from kgflow.formulas.names import rate_name
from kgflow.formulas.tokens import spelled_out, tokens_of
from kgflow.physics.boundaries.absorbing import absorber_width
from kgflow.physics.boundaries.values import stirs_a_bath
from kgflow.physics.initial.planes import passes_through_domain
from kgflow.storage.readers.continuation import ending_for
from kgflow.studies.measures.checks import doubtful_measures, names_in_measures

_MOSTLY_LAYERS = 0.7  # of the points. The default layers of a short line cover two thirds, which still works


def _is_changed(section: Any, name: str) -> bool:
    return bool(getattr(section, name) != type(section).model_fields[name].default)


def _names_in_formulas(scenario: Scenario) -> set[str]:
    given: list[Any] = [scenario.drive, scenario.damping, *(end.value for end in scenario.grid.ends or ())]
    given += [getattr(scenario.potential, "V", None), scenario.expansion and scenario.expansion.scale_factor]
    for item in scenario.initial.parts:
        if isinstance(item, FormulaForEachField):
            given += [item.formula(name) for field in scenario.declared_fields for name in (field, rate_name(field))]
        given += item.rotation_keys(scenario.declared_fields).values() if isinstance(item, StaticInitial) else ()
        given += [item.false_vacuum, item.true_vacuum] if isinstance(item, Bounce) else ()
        given += item.formulas(scenario.numbers()) if isinstance(item, RandomInitial) else ()
    each = (own.values() if isinstance(own, dict) else own if isinstance(own, tuple) else [own] for own in given)
    known = (*scenario.numbers(), "t")
    tokens = {
        spelled_out(token) for values in each for text in values if isinstance(text, str) for token in tokens_of(text)
    }
    return {name for name in known if spelled_out(name) in tokens}


def _parameters(scenario: Scenario) -> Iterator[Fault]:
    if not scenario.numbers():
        return
    used, of_potential = _names_in_formulas(scenario), getattr(scenario.potential, "parameters", {})
    used |= names_in_measures(scenario)
    for name in scenario.parameters:
        if name in of_potential:
            yield Fault(("parameters", name), f"potential.parameters.{name} hides it; remove one of the two.")
        elif name in scenario.potential.model_dump() and name not in used:
            yield Fault(("parameters", name), f"the potential does not read it from here; set potential.{name}.")
        elif name not in used:
            yield Fault(("parameters", name), "no formula uses it, so it has no effect; use or remove it.")
    for name in of_potential:
        if name not in used:
            yield Fault(("potential", "parameters", name), "no formula uses it, so it has no effect; use or remove it.")


def _layers(scenario: Scenario) -> Iterator[Fault]:
    for name in ("absorber_width", "absorber_rate"):
        if _is_changed(scenario.grid, name) and not absorber_width(scenario.grid):
            yield Fault(("grid", name), "without `boundary: absorbing` it has no effect; add that, or remove this.")
    width, axes = absorber_width(scenario.grid), scenario.grid.axes
    covered = 1 - math.prod(1 - sum(axis.absorbs) * width / axis.length for axis in axes)
    # A layer that was made gentler is wide on purpose.
    is_gentle = scenario.grid.absorber_rate < type(scenario.grid).model_fields["absorber_rate"].default
    if covered > _MOSTLY_LAYERS and not is_gentle:
        yield Fault(
            ("grid",),
            f"the absorbing layers cover {covered:.0%} of the grid, and the field is physical only outside them; "
            "widen the domain, or lower `absorber_width`.",
        )


def _solver(scenario: Scenario) -> Iterator[Fault]:
    solver, interval = scenario.solver, scenario.time.duration / (scenario.time.snapshots - 1)
    if isinstance(solver.dt, str):
        return
    if solver.tolerance and scenario.grid.points != "auto" and "t" not in _names_in_formulas(scenario):
        yield Fault(
            ("solver", "tolerance"), "solver.dt and grid.points are both given, so it has no effect; remove it."
        )
    if solver.dt >= 2 * interval > 0:
        message = f"time.snapshots hides it, since no step passes a snapshot; the time step will be {interval:.3g}."
        yield Fault(("solver", "dt"), message)


def _clock(scenario: Scenario) -> Iterator[Fault]:
    if not isinstance(initial := scenario.initial, FileInitial) or scenario.time.start is not None:
        return
    if "t" not in _names_in_formulas(scenario) | names_in_measures(scenario):
        return
    try:
        is_continued = bool(ending_for(scenario).t)
    except ConfigError:  # it may be a result that is still to be made
        is_continued = initial.path.endswith(".nc")
    if is_continued:
        yield Fault(
            ("time",),
            "the run continues a result and a formula uses `t`, but the clock starts again at 0; "
            "add `start: auto` to go on from the result's last time, or `start: 0` if that is meant.",
        )


def _seed(scenario: Scenario) -> Iterator[Fault]:
    if scenario.seed is not None and not scenario.is_random:
        yield Fault(
            ("seed",),
            "there is no `temperature` or random initial condition, so it has no effect; add one, or remove this.",
        )


def _bath(scenario: Scenario) -> Iterator[Fault]:
    if stirs_a_bath(scenario):
        yield Fault(
            ("grid", "boundary"),
            "a boundary with a slope or a changing value magnifies a bath's noise, so the energy is wrong, "
            "and so is the temperature within ten points of it; use a `drive` near the boundary instead.",
        )
    if scenario.temperature and getattr(scenario.grid, "dimensions", None) in (2, 4):
        yield Fault(
            ("temperature",),
            "on a radial grid in 2 or 4 dimensions, the temperature at the innermost point is off by 10 to 16 %; "
            "measure a few points away from r = 0.",
        )
    if scenario.temperature and scenario.grid.points == "auto":
        yield Fault(
            ("grid", "points"),
            "a bath's results depend on dx, which `auto` takes as about half a correlation length; "
            "give a number, to hold it fixed.",
        )


def _random_keys(item: RandomInitial, scenario: Scenario) -> Iterator[Fault]:
    vacua = [is_vacuum(scenario.value_for(field, item.spectrum), scenario.numbers()) for field in scenario.fields]
    if item.hbar and not any(vacua):
        yield Fault(("initial", "hbar"), "without `spectrum: vacuum` it sets only the unit of occupation numbers.")
    for name in ("amplitude", "rate_amplitude", "rate_spectrum") if all(vacua) else ():
        if _is_changed(item, name):
            yield Fault(
                ("initial", name), "`hbar` sets the size of vacuum fluctuations, so it has no effect; remove it."
            )


def _initial_condition(scenario: Scenario) -> Iterator[Fault]:
    items: Mapping[KeyPath, Any] = {("initial",): scenario.initial}
    if isinstance(scenario.initial, Solitons):
        items = {("initial", "items", index): item for index, item in enumerate(scenario.initial.items)}
    has_kinks = any(isinstance(item, Kink) for item in items.values())
    bumps = sorted((item for item in items.values() if isinstance(item, Gaussian)), key=lambda item: item.position)
    for path, item in items.items():
        if isinstance(item, Gaussian) and item.background:
            if has_kinks or item.background != bumps[0].background:
                cause = "the kinks set" if has_kinks else "the leftmost Gaussian sets"
                yield Fault((*path, "background"), f"{cause} the background, so it has no effect; remove it.")
        elif isinstance(item, RandomInitial):
            yield from _random_keys(item, scenario)
        elif isinstance(item, Kink) and not passes_through_domain(item, scenario):
            yield Fault(
                (*path, "position"), "it lies outside the domain, so the kink is not in the run; move it inside."
            )


def unused_in_scenario(scenario: Scenario) -> list[Fault]:
    """The unused keys of a scenario whose formulas are known to be valid."""
    return [
        fault
        for find in (_parameters, _layers, _solver, _clock, _seed, _bath, _initial_condition, doubtful_measures)
        for fault in find(scenario)
    ]


def unused_in_sweep(sweep: Sweep, base: Mapping[str, Any]) -> Iterator[Fault]:
    """`base` is its scenario after `set`."""
    changes = list(sweep.set)
    with suppress(ConfigError):  # its first run may be invalid, and fail alone
        for fault in unused_in_scenario(validate(Scenario, with_values(base, sweep.values_of_run(0)))):
            if (dotted := ".".join(map(str, fault.path))) in changes:
                yield Fault(("set", dotted), fault.message)
    for place, dotted in enumerate(changes):
        if dotted in sweep.vary:
            yield Fault(("set", dotted), f"vary.{dotted} hides it; remove one of the two.")
        elif whole := next((later for later in changes[place + 1 :] if dotted.startswith(f"{later}.")), None):
            yield Fault(("set", dotted), f"set.{whole} comes later and replaces it; swap the two.")
    for name in ("refine_budget", "rerun_edges"):
        if _is_changed(sweep, name) and not sweep.refine:
            yield Fault((name,), "there is no `refine`, so it has no effect; add that, or remove this.")


def unused_at_top(config: Config) -> Iterator[Fault]:
    is_used = (
        config.paper or config.sweeps or any(getattr(own, "is_random", False) for own in config.scenarios.values())
    )
    if config.seed and not is_used:
        yield Fault(
            ("seed",), "there is no noise, random initial condition or paper study, so it has no effect; remove it."
        )
    if config.animation.suffix != config.animation.format:
        yield Fault(("animation", "format"), "ffmpeg is not on the PATH, so GIFs are made instead; install it for MP4.")
