"""What a run's closing words say of one sweep."""

from collections import Counter


def _ending(member: dict[str, str]) -> str:
    if member["status"] == "failed":
        return "failed"
    return "finished" if member.get("outcome", "undefined") == "undefined" else member["outcome"]


def describe_sweep(name: str, members: list[dict[str, str]], windows: list[dict[str, str]]) -> str:
    """From the rows of its outcomes.csv and windows.csv."""
    words = ", ".join(f"{count} {kind}" for kind, count in Counter(map(_ending, members)).items())
    if warned := [member["warnings"].split() for member in members if member.get("warnings")]:
        words += f", {len(warned)} with health warnings ({', '.join(sorted(set().union(*warned)))})"
    critical = [row for row in windows if row["feature"] == "critical_speed"]
    if len(critical) == 1:
        row = critical[0]
        basis = "" if row.get("error_basis") == "rerun" else f" ({row.get('error_basis', 'sampling only')})"
        words += f"; critical speed {float(row['low']):.6g} ± {float(row['low_uncertainty']):.2g}{basis}"
    if lost := sum(row.get("error_basis") == "not found again" for row in windows):
        words += f"; {lost} windows were not found again on a finer grid, so use more points or a shorter step"
    return f"Sweep {name}: {words}."
