"""Whether the charge of a pair of fields that can rotate into each other is conserved."""

import numpy as np

from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import ZERO, scattered_times


def why_charge_changes(problem: Problem, a: int, b: int) -> str | None:
    """The reason, or None if nothing but V acts on the pair and the boundaries treat both fields alike."""
    if (a, b) not in problem.rotating_pairs:
        return "V depends on the field's phase, and changes its charge."
    if problem.has_layers:
        return "Absorbing layers remove charge."
    if any(term.trees[field] != ZERO for term in (problem.dampings, problem.drives) for field in (a, b)):
        return "Damping or a drive acts on these fields, and changes their charge."
    times = scattered_times(problem.scenario.time, 17)
    has_profiles = any(problem.grids[field].profiles for field in (a, b))
    if has_profiles or any(
        np.abs(problem.boundary_values[own](times)).max() > 1e-9 for own in (a, b) if problem.boundaries
    ):
        return "A boundary whose value is not 0 lets charge through."
    for first, second in zip(problem.grids[a].axes, problem.grids[b].axes, strict=True):
        periodicities = {line.attrs().get("wrap") for line in (first, second)}
        if len(periodicities) > 1 or "shifted" in periodicities:
            return "The two fields have different periodic conditions, so the boundary changes their charge."
    return None
