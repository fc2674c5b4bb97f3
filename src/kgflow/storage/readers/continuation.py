"""What a run takes over from the result that it continues: the time, the scale factor, and its place in the noise."""

import json
import math
from typing import NamedTuple

from kgflow.config.initial.types import FileInitial
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.config.time import TimeSpec
from kgflow.errors import ConfigError
from kgflow.physics.model.expansion import first_scale_factor
from kgflow.storage.readers.snapshot import read_snapshot
from kgflow.storage.run import BLOW_UP_TIME, is_own
from kgflow.support.fingerprint import content_mark, digest

_FAR_STEP = 2**48  # beyond the steps of any run


class Ending(NamedTuple):
    """Where the run in a file stopped."""

    t: float | None  # None for a file that has no time
    noise_step: int


def ending_for(scenario: Scenario) -> Ending:
    """A file that does not say how much noise its run used gets a far part of the stream, chosen by its content."""
    item = scenario.initial
    assert isinstance(item, FileInitial)
    last = read_snapshot(item, scenario.grid, scenario.fields[0], scenario.fields, quietly=True)
    if not (is_own(last.attrs) and last.attrs.keys() >= {"scenario", "steps"}):
        return Ending(last.t, _FAR_STEP + int(digest(content_mark(item.path))[:12], 16))
    if BLOW_UP_TIME in last.attrs:
        raise ConfigError.at(
            "initial.path", f"the run in {item.path} blew up, and cannot be continued; end it earlier."
        )
    earlier = json.loads(last.attrs["scenario"])
    used = int(last.attrs["steps"]) if earlier.get("temperature") else 0
    return Ending(last.t, earlier["initial"].get("noise_step", 0) + used)


def starting_at(scenario: Scenario, start: float) -> Scenario:
    """Raises ConfigError if the run ends before that."""
    try:
        time = validate(TimeSpec, scenario.time.model_dump(exclude_none=True) | {"start": start})
    except ConfigError as error:
        raise ConfigError(error.under("time")) from None
    return scenario.model_copy(update={"time": time})


def _with_scale_factor(scenario: Scenario, item: FileInitial) -> Scenario:
    last, expansion = (
        read_snapshot(item, scenario.grid, scenario.fields[0], scenario.fields, quietly=True),
        scenario.expansion,
    )
    if not expansion or last.scale_factor is None or expansion.first_scale_factor:
        return scenario
    if (earlier := json.loads(last.attrs["scenario"])["expansion"]["time"]) != expansion.time:
        raise ConfigError.at("expansion.time", f"the rates in {item.path} are in {earlier} time; use that here too.")
    if expansion.planck_mass:
        expansion = expansion.model_copy(update={"first_scale_factor": last.scale_factor})
    elif not math.isclose(first := first_scale_factor(scenario), last.scale_factor, rel_tol=1e-6):
        raise ConfigError.at(
            "expansion.scale_factor",
            f"it starts at {first:.8g}, and {item.path} ends at {last.scale_factor:.8g}; "
            "set `time.start: auto`, or change the formula.",
        )
    return scenario.model_copy(update={"expansion": expansion})


def continued(scenario: Scenario) -> Scenario:
    """The scenario with `time.start: auto`, its first scale factor and `initial.noise_step` filled in from its file."""
    initial = scenario.initial
    if not isinstance(initial, FileInitial):
        return scenario
    ending = ending_for(scenario)
    if scenario.time.start == "auto":
        if ending.t is None:
            raise ConfigError.at("time.start", f"{initial.path} has no time; give a number.")
        scenario = starting_at(scenario, ending.t)
    scenario = _with_scale_factor(scenario, initial)
    # A leg without a bath passes the count on to a later leg that has one.
    if initial.noise_step is None and (scenario.temperature or 0 < ending.noise_step < _FAR_STEP):
        return scenario.model_copy(update={"initial": initial.model_copy(update={"noise_step": ending.noise_step})})
    return scenario
