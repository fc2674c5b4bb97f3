"""Which code took a stored sample, so that an edit to an observer outdates its samples and not the simulation."""

from kgflow.support.code_digest import logic_digest


def observer_version(observer: type) -> str:
    """The digests of the solver's code and of this observer's."""
    solver = logic_digest("kgflow.solver.stepper", "SplittingStepper")
    return f"{solver} {logic_digest(observer.__module__, observer.__name__)}"


def is_outdated(stored: str | None, observer: type) -> bool:
    """Whether this solver made the run, but another version of the observer took the samples.

    The samples of a run that another solver made stand as they are: a replay would not be the same run.
    """
    if not stored:
        return False
    (then_solver, then), (now_solver, now) = stored.split(), observer_version(observer).split()
    return then_solver == now_solver and then != now
