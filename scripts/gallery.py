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
# Each example's figure, and what it shows.
FIGURES = {
    "phi4": ("sweeps/speeds/figures/escape.png", "Escape speed against initial speed, with numbered windows"),
    "phi6_collision": ("sweeps/light_inside/figures/centre.png", "The field at the centre, over speed and time"),
    "double_sine_gordon": ("sweeps/speeds/figures/escape.png", "Escape speed against initial speed"),
    "impurity": ("sweeps/well/figures/escape.png", "The speed of a kink that passes, against its initial speed"),
    "boundary": (SPACETIME, "A kink comes back from a free boundary and from a fixed one"),
    "wobble": ("accurate/figures/mode_amplitude.png", "The shape mode's amplitude against time"),
    "oscillon": (SPACETIME, "An oscillon, over space and time"),
    "spherical_oscillon": ("sweeps/radii/figures/measures.png", "Lifetime against radius"),
    "fluxon": ("sweeps/current_voltage/figures/measures.png", "Mean voltage against bias current"),
    "junction": (SPACETIME, "A weak field is screened, and a strong one drives fluxons in"),
    "two_field_kink": (SPACETIME, "The second field grows at the kink's centre"),
    "q_balls": (SPACETIME, "Two Q-balls meet and part"),
    "quench": ("sweeps/rates/figures/measures.png", "The number of kinks against the quench time"),
    "ring": ("accurate/figures/panels/ring.png", "A circular kink shrinks to its centre"),
    "false_vacuum": ("sweeps/seeds/figures/survival.png", "The share of runs that have not decayed, against time"),
    "oscillon_energy": ("plots/energy.png", "The energy near the centre against time"),
    "domain_walls": ("plots/coarsening.png", "The walls' length against time, on logarithmic axes"),
    "q_balls_2d": ("accurate/figures/panels/collision.png", "Two Q-balls meet, and part with unequal charges"),
    "bubbles": ("accurate/figures/panels/pair.png", "Two bubbles grow and merge"),
    "chain": ("sweeps/forces/figures/measures.png", "The kink's mean speed against the force"),
    "preheating": ("plots/quanta.png", "Occupation numbers against wavenumber, at six times"),
    "vortices": ("accurate/figures/panels/pair.png", "Two vortices approach each other and vanish"),
}


def run(example: str, figure: str) -> Path:
    """The folder of its results. A row that fails stops the script."""
    results = Path("results/examples") / example
    targets = ["expect"]  # which draws the figures of the sweeps
    if not figure.startswith("sweeps"):
        targets.append(str(results / figure))
    command = [sys.executable, "-m", "kgflow", "run", f"examples/{example}.yaml", *targets]
    subprocess.run([*command, "--config", f"figures={{dpi: {DPI}}}"], cwd=ROOT, check=True)
    return ROOT / results


def save_picture(figure: Path, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    picture = Image.open(figure).convert("RGB")
    picture.save(path, optimize=True)
    if path.stat().st_size > LARGEST:  # fewer colours put bands into smooth fields, so they are the second choice
        picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    if path.stat().st_size > LARGEST:
        sys.exit(f"{path} has over {LARGEST} bytes; choose a simpler figure.")


def settings(example: str) -> str:
    """The file without its opening comment and `expect`: the page has prose and a table in their place."""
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


def entry(example: str, results: Path, words: str) -> str:
    lines = [
        f"![{words}](images/gallery/{example}.png)",
        "",
        *agreement(results),
        "",
        f'<details markdown="1"><summary>examples/{example}.yaml</summary>',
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
        figure, words = FIGURES[example]
        results = run(example, figure)
        save_picture(results / figure, PAGE.parent / f"images/gallery/{example}.png")
        before, opening, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- {example} -->\n")
        after = rest[rest.index("<!-- end -->") :]
        PAGE.write_text(f"{before}{opening}{entry(example, results, words)}\n\n{after}", encoding="utf-8")


if __name__ == "__main__":
    main()
