"""Measure kgflow beside its peers: ./run --with bench python benchmarks/run.py [SECTION...]

Prints a Markdown table of medians and ratios, and writes it and a figure to benchmarks/output.
Exits with 1 if a target is missed. Run it on an idle machine.
"""

import argparse
import os
import platform
import re
import sys
from importlib import import_module
from pathlib import Path

from common import CORES, OUTPUT, on_cores

SECTIONS = ("recipe", "step", "box", "models", "accuracy", "workflow", "scaling", "memory", "sweep", "release")


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{model[1] if model else platform.machine()}, {len(CORES)} cores, Python {platform.python_version()}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)} (default: all)")
    sections = parser.parse_args().sections or SECTIONS
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(unknown)}")
    os.environ["OMP_NUM_THREADS"] = "1"
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each job would be timed compiling its imports
    OUTPUT.mkdir(exist_ok=True)
    lines = [machine(), "", "| what | medians | ratio |", "|---|---|---|"]
    print(*lines, sep="\n", flush=True)
    missed = []
    with on_cores(1):
        for section in sections:
            for row in import_module(section).measure():
                missed += [] if row.met else [row]
                ratio = f"{row.ratio:,.0f}" if row.ratio >= 100 else f"{row.ratio:#.3g}"
                lines.append(f"| {row.what} | {row.measured} | {ratio} |")
                print(lines[-1], flush=True)
    (OUTPUT / "results.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    for row in missed:
        print(f"Missed: {row.what} should be {row.target}.", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
