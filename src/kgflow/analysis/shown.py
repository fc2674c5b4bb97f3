"""What the standard figures show: each real field, and the modulus, phase and charge density of a complex one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kgflow.analysis.context import has_rates, stored_scenario
from kgflow.analysis.sections import CrossSection, formula_section, plane_places, section_at, without_layers
from kgflow.formulas.names import part_names
from kgflow.storage.run import Run
from kgflow.storage.snapshots import StoredField
from kgflow.support.arrays import Array

MODULUS, PHASE, CHARGE = "abs:", "arg:", "charge:"  # these start the `field` of a section of a complex field
_FAINT = 1e-3  # of the largest modulus at that time: the phase of a fainter field is left undefined


def _phase(real: Array, imaginary: Array) -> Array:
    modulus = np.hypot(real, imaginary)
    largest = modulus.max(axis=tuple(range(1, modulus.ndim)), keepdims=True)
    return np.where(modulus > _FAINT * largest, np.arctan2(imaginary, real), np.nan)


def _of_complex(run: Run, name: str, section_of: Callable[[Run], CrossSection]) -> list[CrossSection]:
    a, b = part_names(name)
    real = section_of(run.seen_as(a))
    imaginary = section_at(run.seen_as(b), real.held)

    def combined(kind: str, function: Callable[[Array, Array], Array]) -> CrossSection:
        values = StoredField(real.values.shape, lambda rows: function(real.values[rows], imaginary.values[rows]))
        return replace(real, field=kind + name, values=values)

    found = [combined(MODULUS, np.hypot), combined(PHASE, _phase)]
    if has_rates(run):
        charge = formula_section(run, f"{a} * {b}_t - {b} * {a}_t", real.held)
        found.append(replace(charge, field=CHARGE + name, label=""))
    return found


def shown_sections(run: Run, section_of: Callable[[Run], CrossSection]) -> list[CrossSection]:
    """`section_of` chooses where to cut the field that a run is seen as."""
    scenario, found = stored_scenario(run), []
    for field in run.fields:
        name = scenario.declared_name(field) if scenario else field
        if name == field or not set(part_names(name)) <= set(run.fields):
            found.append(section_of(run.seen_as(field)))
        elif field == part_names(name)[0]:
            found += _of_complex(run, name, section_of)
    return found


def moving_planes(run: Run, layers: bool = False) -> list[CrossSection]:
    """What a film shows: each of several fields in one plane, or one field in all that have the same times."""
    places = plane_places(run)
    if len(run.fields) > 1:
        planes = shown_sections(run, lambda seen: section_at(seen, places[0]))
    else:
        planes = [section_at(run, held) for held in places]
    return [own if layers else without_layers(run, own) for own in planes if len(own.t) == len(planes[0].t)]


def default_formula(run: Run) -> str:
    """The first field, or its modulus."""
    scenario = stored_scenario(run)
    return f"abs({name})" if scenario and (name := scenario.declared_name(run.name)) != run.name else run.name
