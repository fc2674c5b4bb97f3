"""The tables of solitons: positions, speeds and bounces."""

import numpy as np
import pandas as pd

from kgflow.analysis.observers.scope import Scope
from kgflow.analysis.signals import RESOLUTION, denoise
from kgflow.analysis.solitons.run_tracks import track_run
from kgflow.grid.stored import grid_of
from kgflow.physics.model.kink_crossings import KINDS
from kgflow.storage.datasets import as_run
from kgflow.storage.run import Result
from kgflow.support.arrays import Array

_TRACK_COLUMNS = ["track", "kind", "t", "position", "velocity", "path"]
_SUMMARY_COLUMNS = [
    *("track", "kind", "first_seen", "last_seen", "initial_position", "final_position"),
    *("initial_velocity", "final_velocity", "bounces", "turns", "entered_layer", "final_kind"),
]
_NOT_POINTS = "Undefined: tracks follow solitons along a line. In 2D or 3D, use the centroid or a measure."
_LEAST_RETREAT = 0.2  # in widths: a path that turns back by less is only wobbling
_BOUNCE_RANGE = 5  # in widths: beyond this, the force between solitons is too weak to have turned one
_BETTER_FIT = 10  # a parabola that fits a path so many times better than a line shows a true acceleration


def soliton_tracks(result: Result) -> pd.DataFrame:
    """Detect the kinks and oscillons of a 1D result, and link them into tracks.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.

    Returns:
        One row for each `track` and time. `position` lies in the domain, `path` is the same continued across a periodic
        boundary, and `velocity` is its slope. The last two are undefined if the snapshots are too far apart and the
        result cannot be run again. The table is empty in 2D and 3D, and `soliton_summary` says why.

    Example:
        soliton_tracks(result).plot.scatter("t", "position")
    """
    run = as_run(result)
    if run.across:
        table = pd.DataFrame(columns=_TRACK_COLUMNS)
        table.attrs["reason"] = _NOT_POINTS
        return table
    grid, tracked, parts = grid_of(run), track_run(run, Scope.of_run(run)), []
    for number, track in enumerate(tracked.tracks, 1):
        path = np.where(np.abs(track.path) < RESOLUTION * grid.dx, 0, track.path)
        columns = {"t": track.t, "position": grid.fold(path), "velocity": np.nan, "path": np.nan}
        if tracked.resolved and len(path) > 1:
            velocity = np.gradient(path, track.t)
            columns |= {"velocity": np.where(np.abs(velocity) < RESOLUTION, 0, velocity), "path": path}
        kinds = [KINDS[kind] for kind in track.kinds.tolist()]
        parts.append(pd.DataFrame({"track": number, "kind": kinds, **columns}))
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_TRACK_COLUMNS)
    table.attrs["width"] = tracked.width
    table.attrs["lap"] = grid.length if grid.is_periodic else 0.0
    table.attrs["walls"] = [boundary.position for boundary in tracked.boundaries]
    table.attrs["entered_layer"] = {number: track.entered for number, track in enumerate(tracked.tracks, 1)}
    return table


def _reversals(path: Array, least: float) -> list[tuple[int, int]]:
    """The index of each extreme from which the path retreats by `least`, and the direction it had."""
    found, extreme, direction = [], 0, 0
    for index, value in enumerate(path):
        change = value - path[extreme]
        if direction * change > 0:
            extreme = index
        elif abs(change) > least:
            if direction:
                found.append((extreme, direction))
            extreme, direction = index, int(np.sign(change))
    return found


def find_bounces(tracks: pd.DataFrame) -> pd.DataFrame:
    """Find where the solitons reverse their direction.

    Args:
        tracks: the table of `soliton_tracks`.

    Returns:
        One row for each reversal. Its `event` is `bounce` if a soliton or a boundary lies just ahead, and otherwise
        `turn`.

    Example:
        find_bounces(soliton_tracks(result))
    """
    rows, width, lap = [], tracks.attrs.get("width", 2.0), tracks.attrs.get("lap", 0.0)
    numbers, times, positions = (tracks[name].to_numpy() for name in ("track", "t", "position"))
    for number, track in tracks.groupby("track"):
        for index, direction in _reversals(track["path"].to_numpy(), _LEAST_RETREAT * width):
            t, position = track["t"].iloc[index], track["position"].iloc[index]
            others = positions[(times == t) & (numbers != number)]
            ahead = direction * (np.append(others, tracks.attrs.get("walls", [])) - position)
            ahead = ahead % lap if lap else ahead
            rows.append(
                (
                    number,
                    t,
                    position,
                    "bounce" if np.any((ahead >= -RESOLUTION * width) & (ahead <= _BOUNCE_RANGE * width)) else "turn",
                )
            )
    return pd.DataFrame(rows, columns=["track", "t", "position", "event"])


