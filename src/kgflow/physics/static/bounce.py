"""The O(n) bounce, ∇²φ = ∂V/∂φ in n dimensions with φ in the false vacuum far away, without a guess.

A thin wall can move at almost no cost, which defeats Newton's method. So the wall is held in place, and the equation
∇²φ = λ ∂V/∂φ is solved for λ too: stretching that solution by √λ gives the bounce. For several fields, steps across the
path are damped at first, so that it sinks into a valley of V.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from kgflow.errors import ConfigError
from kgflow.physics.model.potential import Potential
from kgflow.physics.static.action import action_of
from kgflow.physics.static.cross_check import check_solution
from kgflow.physics.static.curve import Curve, halved
from kgflow.physics.static.decay_paths import BounceGuess, guess_along, paths_to, targets_of
from kgflow.physics.static.domain import Domain, DomainEnd, FieldShape, with_outer_elements
from kgflow.physics.static.elements import Elements
from kgflow.physics.static.equation import StaticEquation
from kgflow.physics.static.solve import Outline, Static
from kgflow.physics.static.spectrum import Background
from kgflow.support.arrays import Array

_MOST_STEPS, _MOST_ELEMENTS = 120, 600
_LONGEST_STEP, _SHORT_STEP = 0.15, 0.05  # of the height. After a short one, the damping is lowered
_LONGEST_STRETCH = 0.4  # of ln λ
_EASING, _LEAST_DAMPING = 0.35, 1e-9
_SMOOTH, _DONE = 1e-11, 1e-8  # of the height: an element's error, and a step after which the next would be rounding
_EDGES = np.array([-32, -16, -8, -4, 0, 4, 8, 16, 32, 64.0])  # of the first elements, in widths from the wall


def _domain(false: Array, dimensions: int, reach: float) -> Domain:
    area = 2 * math.pi ** (dimensions / 2) / math.gamma(dimensions / 2)
    ends = DomainEnd("free", np.zeros_like(false)), DomainEnd("open", false)
    return Domain(0.0, reach, ends, area=lambda r: area * r ** (dimensions - 1))


class _HeldWall:
    """Newton's method for the field at the nodes, and for `stretch`, which is λ."""

    def __init__(self, equation: StaticEquation, guess: BounceGuess, dimensions: int) -> None:
        edges = guess.width * (guess.radius + _EDGES)
        edges = np.append(0, edges[edges > guess.width])
        self.equation, self.domain = equation, _domain(guess.path.false, dimensions, float(edges[-1]))
        self.rate, self.stretch = guess.width**-2, 1.0
        self._mesh(with_outer_elements(self.domain, edges), guess.__call__)
        line = guess.path.target - guess.path.false
        self.across = (np.eye(len(line)) - np.outer(line, line) / (line @ line))[..., None, None]
        phi = self.elements.at_points(self.values)
        self.stiffest = float(np.abs(equation.curvatures(phi, 0.0)).max()) if len(line) > 1 else 0.0

    def _mesh(self, edges: Array, shape: FieldShape) -> None:
        self.elements = Elements(self.domain, edges, self.equation.fields, self.rate)
        self.values = self.elements.sample(shape)

    @property
    def height(self) -> float:
        return float(np.ptp(self.values, axis=1).max())

    def _operator(self, damping: float) -> Any:
        hessian = np.nan_to_num(self.equation.hessian(self.elements.at_points(self.values), 0.0))
        return self.elements.operator(self.stretch * (hessian + damping * self.stiffest * self.across))

    def _step(self, damping: float) -> float:
        """Takes one step, at right angles to a swelling of the field. Returns its full size."""
        elements, force = self.elements, self.equation.force(self.elements.at_points(self.values), 0.0)
        push, swelling = (
            self.stretch * elements.load(np.nan_to_num(force)),
            elements.load(elements.x * elements.slopes(self.values)),
        )
        step, response = (
            splu(self._operator(damping)).solve(-np.column_stack([elements.tension(self.values) + push, push])).T
        )
        growth = -(swelling @ step) / (swelling @ response)
        change = elements.change(step + growth * response)
        size = max(float(np.abs(change).max()) / self.height, abs(growth) * _LONGEST_STEP / _LONGEST_STRETCH)
        share = min(1.0, _LONGEST_STEP / (size or 1))
        self.values, self.stretch = self.values + share * change, self.stretch * math.exp(share * growth)
        return size

    def converges(self) -> bool:
        damping, last_size = 1.0 if self.stiffest else _LEAST_DAMPING, math.inf
        for _ in range(_MOST_STEPS):
            if not math.isfinite(size := self._step(damping)) or len(self.elements.edges) > _MOST_ELEMENTS:
                return False
            curve = self.elements.curve(self.values)
            allowed = self.height * max(_SMOOTH, min(size, 0.03) ** 2 / 10) + 1e-14 * np.abs(self.values).max()
            if (is_coarse := curve.roughness() > allowed).any():
                self._mesh(halved(curve.edges, is_coarse), curve)
            elif damping < 1e-3 and (size < _DONE or last_size / 2 < size < 100 * _DONE):
                return True
            easing = _EASING if damping > 1e-2 else _EASING**4
            damping, last_size = max(damping * (easing if size < _SHORT_STEP else 1), _LEAST_DAMPING), size
        return False

    def unstable_modes(self, radius: float) -> int:
        """By Sylvester's law, the number of negative pivots. A bounce has one, and a zero mode does not count."""
        shift = min(1e-6 * self.rate, 0.1 / radius**2)
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
        return int((splu(self._operator(0.0) + shift * self.elements.mass(), **options).U.diagonal() < 0).sum())


