"""The figure of a refinement study."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from kgflow.plots import style


@style.styled
def convergence_figure(errors: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    """Error against step and against points; one row a scenario. Both tables have `scenario` and `label`."""
    figure = style.new_figure(1.9 * len(summary) + 0.4)
    entries = []
    for index, ((left, right), row) in enumerate(
        zip(figure.subplots(len(summary), 2, squeeze=False), summary.to_dict("records"), strict=True)
    ):
        if np.isnan(row["error_estimate"]):
            style.title(left, 2 * index, row["label"], 42)
            style.note(left, "undefined: another grid or dt\nwould draw other noise")
            right.set_axis_off()
            continue
        own = errors[errors["scenario"] == row["scenario"]].assign(error=lambda table: table["error"].clip(1e-16))
        steps, grids = own[own["refined"] == "step"], own[own["refined"] == "grid"]
        marks = {"color": style.COLOURS[0], "marker": "o", "markersize": 3.5}
        entries.append((left.loglog(steps["dt"], steps["error"], **marks)[0], "measured"))
        right.semilogy(grids["points"], grids["error"], **marks)
        order = (
            "at rounding level" if np.isnan(row["observed_order"]) else f"observed order {row['observed_order']:.2f}"
        )
        if not np.isnan(row["observed_order"]):
            slope = 3 * steps["error"].iloc[0] * (steps["dt"] / steps["dt"].iloc[0]) ** row["order"]
            entries.append((left.plot(steps["dt"], slope, color="0.4", linestyle=style.DASHES[1])[0], "nominal order"))
        for axes, place, error in ((left, row["dt"], row["step_error"]), (right, row["points"], row["grid_error"])):
            (star,) = axes.plot(place, max(error, 1e-16), "*", color=style.COLOURS[1], markersize=9)
            entries.append((star, "the scenario's own setting"))
            low, high = axes.get_ylim()
            axes.set(ylabel=r"max $|\Delta\phi|$", ylim=(low / 3, max(3 * high, 100 * low)))
            axes.yaxis.set_minor_formatter(NullFormatter())
            axes.spines[["top", "right"]].set_visible(False)
        shortest, longest = left.get_xlim()
        ticks = [float(f"{dt:.1g}") for dt in np.geomspace(shortest, longest, 5)]
        left.set_xticks(ticks, [f"{dt:g}" for dt in ticks])
        left.set_xlim(shortest, longest)
        left.minorticks_off()
        left.set_xlabel(f"dt of {row['integrator']}: {order}")
        right.set_xlabel("points")
        style.title(left, 2 * index, row["label"], 42)
        style.title(right, 2 * index + 1, f"error estimate {row['error_estimate']:.1e}")
    style.legend(figure, entries)
    return figure
