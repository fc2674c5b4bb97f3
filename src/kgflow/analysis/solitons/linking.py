"""Track linking: which detections are one soliton, and which are spurious."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kgflow.analysis.scales import Scales
from kgflow.analysis.solitons.matching import match
from kgflow.analysis.solitons.reflectors import Reflector, distance_to
from kgflow.grid.base import Grid
from kgflow.physics.model.kink_crossings import Detections, merged
from kgflow.support.arrays import Array, Indices

_BOUND = 3.5  # in kink widths: a pair that comes and goes, and never parts by more, is one oscillon
_COLLISION_TIME = 4  # in widths: kinks may vanish for so long in a collision, and its flash lasts no longer
_SPLIT_SPAN = 1.6  # in widths: flanks that are further apart show as two peaks of the smoothed energy density
_KINK_CORE = 2  # in widths: a peak of the energy density this near to a kink is the kink's own
_FASTEST_OSCILLON = 0.9  # a faster peak cannot be told from a wave front


@dataclass(frozen=True)
class Track:
    kinds: Indices  # a Neumann boundary can turn a kink into an antikink
    t: Array
    path: Array  # position, continued across the edges
    rows: Indices  # of its detections
    entered: float = np.nan  # the time at which it ends, if it ends by entering an absorbing layer

    @property
    def kind(self) -> int:
        return int(self.kinds[0])

    @property
    def speed(self) -> float:
        """The median, over stretches long enough to average a wobble out."""
        lag = max(len(self.t) // 10, 1)
        speeds = np.abs(self.path[lag:] - self.path[:-lag]) / (self.t[lag:] - self.t[:-lag])
        return float(np.median(speeds)) if len(speeds) else 0.0

    @property
    def contraction(self) -> float:
        """1/γ."""
        return float(np.sqrt(1 - min(self.speed, 0.999) ** 2))


def _flips(grid: Grid, path: Array, position: Array) -> Array:
    """−1 where a kink that has followed `path` to `position` is seen there as an antikink, else 1."""
    laps = path - position
    # Judged in the middle of the domain, where rounding cannot cross an edge.
    return grid.orientation(laps + np.mean(grid.ends))


def _link(
    seen: Detections, t: Array, grid: Grid, width: float, last_places: Array, boundaries: Sequence[Reflector]
) -> list[Track]:
    """Join each detection to the nearest track of its kind that could have reached it below light speed.

    Kinks vanish while they overlap, so a track waits for a while, and goes on only from where it vanished:
    `last_places` has that place for each detection. What vanishes into one of the `boundaries` may come back as the
    other kind.
    """
    spacing = np.diff(t).max(initial=0)
    patience = max(_COLLISION_TIME * width, 1.5 * spacing)
    when, path, kind = t[seen.sample], seen.position.copy(), seen.kind.copy()
    to_boundary = distance_to(boundaries, seen.position)
    chains: list[list[int]] = []
    live: list[list[int]] = []
    for rows in np.split(np.arange(len(when)), np.flatnonzero(np.diff(seen.sample)) + 1) if len(when) else ():
        now = when[rows[0]]
        live = [chain for chain in live if now - when[chain[-1]] <= patience]
        ends = np.array([chain[-1] for chain in live], np.intp)[:, None]
        moves, elapsed = grid.separation(path[ends], seen.position[rows]), now - when[ends]
        same = _flips(grid, path[ends] + moves, seen.position[rows]) * seen.kind[rows] == kind[ends]
        turned = ~same & (to_boundary[ends] + to_boundary[rows] <= np.minimum(elapsed, spacing) + 2 * width)
        possible = (same | turned) & (np.abs(moves) <= elapsed + width)
        waiting = seen.sample[ends] < seen.sample[rows[0]] - 1
        if waiting.any():
            possible &= ~waiting | (
                np.abs(grid.separation(last_places[ends], last_places[rows])) <= elapsed + width / 2
            )
        which, column = np.nonzero(possible)
        order = np.lexsort((np.abs(moves[which, column]), waiting[which, 0], turned[which, column]))
        matches = match(zip(column[order].tolist(), which[order].tolist(), strict=True))
        for place, index in matches.items():
            row, last = int(rows[place]), live[index][-1]
            path[row] = path[last] + moves[index, place]
            kind[row] = -kind[last] if turned[index, place] else kind[last]
            live[index].append(row)
        new = [[row] for place, row in enumerate(rows.tolist()) if place not in matches]
        chains += new
        live += new
    return [Track(kind[rows], when[rows], path[rows], rows) for rows in map(np.array, chains)]


def _lasts(track: Track, t: Array, width: float) -> bool:
    """Whether it was seen without a break for long enough. A collision's flash is no soliton."""
    spells = np.split(track.t, np.flatnonzero(np.diff(np.searchsorted(t, track.t)) > 1) + 1)
    return bool(max(spell[-1] - spell[0] for spell in spells) >= min(_COLLISION_TIME * width, (t[-1] - t[0]) / 4))


