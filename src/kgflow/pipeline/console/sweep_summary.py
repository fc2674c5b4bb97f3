"""What a run's closing summary says of one sweep."""

from collections import Counter


def _ending(sweep_run: dict[str, str]) -> str:
    if sweep_run["status"] == "failed":
        return "blew up" if sweep_run.get("blow_up_time") else "failed"
    return "finished" if sweep_run.get("outcome", "undefined") == "undefined" else sweep_run["outcome"]


def describe_sweep(sweep_runs: list[dict[str, str]], windows: list[dict[str, str]]) -> str:
    """The outcomes and the critical speed, from the rows of the sweep's outcomes.csv and windows.csv."""
    words = ", ".join(f"{count} {kind}" for kind, count in Counter(map(_ending, sweep_runs)).items())
    if warned := [sweep_run["warnings"].split() for sweep_run in sweep_runs if sweep_run.get("warnings")]:
        words += f", {len(warned)} with health warnings ({', '.join(sorted(set().union(*warned)))})"
    for feature in ("critical_speed", "threshold"):
        if len(found := [row for row in windows if row["feature"] == feature]) != 1:
            continue
        row = found[0]
        basis = "" if row.get("error_basis") == "rerun" else f" ({row.get('error_basis', 'sampling only')})"
        words += f"; {feature.replace('_', ' ')} {float(row['low']):.6g} ± {float(row['low_uncertainty']):.2g}{basis}"
    if lost := sum(row.get("error_basis") == "not found again" for row in windows):
        words += f"; {lost} windows were not found again on a finer grid, so use more points or a shorter time step"
    return words
