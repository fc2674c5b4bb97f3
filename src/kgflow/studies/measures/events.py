"""Measures whose windows end at an event: that of their `when`, or that of `time.stop`.

The event's time is found first. The run is then read again, with that time as the end of the window.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kgflow.analysis.observers.reading import key_of
from kgflow.config.measure import FIRST_CROSSINGS, Measure
from kgflow.studies.measures.runs import Measured, undefined_measure

# Measures without `when`, and the time after which the run must not be read, to their results by `key_of`.
Assess = Callable[[Sequence[Measure], float | None], dict[str, Measured]]

_SHORTEST = 1e-9  # of the run: the window of a measure whose event comes at the very first time


class RunEnding(NamedTuple):
    """When a run began and ended, and why."""

    first: float
    last: float
    stop: str | None = None  # the measure of `time.stop`
    blow_up_time: float = math.nan


def _event_of(
    name: str, measures: Mapping[str, Measure], found: Mapping[str, Measured], ending: RunEnding
) -> str | None:
    """The event that ends a measure's window. None if the measure's own reading stands."""
    measure = measures[name]
    if measure.when is not None:
        return measure.when
    stop_time = found[ending.stop].value if ending.stop else math.nan
    has_crossed = measure.take in FIRST_CROSSINGS and found[name].value <= stop_time
    is_cut = measure.before is None or measure.before > stop_time
    return ending.stop if not math.isnan(stop_time) and is_cut and not has_crossed else None


def _why_unreadable(measure: Measure, event: str, time: float, ending: RunEnding) -> str:
    if math.isnan(time):
        return f"It is read at the time of `{event}`, which is undefined."
    if not ending.first <= time <= np.fmax(ending.last, ending.blow_up_time) + 1e-3 * (ending.last - ending.first):
        return f"It is read at the time of `{event}`, but the run does not reach t = {time:.6g}."
    if measure.after is not None and measure.after >= time:
        return f"Its window ends with `{event}` at t = {time:.6g}, before it begins."
    return ""


def _at_times(measure: Measure, event: Measured, ending: RunEnding) -> list[Measure]:
    """The measure at the event's time, and at that time less and plus its error."""
    start = ending.first if measure.after is None else max(ending.first, measure.after)
    earliest, latest = start + _SHORTEST * (ending.last - ending.first), np.fmax(ending.last, ending.blow_up_time)
    shifts = (0.0,) if math.isnan(event.error) else (0.0, -event.error, event.error)
    return [measure.until(float(np.clip(event.value + shift, earliest, latest))) for shift in shifts]


def _with_event_error(results: Sequence[Measured], event: str, has_error: bool) -> Measured:
    own, *shifted = results
    if has_error or math.isnan(own.value):
        changes = [abs(other.value - own.value) for other in shifted if not math.isnan(other.value)]
        return own._replace(error=own.error + max(changes, default=0.0))
    note = own.note if math.isnan(own.error) else f"{own.note} No error: the time of `{event}` has none.".strip()
    return own._replace(error=math.nan, note=note)


def _noting_a_blow_up(measure: Measure, found: Measured, ending: RunEnding) -> Measured:
    is_cut = measure.before is None or measure.before > ending.last
    if is_cut and (math.isnan(found.value) or measure.take not in FIRST_CROSSINGS):
        return found._replace(note=f"{found.note} The field blew up at t = {ending.blow_up_time:.6g}.".strip())
    return found


def measure_in_turn(measures: Mapping[str, Measure], ending: RunEnding, assess: Assess) -> dict[str, Measured]:
    """The measures by name. They include each one that an event names."""
    plain = assess([measure.until(None) for measure in measures.values()], None)
    found = {name: plain[key_of(measure)] for name, measure in measures.items()}
    if not math.isnan(ending.blow_up_time):
        found = {name: _noting_a_blow_up(measures[name], own, ending) for name, own in found.items()}
    events = {name: event for name in measures if (event := _event_of(name, measures, found, ending))}
    while events:
        ready = {name: events[name] for name in events if events[name] not in events}
        events = {name: event for name, event in events.items() if name not in ready}
        wanted: dict[str, list[Measure]] = {}
        for name, event in ready.items():
            if reason := _why_unreadable(measures[name], event, found[event].value, ending):
                found[name] = undefined_measure(reason)._replace(curve=found[name].curve)
            else:
                wanted[name] = _at_times(measures[name], found[event], ending)
        each = [measure for own in wanted.values() for measure in own]
        may_blow_up = ending.stop or not math.isnan(ending.blow_up_time)
        results = assess(each, max(own.before or 0.0 for own in each) if may_blow_up else None) if each else {}
        for name, own in wanted.items():
            result = _with_event_error([results[key_of(measure)] for measure in own], ready[name], len(own) > 1)
            found[name] = result._replace(curve=found[name].curve)
    return found
