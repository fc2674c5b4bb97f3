"""The soliton tracks of a stored run, which end where they enter an absorbing layer."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from kgflow.analysis.context import absorbing_scenario
from kgflow.analysis.observers.feed import observe
from kgflow.analysis.observers.scope import Scope
from kgflow.analysis.observers.solitons import Layer, SolitonObserver, lines_to_track
from kgflow.analysis.solitons.detector import needs_settled_kinks
from kgflow.analysis.solitons.linking import Track, link_solitons
from kgflow.analysis.solitons.reflectors import Reflector, reflectors_of
from kgflow.config.scenario import Scenario
from kgflow.grid.base import Grid
from kgflow.physics.boundaries.absorbing import absorber, free_span
from kgflow.physics.model.kink_crossings import KINDS, NO_DETECTIONS, Detections
from kgflow.storage.datasets import as_run
from kgflow.storage.run import Result, Run


class RunTracks(NamedTuple):
    tracks: list[Track]
    width: float  # the size of a soliton
    resolved: bool  # if not, the tracks' positions hold, but not the way between them
    boundaries: Sequence[Reflector]
    born_in_layers: Detections = NO_DETECTIONS


class LayerEntry(NamedTuple):
    kind: str
    t: float


def _outside_layers(track: Track, scenario: Scenario, grid: Grid) -> list[Track]:
    """The stretches of a track that lie outside the absorbing layers. One that comes out again is a new track."""
    inside = absorber(scenario.grid, grid.fold(track.path)) > 0
    stretches = []
    for rows in np.split(np.arange(len(inside)), np.flatnonzero(np.diff(inside)) + 1):
        if inside[rows[0]] or (len(rows) < 3 and len(rows) < len(inside)):
            continue
        entered, last = np.nan, rows[-1]
        if last + 1 < len(inside):
            share = np.linspace(0, 1, 257)
            way = grid.fold(track.path[last] + share * (track.path[last + 1] - track.path[last]))
            reached = share[np.argmax(absorber(scenario.grid, way) > 0)]
            entered = track.t[last] + reached * (track.t[last + 1] - track.t[last])
        stretches.append(Track(track.kinds[rows], track.t[rows], track.path[rows], track.rows[rows], float(entered)))
    return stretches


def track_run(run: Run, scope: Scope, layer: Layer | None = None) -> RunTracks:
    """The tracks along a 1D grid, or along the line that crosses one `layer` of a 2D or 3D grid."""
    if scope.problem is None:
        return RunTracks([], 1.0, False, [])
    observer, (samples, resolved) = (
        SolitonObserver(scope, layer),
        observe(run, scope, partial(SolitonObserver, layer=layer)),
    )
    (t, seen), line, scales = observer.detections_in(samples), observer.line, observer.scales
    boundaries = reflectors_of(line.scenario)
    # Of several fields, one that changes sign across the boundary turns a kink that crosses into an antikink.
    grid = min(line.grids, key=lambda grid: getattr(grid, "sign", 1))
    tracks, born = link_solitons(seen, t, grid, scales, boundaries, settled=needs_settled_kinks(line)), NO_DETECTIONS
    if absorbing_scenario(run):
        tracks = [stretch for track in tracks for stretch in _outside_layers(track, line.scenario, line.grid)]
        if (
            len(line.grids) > 1 and t[0] == line.scenario.time.first
        ):  # with one field, such an initial condition is refused
            first = seen.where((seen.sample == 0) & ((seen.kind != 0) | (seen.height >= scales.least_oscillon)))
            born = first.where(absorber(line.scenario.grid, first.position) > 0)
    width = scales.kink_width if any(track.kind for track in tracks) else scales.oscillon_width
    return RunTracks(tracks, width, resolved, boundaries, born)


def _enters(layer: Layer | None, scope: Scope, place: float) -> bool:
    """Whether a soliton at the edge of some absorbing layer is at that of this one."""
    assert scope.problem
    if layer is None:
        return True
    distances = np.abs(np.array(free_span(scope.problem.scenario.grid, layer.axis)) - place)
    return bool(distances.argmin() == layer.side)


def layer_entries(result: Result) -> list[LayerEntry]:
    """Each soliton that enters an absorbing layer, earliest first. The runs of a sweep keep no tracks."""
    run, entries = as_run(result), []
    if "sweep_member" in run.attrs or not absorbing_scenario(run):
        return []
    scope = Scope.of_run(run)
    for layer in lines_to_track(scope.problem) if scope.problem else ():
        tracked, line = track_run(run, scope, layer), scope.grid.axes[layer.axis if layer else 0]
        born = tracked.born_in_layers
        found = [(kind, scope.start, place) for kind, place in zip(born.kind, born.position, strict=True)]
        found += [(own.kinds[-1], own.entered, line.fold(own.path[-1])) for own in tracked.tracks]
        entries += [
            LayerEntry(KINDS[int(kind)], t) for kind, t, x in found if np.isfinite(t) and _enters(layer, scope, x)
        ]
    return sorted(entries, key=lambda entry: entry.t)
