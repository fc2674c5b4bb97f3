"""However many threads share a run, it is the same to the last bit."""

from itertools import cycle

import numpy as np
import pytest

import kgflow
from kgflow.jit import threads as thread_pools

PLANE = {"x_min": -12, "x_max": 12, "y_min": -12, "y_max": 12, "points": [90, 77]}
LUMP = {"type": "formula", "phi": "3 * exp(-(x - 1)^2 / 2 - y^2 / 3)"}
CASES = {
    "layers and a drive": {
        "grid": PLANE | {"boundary": {"x": "absorbing", "y": "neumann"}},
        "drive": "0.2 * sin(2 * t) * exp(-x^2 - y^2)",
    },
    "a wall that varies along itself": {
        "initial": {"type": "formula", "phi": "exp(-y^2 / 9)"},
        "grid": PLANE | {"boundary": {"x": "dirichlet", "y": "periodic"}},
    },
    "two fields in a warm volume": {
        "fields": ["phi", "psi"],
        "potential": {"type": "formula", "V": "(phi^2 + psi^2 - 1)^2 / 4"},
        "initial": {"type": "formula", "phi": "1", "psi": "0"},
        "grid": PLANE | {"z_min": 0, "z_max": 20, "points": [20, 18, 21], "boundary": "periodic"},
        "damping": 0.3,
        "temperature": 0.01,
    },
    "a lattice that expands by itself": {
        "grid": PLANE
        | {"z_min": 0, "z_max": 20, "points": [40, 30, 21], "boundary": "periodic", "laplacian": "lattice"},
        "expansion": {"planck_mass": 1},
    },
    "a driven lattice with layers": {
        "grid": PLANE | {"points": [190, 177], "boundary": {"x": "absorbing", "y": "neumann"}, "laplacian": "lattice"},
        "drive": "0.2 * sin(2 * t)",
    },
    "a plane that expands by itself": {"grid": PLANE | {"boundary": "periodic"}, "expansion": {"planck_mass": 1}},
}


@pytest.mark.parametrize("case", CASES)
def test_threads_change_no_bit_even_if_their_number_changes_during_the_run(case, monkeypatch):
    scenario = {"potential": "sine_gordon", "initial": LUMP, "time": {"end": 0.5, "snapshots": 6}} | CASES[case]
    scenario["solver"] = {"dt": 0.05}
    alone = kgflow.simulate(scenario, threads=1)

    run, counts, seen = thread_pools.ThreadPool.run, cycle([3, 2, 1]), set()

    def with_changing_workers(self, work, most):
        outcome = run(self, work, min(most, next(counts)))
        seen.add(self.present)
        return outcome

    monkeypatch.setattr(thread_pools, "_POINTS_PER_THREAD", 1000)
    monkeypatch.setattr(thread_pools, "_LEAST_SHARE", 0)
    monkeypatch.setattr(thread_pools.ThreadPool, "run", with_changing_workers)
    together = kgflow.simulate(scenario, threads=3)
    assert 3 in seen and len(seen) > 1
    assert np.ptp(alone.phi[-1].values) > 0.01
    assert all(np.array_equal(alone[name], together[name], equal_nan=True) for name in alone.data_vars)


@pytest.mark.parametrize("threads", [0, -1, 1.5, "all", True])
def test_threads_must_be_a_count(threads):
    with pytest.raises(kgflow.ConfigError, match=r"threads: .* is not a count"):
        kgflow.simulate({}, threads=threads)
