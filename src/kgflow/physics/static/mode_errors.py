"""A bound on the error of each ω², from finer elements and from the error of the static solution."""

import numpy as np
from scipy.sparse.linalg import splu

from kgflow.physics.static.curve import halved
from kgflow.physics.static.elements import Elements
from kgflow.physics.static.modes import ModeSpectrum
from kgflow.physics.static.on_sites import site_mode_errors
from kgflow.support.arrays import Array

_SOLUTION_ERROR = 1e-10  # of its height: static solutions agree with exact ones to this
_SHIFT = 1e-6  # of the typical V″: inverse iteration starts this far below an eigenvalue
_SAFETY = 2


def mode_errors(spectrum: ModeSpectrum) -> Array:
    """Twice the sum of two changes in each ω².

    The first comes from a step of inverse iteration on elements of half the size. The second is ∫|η δV″ η|, where δV″
    is what the error of the static solution can do to V″.
    """
    equation, domain, _, shape, rate = spectrum.background
    if domain.sites:
        return _SAFETY * site_mode_errors(spectrum.background, spectrum.omega_squared)
    elements = Elements(domain.without_offsets(), halved(spectrum.edges, slice(None)), equation.fields, rate)
    phi = shape(elements.x)
    hessian = np.nan_to_num(equation.hessian(phi, elements.x))
    displaced = np.nan_to_num(equation.hessian(phi + _SOLUTION_ERROR * np.abs(phi).max(), elements.x))
    change = np.abs(displaced - hessian).sum(axis=1) + _SOLUTION_ERROR * rate
    mass, operator, errors = elements.mass(), elements.operator(hessian), []
    for mode in spectrum.modes:
        eta = mode.shape(elements.x)
        finer = splu(operator - (mode.omega_squared - _SHIFT * rate) * mass).solve(elements.load(eta))
        omega_squared = finer @ (operator @ finer) / (finer @ (mass @ finer))
        errors.append(abs(omega_squared - mode.omega_squared) + (eta**2 * change * elements.weights).sum())
    return _SAFETY * np.array(errors)
