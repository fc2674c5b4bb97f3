"""What the health checks need of every snapshot, found in one pass over a run."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.physics.exact import exact_solution
from kgflow.space.base import Space
from kgflow.storage.run import Run, Stretch
from kgflow.storage.snapshots import block_slices
from kgflow.support.arrays import Array

_NOTHING = np.zeros(0)
_BLOCKS_AT_ONCE = 4  # of an exact solution, which is set up anew each time


class Survey(NamedTuple):
    """One row a snapshot."""

    low: Array
    high: Array
    ends: Array  # φ at the first and the last point
    power: Array = _NOTHING  # in φ_x and π
    top_power: Array = _NOTHING  # the part of it in the top fifth of the wavenumbers


def _powers(space: Space, block: Stretch) -> dict[str, Array]:
    k, amplitude = space.spectrum(block.phi)
    power = (k * amplitude) ** 2
    if block.pi is not None:
        power += space.of_rates.spectrum(block.pi).amplitude ** 2
    return {"power": power.sum(axis=1), "top_power": power[:, k > 0.8 * space.k_max].sum(axis=1)}


def survey_of(run: Run, space: Space | None) -> Survey:
    """Without the whole `space` it has no powers."""
    columns = defaultdict(list)
    for block in run.blocks():
        found = {"low": block.phi.min(axis=1), "high": block.phi.max(axis=1), "ends": block.phi[:, [0, -1]]}
        if space:
            found |= _powers(space, block)
        for name, values in found.items():
            columns[name].append(values)
    return Survey(**{name: np.concatenate(parts) for name, parts in columns.items()})


def exact_error(run: Run, scenario: Scenario, space: Space, start: tuple[Array, Array]) -> float | None:
    """max|φ − exact| for as long as the exact solution holds. None if there is none."""
    errors = []
    for rows in block_slices((len(run.t), max(space.points // _BLOCKS_AT_ONCE, 1))):
        # The first time leads each block, since the solution is judged against its size then.
        chosen = np.union1d(0, np.arange(rows.start, rows.stop))
        exact = exact_solution(scenario, space, start, run.t[chosen])
        held = 1 if exact is None else len(exact)
        if exact is not None:
            errors.append(float(np.abs(run.phi[chosen[:held]] - exact).max()))
        if held < len(chosen):
            break
    return max(errors, default=None)
