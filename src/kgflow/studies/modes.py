"""The modes of a scenario's initial condition, as a Dataset and as rows of a table."""

from typing import TYPE_CHECKING, Any

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.grid.bounded import FEWEST_POINTS, Boundary
from kgflow.grid.geometries import BOUNDED
from kgflow.physics.setup.modes import InitialModes
from kgflow.physics.static.mode_errors import mode_errors
from kgflow.support.arrays import Array

if TYPE_CHECKING:
    import xarray

COLUMNS = ("mode", "omega_squared", "kind", "threshold", "error", "action", "action_error")
_MOST_ADDED = 2**17  # points beyond each edge of the domain
_OUTSIDE = 1e-8  # of a mode's ∫η²: what the points may miss


def mode_rows(modes: InitialModes) -> list[tuple[Any, ...]]:
    spectrum, action = modes.spectrum, modes.action
    each = enumerate(zip(spectrum.modes, mode_errors(spectrum).tolist(), strict=True))
    return [
        (number, mode.omega_squared, mode.kind, spectrum.threshold, error, *action) for number, (mode, error) in each
    ]


def _points_to_add(modes: InitialModes, edge: float, step: float) -> int:
    """How many more points, `step` apart, hold the modes' tails beyond `edge`."""
    domain = modes.spectrum.background.domain
    if not domain.is_open(int(step * modes.facing > 0)):
        return 0
    counts = np.append(0, np.geomspace(1, _MOST_ADDED, 200))
    x = edge + step * counts
    density = (modes.eigenfunctions(x) ** 2).sum(axis=1) * (domain.area(x) if domain.area else 1)
    beyond = np.cumsum((density[:, :-1] * np.abs(np.diff(x)))[:, ::-1], axis=1).max(axis=0, initial=0)
    return int(np.ceil(counts[np.count_nonzero(beyond > _OUTSIDE)]))


def _points_and_weights(scenario: Scenario, modes: InitialModes) -> tuple[Array, Array]:
    """The scenario's own points, and more of them wherever a mode reaches beyond the domain."""
    grid_spec = scenario.grid
    count = grid_spec.count if grid_spec.is_lattice else max(grid_spec.count, FEWEST_POINTS)
    if grid_spec.points == "auto":
        count = max(count, min(round(16 * grid_spec.length / modes.width), 2**20))
    dx = grid_spec.length / count
    before, after = _points_to_add(modes, grid_spec.x_min, -dx), _points_to_add(modes, grid_spec.x_max, dx)
    if not grid_spec.ends or grid_spec.is_lattice:
        x = grid_spec.x_min + (np.arange(-before, count + after) + bool(grid_spec.ends) / 2) * grid_spec.length / count
        return x, np.full_like(x, dx)
    edges = {
        "x_min": grid_spec.x_min - before * dx,
        "x_max": grid_spec.x_max + after * dx,
        "r_max": grid_spec.x_max + after * dx,
    }
    own = {name: edge for name, edge in edges.items() if name in type(grid_spec).model_fields}
    boundary = Boundary(fixed=False, smooth=False)
    grid = BOUNDED[grid_spec.geometry].of_box(
        grid_spec.model_copy(update=own | {"points": before + count + after, "angular_momentum": 0}),
        (boundary, boundary),
    )
    return grid.x, grid.weights


def modes_dataset(modes: InitialModes) -> "xarray.Dataset":
    import xarray

    scenario, action = modes.scenario, modes.action
    assert scenario
    spectrum, fields, name = modes.spectrum, scenario.fields, scenario.grid.coordinate
    x, weights = _points_and_weights(scenario, modes)

    def variable(dims: Any, values: Any, long_name: str) -> xarray.Variable:
        return xarray.Variable(dims, values, {"long_name": long_name})

    profiles = zip(fields, modes.profile(x), strict=True)
    dataset = xarray.Dataset(
        {
            "omega_squared": variable("mode", spectrum.omega_squared, "eigenvalue of −∇² + V″"),
            "error": variable("mode", mode_errors(spectrum), "a bound on the error of omega_squared"),
            "eigenfunction": variable(("mode", "field", name), modes.eigenfunctions(x), "η, with ∫η² = 1"),
            "kind": variable("mode", np.array([mode.kind for mode in spectrum.modes], str), "unstable, zero or bound"),
            "threshold": variable((), spectrum.threshold, "ω² at which the continuum begins"),
            "action": variable((), action.value, "the solution's energy above that of the vacuum far away"),
            "action_error": variable((), action.error, "a bound on the error of action"),
            **{field: variable(name, profile, "the static solution, at rest") for field, profile in profiles},
            "weight": variable(name, weights, "∫f is the sum of f × weight"),
        },
        coords={"mode": np.arange(len(spectrum.modes)), "field": list(fields), name: x},
        attrs={"threshold": spectrum.threshold, "notes": " ".join(spectrum.notes)},
    )
    return dataset.squeeze("field", drop=True) if len(fields) == 1 else dataset
