"""What is stored beside the fields counts only while the fields are still those that it describes."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kgflow.errors import KgflowError, KgflowWarning
from kgflow.grid.imported import axis_attrs_from_data, fits_periodic_attrs
from kgflow.grid.stored import grid_of
from kgflow.storage.field_checksums import CHECKSUMS, StoredChecksums
from kgflow.storage.layout import Layout, is_even
from kgflow.storage.run import Run, coordinates_of, file_attrs, is_own
from kgflow.support.arrays import Array

_SAME_ENERGY = 1e-6  # relative. The stored and the recomputed energy differ only by rounding
_FREE_END = {"fixed": False, "smooth": False}
_CHANGED = (
    "its fields are no longer those of the run that its attributes describe, as after arithmetic or `concat`. So it is "
    "taken as another program's: its equation, energies and stored measures are ignored. "
    "To keep them, use the original."
)
_UNCONFIRMED = (
    "too little of it is left to confirm that its fields are those of the run that its attributes describe. "
    "They are taken to be; keep more points or times to check that."
)


def _energy_agrees(run: Run) -> bool | None:
    """For a result without checksums: whether its last stored energy is that of its fields. None if it cannot tell."""
    if "scenario" not in run.attrs or run.is_published or "energy" not in run.series:
        return None
    from kgflow.config.scenario import Scenario
    from kgflow.physics.model.conserved import totals
    from kgflow.physics.model.potential import potential_of
    from kgflow.physics.model.problem import Problem

    scenario = Scenario.model_validate(json.loads(run.attrs["scenario"]))
    if (
        scenario.expansion
        or run.phi.shape[1:] != scenario.grid.shape
        or (state := run.state(-1)) is None
        or not all(map(is_even, run.axes))
    ):
        return None
    grids = tuple(grid_of(run, name) for name in scenario.fields)
    try:
        energy, _ = totals(Problem(scenario, grids, potential_of(scenario), state), run.t[-1:], state[:1], state[1:])
    except (KgflowError, NotImplementedError):
        return None
    stored = run.series["energy"]
    return bool(abs(energy[0] - stored[-1]) <= _SAME_ENERGY * (np.abs(stored).max() + np.abs(state).max() ** 2))


def _is_unchanged(run: Run, only_last: bool) -> bool | None:
    verdict = None
    if CHECKSUMS in run.attrs:
        try:
            verdict = StoredChecksums(run.attrs[CHECKSUMS], run.axes, run.variables).agree(run.t, only_last)
        except (ValueError, KeyError, TypeError):  # damaged, or of other axes
            return False
    return _energy_agrees(run) if verdict is None else verdict


def _stripped(run: Run) -> Run:
    """Only the fields, with their names, the measure of a radius, and the definitions of the measures."""
    attrs = file_attrs() | {name: run.attrs[name] for name in ("fields", "coordinate", "measures") if name in run.attrs}
    if run.attrs.get("geometry") == "radial":
        walls = json.dumps([json.loads(run.attrs["walls"])[0], _FREE_END])
        attrs |= {"geometry": "radial", "dimensions": run.attrs["dimensions"], "walls": walls}
    return replace(run, attrs=attrs, series={}, samples={}, frequent={})


def _lines(run: Run, axis: int) -> tuple[Array, Array | None]:
    """The first and last snapshots of a field and of its rate, with this axis last."""
    rows = np.unique([0, len(run.t) - 1])
    return np.moveaxis(run.phi[rows], 1 + axis, -1), None if run.pi is None else np.moveaxis(run.pi[rows], 1 + axis, -1)


def _keeps_its_axes(run: Run) -> bool:
    """Whether the periodic conditions that a slice has inherited fit it."""
    for own in map(run.seen_as, run.fields):
        if not all(fits_periodic_attrs(line, *_lines(own, axis)) for axis, line in enumerate(grid_of(own).axes)):
            return False
    return True


def _with_axes_from_data(run: Run, layout: Layout) -> Run:
    each, notes = {}, set()
    for name in run.fields:
        described = []
        for axis, (coordinate, x) in enumerate(zip(layout.coordinates, run.axes, strict=True)):
            period = layout.variables[coordinate].attrs.get("period")
            attrs, note = axis_attrs_from_data(coordinate, x, *_lines(run.seen_as(name), axis), period)
            described.append(attrs)
            notes.add(note)
        each[name] = {"axes": json.dumps(described)}
    for note in sorted(filter(None, notes)):
        warnings.warn(f"{layout.place}: {note}", KgflowWarning, stacklevel=4)
    if not any(any(json.loads(own["axes"])) for own in each.values()):
        return run
    found: Mapping[str, Any] = each[run.name] | ({"spaces": json.dumps(each)} if len(each) > 1 else {})
    return replace(run, attrs={**run.attrs, **found})


def confirmed(run: Run, only_last: bool = False) -> tuple[Run, str]:
    """The run without the attributes that no longer describe it, and what to tell the user of that."""
    if not is_own(run.attrs):
        return run, ""
    verdict = _is_unchanged(run, only_last)
    if verdict is None and "scenario" not in run.attrs and "axes" in run.attrs and all(map(is_even, run.axes)):
        verdict = _keeps_its_axes(run)
    if verdict is False:
        return _stripped(run), _CHANGED if "scenario" in run.attrs else ""
    return run, _UNCONFIRMED if verdict is None and run.attrs.keys() >= {CHECKSUMS, "scenario"} else ""


def trusted(run: Run, layout: Layout, only_last: bool = False) -> Run:
    """As `confirmed`, with a warning. Axes that nothing describes are then judged from the data."""
    run, message = confirmed(run, only_last)
    if message:
        warnings.warn(f"{layout.place}: {message}", KgflowWarning, stacklevel=3)
    is_described = run.attrs.keys() & {"scenario", "axes"} or coordinates_of(run.attrs) == ("r",)
    return run if is_described else _with_axes_from_data(run, layout)
