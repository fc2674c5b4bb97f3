"""Follow docs/tutorial.md in an empty folder, and check the numbers that it quotes.

    ./run python scripts/tutorial.py [--pictures]

With --pictures, its pictures are remade.
"""

import csv
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from gallery import DPI, ROOT, save_picture

PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


def kgflow(folder: Path, *words: str) -> str:
    said = subprocess.check_output([sys.executable, "-m", "kgflow", *words], cwd=folder, text=True)
    if "Warning" in said:
        sys.exit(f"The tutorial mentions no warning, but gives one:\n{said}")
    return said


def follow(folder: Path) -> dict[str, bytes]:
    """Returns the pictures, by name."""
    first, measured, sweep, plot = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
    kgflow(folder, "init", "--blank")
    if first not in (folder / "config.yaml").read_text(encoding="utf-8"):
        sys.exit("`kgflow init --blank` does not write the tutorial's first config.")
    steps = [
        (first, "all", "accurate/figures/spacetime.png"),
        (measured + sweep, "sweeps", "sweeps/speeds/figures/escape.png"),
        (measured + sweep + plot, "all", "plots/density.png"),
    ]
    pictures = {}
    for config, target, picture in steps:
        (folder / "config.yaml").write_text(f"{config}figures: {{dpi: {DPI}}}\n", encoding="utf-8")
        kgflow(folder, "run", target)
        pictures[Path(picture).name] = (folder / "results" / picture).read_bytes()
    return pictures


def check_numbers(results: Path) -> None:
    (impact,) = csv.DictReader((results / "accurate/stats/measures.csv").read_text(encoding="utf-8").splitlines())
    windows = csv.DictReader((results / "sweeps/speeds/windows.csv").read_text(encoding="utf-8").splitlines())
    (critical,) = (float(row["low"]) for row in windows if row["feature"] == "critical_speed")
    for words in (f"`impact` as {float(impact['value']):.6f}", f"critical speed of {critical:.4f}"):
        if words not in PAGE:
            sys.exit(f"The tutorial should say: {words}")
    if "critical speed" not in (results / "report.html").read_text(encoding="utf-8"):
        sys.exit("The report lacks the sweep.")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        pictures = follow(Path(folder))
        check_numbers(Path(folder, "results"))
    for name, picture in pictures.items() if "--pictures" in sys.argv else ():
        (path := ROOT / "docs/images/tutorial" / name).parent.mkdir(exist_ok=True)
        path.write_bytes(picture)
        save_picture(path, path)
    print("The tutorial gives the numbers that it quotes.")


if __name__ == "__main__":
    main()
