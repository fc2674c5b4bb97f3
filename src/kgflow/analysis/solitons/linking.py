"""From detections to tracks: which of them are one soliton, and which are none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kgflow.analysis.scales import Scales
from kgflow.analysis.solitons.matching import match
from kgflow.analysis.solitons.reflectors import Wall, distance_to
from kgflow.grid.base import Space
from kgflow.physics.model.kink_crossings import Detections, merged
from kgflow.support.arrays import Array, Indices

_BOUND = 3.5  # in kink widths: a pair that comes and goes, and never parts by more, is one lump


@dataclass(frozen=True)
class Track:
    kinds: Indices  # a free wall can turn a kink into an antikink
    t: Array
    path: Array  # position, continued across the edges
    rows: Indices  # of its sightings
    entered: float = np.nan  # the time at which it ends, if it ends by entering a layer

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


def _flips(space: Space, path: Array, position: Array) -> Array:
    """−1 where a kink that has followed `path` to `position` is seen there as an antikink, else 1."""
    laps = path - position
    return space.orientation(laps + np.mean(space.ends))  # judged in mid-box, where rounding cannot cross an edge


def _link(seen: Detections, t: Array, space: Space, width: float, haunts: Array, walls: Sequence[Wall]) -> list[Track]:
    """Join each sighting to the nearest track of its kind that could have reached it below light speed.

    Kinks vanish while they overlap, so a track waits for a while, and goes on only from where it vanished:
    `haunts` has that place for each sighting. What vanishes into one of the `walls` may come back as the other kind.
    """
    spacing = np.diff(t).max(initial=0)
    patience = max(4 * width, 1.5 * spacing)
    when, path, kind = t[seen.sample], seen.position.copy(), seen.kind.copy()
    to_wall = distance_to(walls, seen.position)
    chains: list[list[int]] = []
    live: list[list[int]] = []
    for rows in np.split(np.arange(len(when)), np.flatnonzero(np.diff(seen.sample)) + 1) if len(when) else ():
        now = when[rows[0]]
        live = [chain for chain in live if now - when[chain[-1]] <= patience]
        ends = np.array([chain[-1] for chain in live], np.intp)[:, None]
        moves, elapsed = space.separation(path[ends], seen.position[rows]), now - when[ends]
        same = _flips(space, path[ends] + moves, seen.position[rows]) * seen.kind[rows] == kind[ends]
        turned = ~same & (to_wall[ends] + to_wall[rows] <= np.minimum(elapsed, spacing) + 2 * width)
        possible = (same | turned) & (np.abs(moves) <= elapsed + width)
        waiting = seen.sample[ends] < seen.sample[rows[0]] - 1
        if waiting.any():
            possible &= ~waiting | (np.abs(space.separation(haunts[ends], haunts[rows])) <= elapsed + width / 2)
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
    return bool(max(spell[-1] - spell[0] for spell in spells) >= min(4 * width, (t[-1] - t[0]) / 4))


def _partner_offsets(kinks: Detections, space: Space, walls: Sequence[Wall]) -> Array:
    """From each kink to its nearer neighbour of the opposite kind, or its image in a wall; infinite without one."""
    rows = np.arange(len(kinks.sample))
    first, after = (np.searchsorted(kinks.sample, kinks.sample, side) for side in ("left", "right"))
    offsets = np.full(len(rows), np.inf)
    for side in (-1, 1):
        other = first + (rows + side - first) % (after - first)
        offset = space.separation(kinks.position, kinks.position[other])
        kind = _flips(space, kinks.position + offset, kinks.position[other]) * kinks.kind[other]
        opposite = (kind == -kinks.kind) & (side * offset > 0)
        offsets = np.where(opposite & (np.abs(offset) < np.abs(offsets)), offset, offsets)
    for wall in walls:
        offset = 2 * (wall.position - kinks.position)
        offsets = np.where(wall.mirrors & (np.abs(offset) < np.abs(offsets)), offset, offsets)
    return offsets


def follow_kinks(
    kinks: Detections, t: Array, space: Space, width: float, walls: Sequence[Wall] = (), settled: bool = False
) -> tuple[list[Track], Detections]:
    """The tracks of true kinks, and the middles of lumps that swing over a barrier, whose `height` is their span.

    Kinks that are known to have `settled` into both their wells are true ones if they last, however close they are.
    """
    offsets = _partner_offsets(kinks, space, walls)
    tracks, is_flank = [], np.zeros(len(offsets), bool)
    meeting_places = kinks.position + np.where(np.abs(offsets) < _BOUND * width, offsets / 2, 0)
    for track in _link(kinks, t, space, width, meeting_places, [wall for wall in walls if wall.free]):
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
    on_wall = distance_to(walls, middles) < 1e-6 * space.dx
    once = is_flank & ((offsets > 0) | on_wall)
    lumps = np.zeros(once.sum(), np.intp)
    return tracks, Detections(kinks.sample[once], space.fold(middles[once]), lumps, np.abs(offsets[once]))


def _one_peak_each(lumps: Detections, swings: Detections, space: Space, scales: Scales) -> Detections:
    """At the height of a wide swing, a lump's energy lies in its two flanks. Their middle stands in for it."""
    wide = swings.where(swings.height > 1.6 * scales.lump_width)
    keep = np.ones(len(lumps.sample), bool)
    for look, middle, gap in zip(wide.sample, wide.position, wide.height, strict=True):
        rows = slice(*np.searchsorted(lumps.sample, [look, look + 1]))
        keep[rows] &= np.abs(space.separation(middle, lumps.position[rows])) > gap / 2 + scales.lump_width
    return merged(lumps.where(keep), wide._replace(height=np.full(len(wide.sample), np.inf)))


def follow(
    seen: Detections, t: Array, space: Space, scales: Scales, walls: Sequence[Wall], settled: bool = False
) -> list[Track]:
    """Kinks, then the lumps of energy that are not theirs."""
    kinks, swings = follow_kinks(seen.where(seen.kind != 0), t, space, scales.kink_width, walls, settled)
    lumps = _one_peak_each(seen.where(seen.kind == 0), swings, space, scales)
    apart = np.ones(len(lumps.sample), bool)
    for track in kinks:
        kink = np.interp(t[lumps.sample], track.t, track.path, left=np.nan, right=np.nan)
        apart &= ~(np.abs(space.separation(kink, lumps.position)) <= 2 * scales.kink_width)
    lumps = lumps.where(apart)

    def holds_together(track: Track) -> bool:
        """A lump at nearly the speed of light is a wave front, and one too weak in its own frame is a wave packet."""
        at_rest = np.median(lumps.height[track.rows]) * track.contraction**2
        return bool(track.speed <= 0.9 and at_rest >= scales.least_lump)

    def is_held_by_wall(track: Track) -> bool:
        """A wall's value bends the field beside it, and that is no soliton."""
        return bool(distance_to([wall for wall in walls if not wall.mirrors], track.path).max() <= scales.lump_width)

    candidates = _link(lumps, t, space, scales.lump_width, lumps.position, [])
    lasting = [track for track in candidates if _lasts(track, t, scales.lump_width)]
    return kinks + [track for track in lasting if holds_together(track) and not is_held_by_wall(track)]
