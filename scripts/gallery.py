"""Remake docs/gallery.md's pictures, configs and tables: `./run python scripts/gallery.py [EXAMPLE ...]`.

Each example goes through the workflow, and its picture is one of the workflow's own figures. The page's prose is kept.
"""

import csv
import math
import subprocess
import sys
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs/gallery.md"
DPI = 130
LARGEST = 150_000  # bytes

SPACETIME = "accurate/figures/spacetime.png"
FIGURES = {
    "phi4": "sweeps/speeds/figures/escape.png",
    "phi6_collision": "sweeps/light_inside/figures/centre.png",
    "double_sine_gordon": "sweeps/speeds/figures/escape.png",
    "impurity": "sweeps/well/figures/escape.png",
    "wobble": "accurate/figures/mode_amplitude.png",
    "boundary": SPACETIME,
    "fluxon": "sweeps/current_voltage/figures/measures.png",
    "junction": SPACETIME,
    "oscillon": SPACETIME,
    "spherical_oscillon": "sweeps/radii/figures/measures.png",
    "two_field_kink": SPACETIME,
    "q_balls": SPACETIME,
    "quench": "sweeps/rates/figures/measures.png",
    "ring": SPACETIME,
    "domain_walls": SPACETIME,
    "vortices": SPACETIME,
}


def run(example: str) -> Path:
    """The folder of its results. A row that fails stops the script."""
    results = Path("results/examples") / example
    targets = ["expect"]  # which draws the figures of the sweeps
    if FIGURES[example].startswith("accurate"):
        targets.append(str(results / FIGURES[example]))
    command = [sys.executable, "-m", "kgflow", "run", f"examples/{example}.yaml", *targets]
    subprocess.run([*command, "--config", f"figures={{dpi: {DPI}}}"], cwd=ROOT, check=True)
    return ROOT / results


def save_picture(figure: Path, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    Image.open(figure).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    if path.stat().st_size > LARGEST:
        sys.exit(f"{path} has over {LARGEST} bytes; choose a simpler figure.")


def settings(example: str) -> str:
    """The file without its opening comment, which the page's prose replaces, and without `expect`, which the table shows."""
    text = (ROOT / f"examples/{example}.yaml").read_text(encoding="utf-8")
    return text[text.index("\nscenarios:") + 1 : text.index("\nexpect:")]


def agreement(results: Path) -> list[str]:
    lines = ["| quantity | expected | tolerance | kgflow | expected from |", "|---|---|---|---|---|"]
    with (results / "expectations.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            expected, tolerance, computed = (float(row[name]) for name in ("value", "tolerance", "computed"))
            decimals = max(0, 1 - math.floor(math.log10(tolerance)))
            cells = [f"{round(expected, decimals):.12g}", f"{tolerance:g}", f"{computed:.{decimals}f}"]
            quantity = f"{row['scenario'] or row['sweep']}: {row['quantity']}"
            lines.append(f"| {quantity} | {' | '.join(cells)} | {row['source']} |")
    return lines


def entry(example: str, results: Path) -> str:
    lines = [
        f"![{FIGURES[example]} of {example}](images/gallery/{example}.png)",
        "",
        *agreement(results),
        "",
        f"<details><summary>examples/{example}.yaml</summary>",
        "",
        "```yml",
        settings(example),
        "```",
        "",
        "</details>",
    ]
    return "\n".join(lines)


def main() -> None:
    for example in sys.argv[1:] or FIGURES:
        results = run(example)
        save_picture(results / FIGURES[example], PAGE.parent / f"images/gallery/{example}.png")
        before, opening, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- {example} -->\n")
        after = rest[rest.index("<!-- end -->") :]
        PAGE.write_text(f"{before}{opening}{entry(example, results)}\n\n{after}", encoding="utf-8")


if __name__ == "__main__":
    main()
