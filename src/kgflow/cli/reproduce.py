"""`kgflow reproduce`, which the `run` of an exported study calls."""

import json
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from kgflow.errors import StorageError
from kgflow.pipeline.export.archive import CHECKSUMS
from kgflow.pipeline.export.checksums import mismatches
from kgflow.pipeline.job import own_snakefile

_MOST_SHOWN = 12
_ROUNDING = (
    "Another kind of processor rounds differently, which moves a field by about 1e-12 unless it is chaotic. "
    "Compare the differences above with the errors in the report."
)


def main(arguments: Namespace) -> int:
    try:
        exported = json.loads(Path(CHECKSUMS).read_bytes())
        results, targets, checksums = Path(exported["results_dir"]), exported["targets"], exported["results"]
    except (OSError, ValueError, KeyError, TypeError):
        raise StorageError(
            f"{CHECKSUMS}: it is missing or damaged; unpack an archive of `kgflow export`, and run this in its folder."
        ) from None
    # A failed row of `expect` fails the workflow here as it did there, so only the results are judged.
    subprocess.call([sys.executable, "-P", "-m", "kgflow", "run", *targets])
    if own_snakefile(Path()):
        subprocess.call([sys.executable, "-P", "-m", "kgflow", "run"])  # its own default target
    if not (found := list(mismatches(results, checksums))):
        print(f"The study matches: all {len(checksums)} results are identical to those that were exported.")
        return 0
    print(f"The study does not match: {len(found)} of {len(checksums)} results are not those that were exported.")
    print(*(f"  {line}" for line in found[:_MOST_SHOWN]), *["  …"] * (len(found) > _MOST_SHOWN), _ROUNDING, sep="\n")
    return 1
