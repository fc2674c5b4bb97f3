"""How spread out the field is: entropies, centroid and envelope."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from kgflow.analysis.boxes.spread import box_entropy_series, box_envelope
from kgflow.analysis.centroids import Steps, path_of
from kgflow.analysis.context import problem_of, scenario_of, state_at, stored_scenario
from kgflow.analysis.each_field import for_each_field
from kgflow.analysis.entropy_formulas import from_integrals, integrands
from kgflow.analysis.sampling import Motion, motion_of
from kgflow.analysis.signals import RESOLUTION, denoise, describe
from kgflow.analysis.watcher import continues_paths, sample_name
from kgflow.physics.conserved import density_of_all
from kgflow.space.base import Space
from kgflow.space.stored import space_of
from kgflow.storage.run import Result, Run, as_run
from kgflow.storage.snapshots import block_slices, blocks_of
from kgflow.support.arrays import Array

MEASURES = ("shannon", "renyi_0.5", "renyi_2", "renyi_10", "tsallis_0.5", "tsallis_2", "composite")


def entropies(p: Array, weights: Array) -> dict[str, Array]:
    """Of densities p(t, x), where ∫f dx = f @ weights."""
    with np.errstate(all="ignore"):
        peak = p.max(axis=1)
        shannon, root, square, tenth = (values @ weights for values in integrands(p, peak[:, None]))
        return from_integrals(shannon, root, square, tenth, peak)


def over_blocks(
    weights: Iterable[Array], space: Space, measure: Callable[[Array], Mapping[str, Array]]
) -> dict[str, Array]:
    """A `measure` of the densities p, and their centroid, from blocks of a weight(t, x). NaN where that vanishes."""
    totals, parts = [], []
    for weight in weights:
        totals.append(total := weight @ space.weights)
        p = weight / np.where(total > 0, total, np.nan)[:, None]
        parts.append({**measure(p), "centroid": p @ space.moments})
    total = np.concatenate(totals)
    present = total > RESOLUTION**2 * total.max()
    return {name: np.where(present, np.concatenate([part[name] for part in parts]), np.nan) for name in parts[0]}


def spread_of_blocks(weights: Iterable[Array], space: Space) -> dict[str, Array]:
    return over_blocks(weights, space, lambda p: entropies(p, space.weights))


def spread(weight: Array, space: Space) -> dict[str, Array]:
    """The entropies and the centroid of a weight(t, x)."""
    return spread_of_blocks([weight], space)


def _energy_densities(run: Run) -> Iterator[Array]:
    """Of all the fields. NaN where the potential is unknown."""
    problem = problem_of(run) if scenario_of(run) else None
    for rows in block_slices(run.phi.shape):
        yield density_of_all(problem, run.t[rows], *state_at(run, rows)) if problem else np.nan * run.phi[rows]


def _offset_across_edge(space: Space) -> float:
    """What φ gains with each lap."""
    return abs(float(space.extend(np.zeros(space.points), 1)[-1]))


def _is_broken_ring(run: Run, space: Space) -> bool:
    """Whether thinning has left points all round a ring, at a spacing that does not close it."""
    scenario = stored_scenario(run)
    if space.wraps or scenario is None or run.attrs.get("boundary") not in ("periodic", "antiperiodic", "shifted"):
        return False
    thinned = space.dx > 1.5 * run.attrs["dx"]
    return thinned and space.length + 2 * space.dx >= scenario.grid.length


def _bend(values: Array, t: Array) -> Array:
    return np.abs(np.gradient(np.gradient(values, t), t))


def _centroid_path(run: Run, motion: Motion, field: int | None, centroid: Array) -> Array:
    """At the snapshots. `field` is the number in `motion` of that whose square is the weight; None for the energy."""
    space, samples = space_of(run), motion.samples
    weight = "energy" if field is None else sample_name("phi_squared", field)
    if not motion.resolved or f"{weight}_centroid" not in samples:
        return np.where(run.t == run.t[0], centroid, np.nan)
    t, steps = samples["look_t"], Steps(*(samples[f"{weight}_{name}"] for name in Steps._fields))
    path = path_of(steps, space.length)
    if field is not None and (offset := _offset_across_edge(space)):
        # Where φ gains an offset with each lap, φ² belongs to the box alone, and a kink's crossing changes it all.
        edge = samples[sample_name("edge_phi", field)]
        strayed = np.maximum.accumulate(np.abs(edge - edge[0]))
        path = np.where(strayed < offset / 4, steps.centroid, np.nan)
    crossed = path - steps.centroid
    # Between two looks, interpolate whichever is straighter: the path, or what it adds to the centroid.
    path_bend, crossed_bend = (np.interp(run.t, t, _bend(values, t)) for values in (path, crossed))
    return np.where(path_bend < crossed_bend, np.interp(run.t, t, path), centroid + np.interp(run.t, t, crossed))


def entropy_series(result: Result) -> pd.DataFrame:
    """−∫p ln p dx and its relatives, and ∫xp dx, at each snapshot, for p ∝ each φ² and p ∝ the energy density.

    `centroid` lies in the box; `centroid_path` is the same, continued across the edge of a ring.
    A plane or a volume also has them with `_y` and `_z`.
    """
    run = as_run(result)
    if run.across:
        return box_entropy_series(run)
    space, problem, parts = space_of(run), problem_of(run), []
    continued = not run.is_published and continues_paths(problem, space)
    shared = motion_of(run, paths=True) if continued else None
    for index, name in enumerate([*run.fields, None]):
        own, motion, field = run.seen_as(name or run.name), shared, index if name else None
        if continued and name and not problem:  # without the equation, each field is followed alone
            motion, field = shared if name == run.name else motion_of(own, paths=True), 0
        found = spread_of_blocks(map(np.square, blocks_of(own.phi)) if name else _energy_densities(run), space)
        path = _centroid_path(own, motion, field, found["centroid"]) if motion else found["centroid"]
        if _is_broken_ring(run, space):
            path = np.full(len(run.t), np.nan)
        weight = f"{name}_squared" if name else "energy"
        parts.append(pd.DataFrame({"weight": weight, "t": run.t, **found, "centroid_path": path}))
    return pd.concat(parts, ignore_index=True)


def entropy_summary(series: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {"weight": weight, "measure": name, **describe(part[name].to_numpy(), max(1, part[name].abs().max()))}
        for weight, part in series.groupby("weight", sort=False)
        for name in MEASURES
    ]
    return pd.DataFrame(rows).drop(columns="rms")


def _drift(part: pd.DataFrame, suffix: str, length: float) -> dict[str, float]:
    """Of the component of the centroid whose columns end in `suffix`."""
    centroid = part[f"centroid{suffix}"]
    first, last = (denoise(value, length) for value in centroid.iloc[[0, -1]])
    start, end = (denoise(value, length) for value in part.get(f"centroid_path{suffix}", centroid).iloc[[0, -1]])
    drift, duration = denoise(end - start, length), np.ptp(part["t"].to_numpy()) or np.nan
    found = {"initial": first, "final": last, "drift": drift, "velocity": drift / duration}
    return {name + suffix: value for name, value in found.items()}


def centroid_summary(series: pd.DataFrame, length: float = 1.0) -> pd.DataFrame:
    """Drift is the path's last minus first, and velocity is drift over the time.

    `length` is the box's, to judge noise by. The paper's series has no path, and its centroid serves.
    """
    rows = []
    for weight, part in series.groupby("weight", sort=False):
        components = [suffix for suffix in ("", "_y", "_z") if f"centroid{suffix}" in part]
        rows.append({"weight": weight} | {k: v for own in components for k, v in _drift(part, own, length).items()})
    return pd.DataFrame(rows)


def envelope(result: Result, break_ties: bool = False) -> pd.DataFrame:
    """max|φ|, where it is, and √(∫φ²dx/L), at the first, middle and last snapshots.

    The position is the leftmost of equal peaks, and undefined on a plateau, unless rounding may `break_ties`.
    """
    return for_each_field(as_run(result), lambda run: _envelope(run, break_ties))


def _envelope(run: Run, break_ties: bool) -> pd.DataFrame:
    if run.across:
        return box_envelope(run)
    weights, rows = space_of(run).weights, []
    for name, index in {"initial": 0, "middle": len(run.t) // 2, "final": -1}.items():
        size = np.abs(run.phi[index])
        peaks = run.x[size >= size.max() * (1 if break_ties else 1 - RESOLUTION)]
        position = peaks[0] if break_ties or len(peaks) <= 4 else np.nan
        rms = np.sqrt(size**2 @ weights / weights.sum())
        rows.append({"snapshot": name, "t": run.t[index], "peak": size.max(), "peak_position": position, "rms": rms})
    return pd.DataFrame(rows)
