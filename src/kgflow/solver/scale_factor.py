"""The scale factor within the compiled loop. `physics/model/expansion.py` has the equation and the symbols.

Friedmann's equation is integrated in the form u″ = (3 − α) a^(3 + α) ⟨V + |∇φ|²/3a²⟩/M², with u = a^(3 − α). Its right
side holds no velocity, so u takes the same kicks and drifts as the fields, and each method keeps its order. The
constraint H² = ρ/3M² is never used after the first time, and so is a check.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from kgflow.jit.compile import helper
from kgflow.jit.native import NATIVE
from kgflow.physics.model.expansion import FriedmannExpansion, PrescribedExpansion
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import Term
from kgflow.solver import updates
from kgflow.solver.chunks import DECAY, RATE, TRAVEL, time_at
from kgflow.solver.kernels import NO_KERNEL, apply_to_part, make_kernel
from kgflow.support.arrays import Array

FLAT, PRESCRIBED, FRIEDMANN = range(3)
SIGNATURE = f"Tuple((int64, int64, float64, {NATIVE}, {NATIVE}, float64[::1]))"


class Universe(NamedTuple):
    kind: int
    lapse: int = 0
    gravity: float = 0.0  # 1/M², over the number of points
    formula: tuple[Any, ...] = tuple(NO_KERNEL)  # a kernel: a(t) if that is prescribed, else V
    friction: tuple[Any, ...] = tuple(NO_KERNEL)  # a kernel, if it is prescribed
    state: Array = np.array([1.0, 0.0])  # u and u′


def universe_of(problem: Problem) -> Universe:
    expansion, place = problem.expansion, problem.grid.place
    if isinstance(expansion, PrescribedExpansion):
        trees = expansion.trees["scale_factor"], expansion.friction
        a, friction = (tuple(make_kernel(Term((tree,), expansion.numbers), {"x": np.zeros(1)})) for tree in trees)
        return Universe(PRESCRIBED, expansion.lapse, 0.0, a, friction)
    if isinstance(expansion, FriedmannExpansion):
        gravity, heights = expansion.planck_mass**-2 / problem.grid.points, make_kernel(problem.potential.height, place)
        (a, hubble), power = expansion.history[1:, 0], 3 - expansion.lapse
        state = a**power * np.array([1, power * hubble * a**expansion.lapse])
        return Universe(FRIEDMANN, expansion.lapse, gravity, tuple(heights), state=state)
    return Universe(FLAT)


def scale_factor_and_hubble(states: Array, lapse: int) -> tuple[Array, Array]:
    """From the rows u and u′."""
    with np.errstate(all="ignore"):
        a = states[0] ** (1 / (3 - lapse))
        return a, states[1] / ((3 - lapse) * states[0] * a**lapse)


@helper
def _value_at(kernel: Any, state: Array, t: float, room: Array) -> float:
    apply_to_part(kernel, state, t, room, np.int64(0), np.int64(1))
    return room[0]


@helper
def scale_factor(universe: Any, u: float, state: Array, t: float, room: Array) -> float:
    """`room` is scratch space."""
    kind, lapse, _, formula, _, _ = universe
    if kind == PRESCRIBED:
        return _value_at(formula, state, t, room)
    return 1.0 if kind == FLAT else math.sqrt(u) if lapse else np.cbrt(u)


@helper
def acceleration(universe: Any, a: float, heights: float, bends: float) -> float:
    """u″, from the sums of V and of φ∇²φ over the grid."""
    _, lapse, gravity, _, _, _ = universe
    return (3 - lapse) * gravity * a * a * a * (a if lapse else 1.0) * (heights - bends / (3 * a * a))


@helper
def coasting(u: float, rate: float, h: float) -> tuple[float, float]:
    """How far a drift of length h carries φ for a unit of π, and what it leaves of π, while u grows at this rate."""
    growth = h * rate / u
    return h * math.log1p(growth) / growth if growth else h, 1 / (1 + growth)


@helper
def prescribed_coasting(universe: Any, state: Array, clock: Any, start: float, share: float, scratch: Array) -> Any:
    """The same for a drift from `start` steps on, over this share of a step."""
    for node in range(3):
        _value_at(universe[4], state, time_at(clock, start + share * updates.NODES[node]), scratch[RATE + node, 0])
    first, travel, decay = scratch[RATE, 0, :1], scratch[TRAVEL, 0], scratch[DECAY, 0]
    updates.changing_decay(first, scratch[RATE + 1, 0], scratch[RATE + 2, 0], share * clock[1], travel, decay)
    return travel[0], decay[0]
