"""The static solution nearest a guess, boosted."""

import numpy as np

from kgflow.config.initial.static import StaticStart
from kgflow.errors import ConfigError
from kgflow.physics.initial.base import Setting, Start, as_start
from kgflow.physics.initial.boosted import Body
from kgflow.physics.initial.excited import excited, refuse_if_cut, wobble_of


def _refuse_a_misfit_on_the_ring(body: Body, keys: str) -> None:
    """A moving mode's phase changes along x, so on a ring it must have died away by the seam."""
    assert body.wobble
    size = np.abs(body.wobble.mode.shape(body.origin + body.period * np.linspace(-0.5, 0.5, 1025))).max(axis=0)
    if body.wobble.mode.omega_squared and size[0] > 1e-3 * size.max():
        raise ConfigError.at(f"{keys}.excite", "the mode fills the ring, so a boost of it has a seam; widen the box.")


def static_body(item: StaticStart, setting: Setting, keys: str = "initial") -> Body:
    from kgflow.physics.static.at_rest import at_rest  # which imports SciPy

    found = at_rest(item, setting.scenario, setting.landscape, keys)
    (equation, domain, _, shape, _), (centre, width, height, _) = found.background, found.outline
    is_free = bool(height) and equation.uniform and not domain.area
    period = domain.length if domain.wraps else np.inf
    body = Body(shape, found.slope, centre, width, centre, item.velocity, free=is_free, period=period)
    if not item.excite:
        return body
    from kgflow.physics.static.open_space import bound_modes, own_modes

    # What a wall holds has no zero mode, and is not looked for elsewhere later on.
    body = body._replace(free=is_free and any(mode.kind == "zero" for mode in own_modes(found).modes))
    wobble = wobble_of(bound_modes(found), item.excite, keys)
    if not domain.is_closed:
        refuse_if_cut(body := body._replace(wobble=wobble), setting, keys)
        return body
    # The run is in the box, so the box's own form of the mode is the one that keeps its shape.
    if item.excite.mode >= len(boxed := own_modes(found).modes):
        raise ConfigError.at(f"{keys}.excite", f"mode {item.excite.mode} is too long for this box; widen the box.")
    body = body._replace(wobble=wobble._replace(mode=boxed[item.excite.mode]))
    if item.velocity:
        _refuse_a_misfit_on_the_ring(body, keys)
    return body


def build(item: StaticStart, setting: Setting) -> Start:
    body = static_body(item, setting)
    return excited(lambda x: as_start(body.state(x)), [body], setting, seamless=True)
