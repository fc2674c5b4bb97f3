"""What the Snakefile knows of modes: which scenarios excite one, and what decides the table."""

from kgflow.pipeline.plan.model import Plan
from kgflow.support.fingerprint import digest


def excited_scenarios(plan: Plan) -> list[str]:
    return [
        name
        for name in plan.simulated
        if any(getattr(item, "excite", None) for item in plan.scenario(name).initial.parts)
    ]


def asks_for_modes(plan: Plan) -> bool:
    """Whether the config is about modes, so that the default target makes them too."""
    is_static = (
        item.type in ("static", "bounce") for name in plan.simulated for item in plan.scenario(name).initial.parts
    )
    is_expected = (row.mode is not None or (row.scenario is not None and row.feature) for row in plan.config.expect)
    return any(is_static) or any(is_expected) or bool(excited_scenarios(plan))


def modes_digest(plan: Plan) -> str:
    config = plan.config
    physics = {name: plan.scenario(name).physics() for name in plan.simulated}
    labels = [(name, config.label(name)) for name in config.scenarios]
    return digest([physics, labels, config.figures.dpi])
