"""The health check for solitons that an absorbing layer brakes."""

import numpy as np

from kgflow.analysis.context import absorbing_scenario, fields_at
from kgflow.analysis.health.case import Case
from kgflow.analysis.health.findings import Finding
from kgflow.analysis.observers.solitons import layers_of
from kgflow.analysis.solitons.run_tracks import layer_entries
from kgflow.physics.boundaries.absorbing import layer_along
from kgflow.physics.model.problem import Problem


def _soliton_height(problem: Problem) -> float:
    """A change of the fields that only a topological soliton makes. It is infinite where V has none."""
    potential, phi = problem.potential, problem.state[0]
    if potential.count > 1:
        return float(np.linalg.norm(potential.vacuum_near(problem.typical_fields)).round(6)) or np.inf
    return float(np.diff(potential.one_field.main_minima(max(-phi.min(), phi.max()))).min(initial=np.inf)) / 2


def _first_motion_along_a_layer(case: Case) -> float | None:
    """The time by which a domain wall or a vortex has moved within an absorbing layer, in any direction."""
    problem, run = case.scope.problem, case.run
    if not problem or not case.scenario or not absorbing_scenario(run):
        return None
    axes = [axis for axis in {layer.axis for layer in layers_of(problem)} if set(case.axes) - {axis}]
    if not axes or np.isinf(height := _soliton_height(problem)):
        return None
    inside = {axis: np.flatnonzero(layer_along(problem.scenario.grid, axis, run.axes[axis])) for axis in axes}
    for row, t in enumerate(run.t.tolist()):
        fields = fields_at(run, [row])[0]
        for axis, points in inside.items():
            change = fields.take(points, 1 + axis) - problem.state[0].take(points, 1 + axis)
            if (change**2).sum(axis=0).max(initial=0) > height**2:
                return t
    return None


def soliton_in_layer(case: Case) -> Finding:
    """The check whose value is the number of solitons that enter an absorbing layer."""
    entries, moved = layer_entries(case.run), _first_motion_along_a_layer(case)
    if entries and (moved is None or entries[0].t <= moved):
        advice = (
            f"The {entries[0].kind} enters an absorbing layer at t = {entries[0].t:.4g}, which brakes it, so its track "
            "and final speed stop there: widen the domain, or shorten time.end."
        )
    elif moved is not None:
        advice = (
            f"By t = {moved:.4g} a soliton moves within an absorbing layer, which brakes it: widen the domain, shorten "
            "time.end, or let only the axes that it does not cross absorb."
        )
    else:
        return Finding("soliton_in_layer", 0.0, 0.0, "ok", "")
    return Finding("soliton_in_layer", float(max(len(entries), 1)), 0.0, "warning", advice)