def _partner_offsets(kinks: Detections, grid: Grid, boundaries: Sequence[Reflector]) -> Array:
    """The distance from each kink to its nearest antikink, or to its image in a boundary. Infinite without one."""
    rows = np.arange(len(kinks.sample))
    first, after = (np.searchsorted(kinks.sample, kinks.sample, side) for side in ("left", "right"))
    offsets = np.full(len(rows), np.inf)
    for side in (-1, 1):
        other = first + (rows + side - first) % (after - first)
        offset = grid.separation(kinks.position, kinks.position[other])
        kind = _flips(grid, kinks.position + offset, kinks.position[other]) * kinks.kind[other]
        opposite = (kind == -kinks.kind) & (side * offset > 0)
        offsets = np.where(opposite & (np.abs(offset) < np.abs(offsets)), offset, offsets)
    for boundary in boundaries:
        offset = 2 * (boundary.position - kinks.position)
        offsets = np.where(boundary.mirrors & (np.abs(offset) < np.abs(offsets)), offset, offsets)
    return offsets


def link_kinks(
    kinks: Detections, t: Array, grid: Grid, width: float, boundaries: Sequence[Reflector] = (), settled: bool = False
) -> tuple[list[Track], Detections]:
    """The tracks of true kinks, and the middles of oscillons that swing over a barrier, whose `height` is their span.

    Kinks that are known to have `settled` into both their wells are true ones if they last, however close they are.
    """
    offsets = _partner_offsets(kinks, grid, boundaries)
    tracks, is_flank = [], np.zeros(len(offsets), bool)
    meeting_places = kinks.position + np.where(np.abs(offsets) < _BOUND * width, offsets / 2, 0)
    for track in _link(kinks, t, grid, width, meeting_places, [boundary for boundary in boundaries if boundary.free]):
        partner = offsets[track.rows]
        bound = len(track.t) < len(t) and bool(np.isfinite(partner).all())
        bound = bound and not (settled and _lasts(track, t, width))
        if bound:
            middle = replace(track, path=track.path + partner / 2)
            bound = bool(np.abs(partner).max() < _BOUND * width * middle.contraction)
        is_flank[track.rows] = bound
        if not bound and _lasts(track, t, width):
            tracks.append(track)
    middles = kinks.position + offsets / 2
    on_boundary = distance_to(boundaries, middles) < 1e-6 * grid.dx
    once = is_flank & ((offsets > 0) | on_boundary)
    oscillons = np.zeros(once.sum(), np.intp)
    return tracks, Detections(kinks.sample[once], grid.fold(middles[once]), oscillons, np.abs(offsets[once]))


def _one_peak_each(oscillons: Detections, swings: Detections, grid: Grid, scales: Scales) -> Detections:
    """At its greatest amplitude, an oscillon's energy lies in its two flanks. This replaces them by their midpoint."""
    wide = swings.where(swings.height > _SPLIT_SPAN * scales.oscillon_width)
    keep = np.ones(len(oscillons.sample), bool)
    for sample, middle, gap in zip(wide.sample, wide.position, wide.height, strict=True):
        rows = slice(*np.searchsorted(oscillons.sample, [sample, sample + 1]))
        keep[rows] &= np.abs(grid.separation(middle, oscillons.position[rows])) > gap / 2 + scales.oscillon_width
    return merged(oscillons.where(keep), wide._replace(height=np.full(len(wide.sample), np.inf)))


def link_solitons(
    seen: Detections, t: Array, grid: Grid, scales: Scales, boundaries: Sequence[Reflector], settled: bool = False
) -> list[Track]:
    """Kinks, then the oscillons of energy that are not theirs."""
    kinks, swings = link_kinks(seen.where(seen.kind != 0), t, grid, scales.kink_width, boundaries, settled)
    oscillons = _one_peak_each(seen.where(seen.kind == 0), swings, grid, scales)
    apart = np.ones(len(oscillons.sample), bool)
    for track in kinks:
        kink = np.interp(t[oscillons.sample], track.t, track.path, left=np.nan, right=np.nan)
        apart &= ~(np.abs(grid.separation(kink, oscillons.position)) <= _KINK_CORE * scales.kink_width)
    oscillons = oscillons.where(apart)

    def holds_together(track: Track) -> bool:
        """A peak at nearly the speed of light is a wave front, and one too weak in its own frame is a wave packet."""
        at_rest = np.median(oscillons.height[track.rows]) * track.contraction**2
        return bool(track.speed <= _FASTEST_OSCILLON and at_rest >= scales.least_oscillon)

    def is_held_by_boundary(track: Track) -> bool:
        """A boundary's value bends the field beside it, and that is no soliton."""
        return bool(
            distance_to([boundary for boundary in boundaries if not boundary.mirrors], track.path).max()
            <= scales.oscillon_width
        )

    candidates = _link(oscillons, t, grid, scales.oscillon_width, oscillons.position, [])
    lasting = [track for track in candidates if _lasts(track, t, scales.oscillon_width)]
    return kinks + [track for track in lasting if holds_together(track) and not is_held_by_boundary(track)]