@np.errstate(all="ignore")
def _from_guess(equation: StaticEquation, guess: BounceGuess, dimensions: int) -> Static | None:
    wall = _HeldWall(equation, guess, dimensions)
    try:
        if not wall.converges() or wall.unstable_modes(guess.width * (guess.radius + 1)) > 1:
            return None
    except (RuntimeError, ZeroDivisionError):  # singular
        return None
    factor, held = math.sqrt(wall.stretch), wall.elements.curve(wall.values)
    curve, domain = Curve(factor * held.edges, held.coefficients), wall.domain._replace(high=factor * wall.domain.high)
    slopes = np.abs(wall.elements.slopes(wall.values)).max(axis=0) / factor
    radius, width = factor * float(wall.elements.x.flat[slopes.argmax()]), wall.height / float(slopes.max())
    background = Background(equation, domain, curve.edges, curve, (2 / width) ** 2)
    return Static(background, curve.derivative(), Outline(0.0, max(width, radius / 8), wall.height, radius))


def _false_vacuum(equation: StaticEquation, given: Array, keys: str) -> Array:
    false = equation.vacuum_near(given, 0.0)
    if false is None or equation.curvatures(false[:, None], 0.0).max() <= 0:
        raise ConfigError.at(
            f"{keys}.false_vacuum", "V has no well there; name one. For a V without a barrier, use `type: static`."
        )
    return false


@lru_cache(maxsize=16)
def find_bounce(
    potential: Potential, false: tuple[float, ...], true: tuple[float, ...] | None, dimensions: int, keys: str
) -> Static:
    """The bounce of least action from the well that holds `false`, towards that of `true` if it is given."""
    equation = StaticEquation(potential)
    vacuum = _false_vacuum(equation, np.array(false), keys)
    if true is None:
        targets = targets_of(potential, vacuum)
    else:
        targets = [np.array(true) if (well := equation.vacuum_near(np.array(true), 0.0)) is None else well]
    if not (targets := [own for own in targets if potential.value(own) < potential.value(vacuum)]):
        place = ", ".join(f"{value:z.6g}" for value in vacuum)
        raise ConfigError.at(
            f"{keys}.{'true_vacuum' if true else 'false_vacuum'}",
            f"no V was found below that of the vacuum at {place}, so it does not decay; name the higher well as the "
            "`false_vacuum`, and if need be the lower as the `true_vacuum`.",
        )
    guesses = (guess_along(potential, path, dimensions) for target in targets for path in paths_to(vacuum, target))
    found = [own for guess in guesses if guess and (own := _from_guess(equation, guess, dimensions))]
    if not found:
        raise ConfigError.at(
            keys,
            f"no O({dimensions}) bounce was found. There may be none, as where V falls faster than a power that "
            "depends on n; if there is one, give a guess to `type: static` on a radial grid.",
        )
    least = min(found, key=lambda own: action_of(own.background).value) if found[1:] else found[0]
    check_solution(least.background, least.slope, keys)
    return least


def on_whole_line(bounce: Static) -> Static:
    """An O(1) bounce with its mirror image, so that it has its odd modes too."""
    equation, half, edges, shape, rate = bounce.background
    domain, both = Domain(-half.high, half.high, (half.ends[1],) * 2), np.union1d(-edges, edges)
    background = Background(equation, domain, both, lambda x: shape(np.abs(x)), rate)
    return Static(background, lambda x: np.sign(x) * bounce.slope(np.abs(x)), bounce.outline)
