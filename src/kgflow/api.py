"""The functions for scripts and notebooks."""

import os
import warnings
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kgflow.config.messages import validate
from kgflow.config.scenario import PaperRun, Scenario
from kgflow.errors import ConfigError, Fault, KgflowWarning
from kgflow.support import limits
from kgflow.support.matplotlib_import import import_matplotlib
from kgflow.support.progress import say, showing_progress
from kgflow.support.text import quoted

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

    from kgflow.storage.run import Run
    from kgflow.studies.preparation import Choice
    from kgflow.studies.sweeps.result import SweepResult


def _check_count(name: str, count: int | None) -> None:
    if count is not None and (isinstance(count, bool) or not isinstance(count, Integral) or count < 1):
        raise ConfigError.at(name, f"{quoted(count)} is not a count; use 1 or more, or None for all cores.")


def _run(checked: Scenario, study: str, threads: int | None) -> tuple["Run", list[Fault]]:
    """The run, and what to warn of."""
    size = 16 * len(checked.fields) * checked.grid.count * checked.time.snapshots
    if size > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2:
        raise ConfigError.at(
            "time.snapshots",
            f"the result would take {size / 1e9:,.0f} GB of memory; store fewer, or use the workflow, which streams.",
        )
    paper = None
    if study == "paper":
        paper = PaperRun() if isinstance(checked.solver.dt, str) else PaperRun(dt=checked.solver.dt)

    from kgflow.jit.threads import allowing_threads
    from kgflow.studies.adaptive_restart import until_settled
    from kgflow.studies.measures.checks import check_measures
    from kgflow.studies.simulation import make_stepper, run_in_memory
    from kgflow.studies.unused_keys import unused_in_scenario
    from kgflow.support.machine import usable_cores

    check_measures(checked)

    def attempt(choice: "Choice") -> tuple["Run", tuple[Fault, ...]]:
        stepper = make_stepper(checked, paper, choice)
        return run_in_memory(stepper), stepper.problem.warnings

    with allowing_threads(threads or (usable_cores() if len(checked.grid.axes) > 1 else 1)):
        run, misfits = until_settled(attempt, on_restart=say)
    return run, [*unused_in_scenario(checked), *misfits]


def simulate(
    scenario: Mapping[str, Any], study: str = "accurate", threads: int | None = None, progress: bool | None = None
) -> "xarray.Dataset":
    """Solve φ_tt − ∇²φ + V′(φ) = 0, with any damping, drive and noise, for one scenario.

    Args:
        scenario: a mapping with the keys of a scenario in config.yaml. Its `initial` may also be an xarray Dataset.
        study: "accurate", or "paper" for the paper's recipe, whose first time step is `solver.dt`.
        threads: the most threads for a large 2D or 3D grid, by default one for each core. They change no result.
        progress: whether to show a progress bar. By default one appears for long work in a terminal or a notebook.

    Returns:
        What the scenario's NetCDF file would hold: the fields and their time derivatives at each snapshot, and the
        conserved quantities. `kgflow.analysis.check_health` says how far to trust it.

    Raises:
        ConfigError: for bad input.
        SimulationError: if the field blows up. Its `t` is that time and, if the scenario has measures, its `result` is
            the run until just before then.

    Example:
        grid = {"x_min": -20, "x_max": 20}
        result = simulate({"potential": "phi4", "initial": "kink", "grid": grid, "time": {"end": 5}})
    """
    if study not in ("accurate", "paper"):
        raise ConfigError.at("study", f"{quoted(study)} is not a study; use `accurate` or `paper`.")
    _check_count("threads", threads)
    from kgflow.solver.splitting import BlowUp
    from kgflow.storage.readers.dataset import dataset_in_file
    from kgflow.storage.run import BLOW_UP_TIME

    with dataset_in_file(scenario) as data, showing_progress(progress):
        run, faults = _run(validate(Scenario, data), study, threads)
    for fault in faults:
        warnings.warn(str(fault), KgflowWarning, stacklevel=2)
    if BLOW_UP_TIME in run.attrs:
        failure = BlowUp(run.attrs[BLOW_UP_TIME])
        failure.result = run.to_dataset()
        raise failure
    return run.to_dataset()