def _slope(t: Array, path: Array) -> float:
    """The fitted velocity. It is undefined above the speed of light, which a newborn kink's crossing can exceed."""
    slope = denoise(np.polyfit(t, path, 1)[0], 1)
    return slope if abs(slope) <= 1 else np.nan


def _speed_before_layer(t: Array, path: Array, width: float, free_since: float) -> float:
    """The speed up to one width short of the absorbing layer, fitted under a window that averages out any wobble."""
    end, free = t[-1], t >= free_since
    clear = free & (np.abs(path - path[-1]) >= width)
    chosen = clear if clear.sum() >= 8 else free
    t, path = t[chosen], path[chosen]
    recent = t >= t[-1] - min(20 * width, (t[-1] - t[0]) * 2 / 3)
    if recent.sum() < 5:
        return _slope(t, path) if len(t) > 1 else np.nan
    t, path = t[recent] - end, path[recent]
    window = np.sin(np.pi * np.arange(1, len(t) + 1) / (len(t) + 1))
    line, parabola = (np.polyfit(t, path, degree, w=window) for degree in (1, 2))
    off_line, off_parabola = (np.linalg.norm(window * (path - np.polyval(fit, t))) for fit in (line, parabola))
    if off_parabola >= off_line / _BETTER_FIT:
        return denoise(line[0], 1)
    latest = slice(-max(len(t) // 3, 5), None)  # it accelerates, and has no wobble to speak of
    return denoise(np.polyfit(t[latest], path[latest], 2)[1], 1)


def _motion(track: pd.DataFrame, events: pd.DataFrame, width: float, entered: bool) -> dict[str, float]:
    t, path = track["t"].to_numpy(), track["path"].to_numpy()
    if len(t) < 2 or np.isnan(path).any():
        return {}
    count = max(len(t) // 10, 2)
    final = _slope(t[-count:], path[-count:])
    if entered:
        final = _speed_before_layer(t, path, width, max(events["t"], default=t[0]))
    return {
        "initial_velocity": _slope(t[:count], path[:count]),
        "final_velocity": final,
        "bounces": int((events["event"] == "bounce").sum()),
        "turns": int((events["event"] == "turn").sum()),
    }


def soliton_summary(tracks: pd.DataFrame, bounces: pd.DataFrame) -> pd.DataFrame:
    """The positions, speeds and bounces of each soliton.

    Args:
        tracks: the table of `soliton_tracks`.
        bounces: the table of `find_bounces`.

    Returns:
        One row for each track. Its initial and final velocities are slopes fitted to its first and last tenth. If it
        ends by entering an absorbing layer, its final velocity is the one from before.

    Example:
        tracks = soliton_tracks(result)
        soliton_summary(tracks, find_bounces(tracks))
    """
    if reason := tracks.attrs.get("reason"):
        return pd.DataFrame([dict.fromkeys(_SUMMARY_COLUMNS, np.nan) | {"reason": reason}])
    rows, width, entries = [], tracks.attrs.get("width", 2.0), tracks.attrs.get("entered_layer", {})
    for number, track in tracks.groupby("track"):
        first, last, entered = track.iloc[0], track.iloc[-1], entries.get(number, np.nan)
        row = {"track": number, "kind": first["kind"], "first_seen": first["t"], "last_seen": last["t"]}
        row |= {"initial_position": first["position"], "final_position": last["position"], "entered_layer": entered}
        row["final_kind"] = last["kind"]
        rows.append(row | _motion(track, bounces[bounces["track"] == number], width, np.isfinite(entered)))
    return pd.DataFrame(rows, columns=_SUMMARY_COLUMNS)
