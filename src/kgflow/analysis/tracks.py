"""Solitons followed through time: positions, speeds and bounces."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from kgflow.analysis.detection import KINDS, Sightings, find_solitons, wrapped
from kgflow.analysis.signals import RESOLUTION, denoise
from kgflow.space.ring import Ring
from kgflow.space.stored import space_of
from kgflow.storage.run import Result, as_run
from kgflow.support.arrays import Array


@dataclass
class _Track:
    kind: int
    t: list[float] = field(default_factory=list)
    path: list[float] = field(default_factory=list)  # position, continued across the edges


def _link(seen: Sightings, t: Array, grid: Ring) -> list[_Track]:
    """Join each sighting to the nearest track of its kind that could have reached it below light speed."""
    tracks: list[_Track] = []
    live: list[_Track] = []
    patience = max(4 * seen.width, 1.5 * np.diff(t).max())  # kinks vanish while they overlap
    bounds = np.searchsorted(seen.snapshot, np.arange(len(t) + 1))
    for now, first, last in zip(t, bounds[:-1], bounds[1:], strict=True):
        live = [track for track in live if now - track.t[-1] <= patience]
        positions, kinds = seen.position[first:last], seen.kind[first:last]
        ends = np.array([(track.t[-1], track.path[-1], track.kind) for track in live]).reshape(-1, 3)
        then, where, kind = ends.T[:, :, None]
        moves = wrapped(positions - where, grid.period)
        turns = np.rint((where + moves - positions) / grid.period)
        same = np.where(turns % 2, grid.sign, 1) * kinds == kind  # an antiperiodic edge flips a kink
        pairs = np.nonzero(same & (np.abs(moves) <= now - then + seen.width))
        options = zip(np.abs(moves[pairs]).tolist(), *pairs, moves[pairs].tolist(), strict=True)
        unclaimed, extended = set(range(len(positions))), set()
        for _, index, j, move in sorted(options):
            if j in unclaimed and index not in extended:
                live[index].t.append(now)
                live[index].path.append(live[index].path[-1] + move)
                unclaimed.remove(j)
                extended.add(index)
        new = [_Track(int(kinds[j]), [now], [positions[j]]) for j in sorted(unclaimed)]
        tracks += new
        live += new
    least = min(4 * seen.width, (t[-1] - t[0]) / 4)
    return [track for track in tracks if _longest_spell(track, t) >= least and not _is_radiation(track)]


def _longest_spell(track: _Track, t: Array) -> float:
    """Of unbroken sight. What comes and goes, as a breather's flanks or a collision's flash do, is no soliton."""
    spells = np.split(track.t, np.flatnonzero(np.diff(np.searchsorted(t, track.t)) > 1) + 1)
    return max(spell[-1] - spell[0] for spell in spells)


def _follow(seen: Sightings, t: Array, grid: Ring) -> list[_Track]:
    """Kinks, then the lumps of energy that are not theirs."""
    kinks, lumps = _link(seen.where(seen.kind != 0), t, grid), seen.where(seen.kind == 0)
    when, apart = t[lumps.snapshot], np.ones(len(lumps.kind), bool)
    for track in kinks:
        kink = np.interp(when, track.t, track.path, left=np.nan, right=np.nan)
        apart &= ~(np.abs(wrapped(lumps.position - kink, grid.period)) <= 2 * seen.width)
    return kinks + _link(lumps.where(apart), t, grid)


def _is_radiation(track: _Track) -> bool:
    """A lump at nearly the speed of light is a wave front."""
    return not track.kind and bool(np.median(np.abs(np.diff(track.path)) / np.diff(track.t)) > 0.9)


def soliton_tracks(result: Result) -> pd.DataFrame:
    """`position` lies in the box; `path` is the same, continued across the edges; `velocity` is its slope."""
    run = as_run(result)
    grid, parts = space_of(run), []
    seen = find_solitons(run)
    for number, track in enumerate(_follow(seen, run.t, grid), 1):
        t, path = np.array(track.t), np.array(track.path)
        path[np.abs(path) < RESOLUTION * grid.dx] = 0
        velocity = np.gradient(path, t)
        velocity[np.abs(velocity) < RESOLUTION] = 0
        position = path - grid.period * np.floor((path - grid.x[0]) / grid.period)
        columns = {"t": t, "position": position, "velocity": velocity, "path": path}
        parts.append(pd.DataFrame({"track": number, "kind": KINDS[track.kind], **columns}))
    names = ["track", "kind", "t", "position", "velocity", "path"]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=names)
    table.attrs["width"] = seen.width
    return table


def _reversals(path: Array, least: float) -> list[tuple[int, int]]:
    """The index of each extreme from which the path retreats by `least`, and the direction it had."""
    found, extreme, direction = [], 0, 0
    for index, value in enumerate(path):
        change = value - path[extreme]
        if direction * change > 0:
            extreme = index
        elif abs(change) > least:
            found += [(extreme, direction)] * bool(direction)
            extreme, direction = index, int(np.sign(change))
    return found


def find_bounces(tracks: pd.DataFrame) -> pd.DataFrame:
    """Each reversal in the table of `soliton_tracks`: a `bounce` off a soliton ahead, else a `turn`."""
    rows, width = [], tracks.attrs.get("width", 2.0)
    for number, track in tracks.groupby("track"):
        for index, direction in _reversals(track["path"].to_numpy(), width / 5):
            t, position = track["t"].iloc[index], track["position"].iloc[index]
            others = tracks[(tracks["t"] == t) & (tracks["track"] != number)]
            ahead = direction * (others["position"] - position)
            rows.append((number, t, position, "bounce" if ahead.between(0, 5 * width).any() else "turn"))
    return pd.DataFrame(rows, columns=["track", "t", "position", "event"])


def soliton_summary(tracks: pd.DataFrame, bounces: pd.DataFrame) -> pd.DataFrame:
    """One row a track. Its first and last speeds are slopes fitted to the first and last tenth."""
    rows = []
    for number, track in tracks.groupby("track"):
        t, path, count = track["t"].to_numpy(), track["path"].to_numpy(), max(len(track) // 10, 2)
        first, last = (
            denoise(np.polyfit(t[part], path[part], 1)[0], 1) for part in (slice(count), slice(-count, None))
        )
        events = bounces["event"][bounces["track"] == number].tolist()
        ends = track["position"].iloc[[0, -1]]
        rows.append(
            (number, track["kind"].iloc[0], t[0], t[-1], *ends, first, last, *map(events.count, ("bounce", "turn")))
        )
    names = (
        "track kind first_seen last_seen initial_position final_position initial_velocity final_velocity bounces turns"
    )
    return pd.DataFrame(rows, columns=names.split())