def sweep(
    scenario: Mapping[str, Any],
    vary: Mapping[str, Any],
    *,
    cores: int | None = None,
    progress: bool | None = None,
    **keys: Any,
) -> "SweepResult":
    """Run a scenario for many values of its keys, on all cores. The numbers are those of the workflow's sweeps.

    Args:
        scenario: as for `simulate`.
        vary: dotted keys of the scenario, each with its values: a list, an array, or a mapping with `from`, `to` and
            `count`. The runs are their product.
        cores: the most processes, by default one for each core.
        progress: whether to show a progress bar. By default one appears for long work in a terminal or a notebook.
        keys: the other keys of a sweep in config.yaml, such as `set`, `refine` and `threshold`.

    Returns:
        A `SweepResult`, whose `outcomes`, `windows`, `means` and `curves` are DataFrames. A run that fails is a row
        with its `reason`, and gives a warning.

    Raises:
        ConfigError: for bad input.

    Example:
        grid = {"x_min": -30, "x_max": 30, "points": 160, "boundary": "absorbing", "absorber_width": 10}
        pair = {"potential": "phi4", "initial": "kink_antikink", "grid": grid, "time": {"end": 200}}
        sweep(pair, {"initial.velocity": [0.21, 0.3]}).outcomes[["initial.velocity", "outcome"]]
    """
    from kgflow.config.sweep import Sweep
    from kgflow.pipeline.plan.load import plan_sweep
    from kgflow.pipeline.sweep_call import run_sweep
    from kgflow.storage.readers.dataset import dataset_in_file
    from kgflow.studies.unused_keys import unused_in_sweep
    from kgflow.support.machine import usable_cores

    _check_count("cores", cores)
    with dataset_in_file(scenario) as data, showing_progress(progress):
        plan = plan_sweep(validate(Sweep, {"scenario": "scenario", "vary": vary, **keys}), validate(Scenario, data))
        result, cautions = run_sweep(plan, cores or usable_cores())
    for caution in (*plan.sweep_run.warnings, *unused_in_sweep(plan.sweep, plan.base), *cautions):
        warnings.warn(str(caution), KgflowWarning, stacklevel=2)
    return result


def modes(scenario: Mapping[str, Any], angular_momentum: int = 0) -> "xarray.Dataset":
    """The bound normal modes, −∇²η + V″η = ω²η, of a static solution, a bounce or a kink at rest.

    Args:
        scenario: as for `simulate`. It needs no `time`.
        angular_momentum: ℓ, for the modes η(r)·Y_ℓ of a spherical solution.

    Returns:
        A Dataset with `omega_squared(mode)` in rising order, its `error`, `eigenfunction`, `kind`, the
        `threshold` of the continuum, and the solution's `action` with its `action_error`.

    Raises:
        ConfigError: for bad input, and for an initial condition that has no modes.

    Example:
        grid = {"x_min": -20, "x_max": 20}
        modes({"potential": "phi4", "initial": "kink", "grid": grid}).omega_squared
    """
    checked = validate(Scenario, {"time": {"end": 1}, **scenario} if isinstance(scenario, Mapping) else scenario)

    from kgflow.physics.setup.modes import modes_of, modes_with_angular_momentum
    from kgflow.studies.modes import modes_dataset

    if not isinstance(angular_momentum, Integral) or not 0 <= angular_momentum <= limits.ANGULAR_MOMENTUM:
        raise ConfigError.at(
            "angular_momentum", f"{quoted(angular_momentum)} cannot be ℓ; use a whole number from 0 on."
        )
    found = modes_of(checked)
    found = modes_with_angular_momentum(found, int(angular_momentum)) if angular_momentum else found
    for note in found.spectrum.notes:
        warnings.warn(note, KgflowWarning, stacklevel=2)
    return modes_dataset(found)


def open_result(path: str | Path) -> "xarray.Dataset":
    """Read a NetCDF result of kgflow or amangkurat into memory.

    Args:
        path: the file.

    Returns:
        A Dataset like that of `simulate`.

    Raises:
        StorageError: if the file is not such a result.

    Example:
        open_result("results/accurate/data/kink.nc").phi.isel(t=-1).plot()
    """
    from kgflow.storage.netcdf import read_run

    return read_run(path).to_dataset()


def evaluate(result: "xarray.Dataset", formula: str) -> "xarray.DataArray":
    """Compute a formula at every stored time and point of a result.

    Args:
        result: the Dataset of `simulate` or `open_result`.
        formula: as a measure's: in the fields, their rates and slopes, `energy_density`, the coordinates, `t` and the
            parameters. With `i` in it, it is complex.

    Returns:
        A DataArray with the dimensions and coordinates of the fields.

    Raises:
        ConfigError: for a formula that has a fault, or that needs what the result does not hold.

    Example:
        evaluate(result, "energy_density").plot()
    """
    from kgflow.analysis.measures.stored import formula_array
    from kgflow.storage.datasets import as_run

    return formula_array(as_run(result), str(formula))


def plot(result: Any, kind: str, ax: Any = None, path: str | Path | None = None, **keys: Any) -> "Figure":
    """Draw a formula or a measure, as an entry of the config's `plots` does.

    Args:
        result: the Dataset of `simulate` or `open_result`; a list of them, or a mapping from their labels; or what
            `sweep` returns.
        kind: "spacetime", "profiles", "snapshots", "animation", "spectrum", "occupation", "histogram", "curves"
            or "sweep".
        ax: Matplotlib axes to draw into, one for each panel. By default the plot gets a figure of its own.
        path: a file to save it in. For an animation that is the film, and the figure shows some of its frames.
        keys: those of an entry of `plots`, such as `formula`, `x`, `scale` and `title`. A `measure` may be given by its
            name or by its definition.

    Returns:
        The Matplotlib figure.

    Raises:
        ConfigError: for a bad key, formula or range.

    Example:
        plot(result, "spacetime", formula="energy_density", x=[-10, 10], scale="log", colormap="magma")
    """
    import_matplotlib()
    from kgflow.studies.plot_results import plot_results

    return plot_results(result, {"kind": kind, **keys}, ax, path)
